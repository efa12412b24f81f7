"""The settings of `general-path`."""

from dataclasses import dataclass
from typing import Literal

from prognostics.methods.general_path.families import PathFamily
from prognostics.options import option


@dataclass(frozen=True)
class GeneralPathOptions:
    family: Literal["linear", "quadratic", "exponential", "power"] | None = option(
        None, "The shape of the path. If none is given, the one that forecasts the history best."
    )
    path: PathFamily | None = None
    """A path of your own, in place of the family."""
    bayesian: bool = option(True, "Use the fleet's paths as a prior. Otherwise a unit's readings alone set its path.")
    fixed: tuple[str, ...] = option((), "The path's parameters that all units share, such as start.")
    conservative: bool = option(False, "Put a learned threshold at the damage that 95 % of failed units reached.")
    modes: tuple[str, ...] = option(
        (), 'Fault modes, each "signal=threshold", or "signal" to learn its threshold. A unit fails at the first.'
    )
    wander: bool | None = option(None, "Let a unit drift away from its path, as past units did. Learned if not given.")
    calibrate: bool = option(True, "Centre and widen the forecasts by their errors on the history.")
    refinements: int = option(8, "Likelihood steps after the two-stage estimate of the prior.", low=0, high=200)
