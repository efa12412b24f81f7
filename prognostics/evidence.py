"""What a method can show for one unit's forecast. Times are ages, in the fleet's time unit."""

from dataclasses import dataclass

from prognostics.arrays import Floats


@dataclass(frozen=True)
class ProjectedPath:
    """The tracked quantity so far, and its median and 90 % band ahead."""

    quantity: str
    ages: Floats
    values: Floats
    future_ages: Floats
    low: Floats
    median: Floats
    high: Floats
    threshold: float
    threshold_spread: float = 0.0


@dataclass(frozen=True)
class Neighbour:
    """A past unit's health index, laid on the forecast unit's own age axis."""

    unit: str
    weight: float
    rul: float
    ages: Floats
    health: Floats


@dataclass(frozen=True)
class NearestUnits:
    """The past units that this one is most like, the closest first."""

    ages: Floats
    health: Floats
    neighbours: tuple[Neighbour, ...]


@dataclass(frozen=True)
class PriorPosterior:
    """Draws of each parameter before and after the unit's own readings."""

    prior: dict[str, Floats]
    posterior: dict[str, Floats]


@dataclass(frozen=True)
class Shares:
    """Probabilities or weights over named alternatives: models, fault modes, thresholds, methods."""

    title: str
    shares: dict[str, float]


Evidence = ProjectedPath | NearestUnits | PriorPosterior | Shares
