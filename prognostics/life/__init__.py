"""Ages alone. Whatever learns from them counts a unit as at risk from its entry to its end, through `Lifetimes`."""

from prognostics.life.lifetimes import Lifetimes

__all__ = ["Lifetimes"]
