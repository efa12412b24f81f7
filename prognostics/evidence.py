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


@dataclass(frozen=True)
class ThresholdTimes:
    """The time from now until the tracked quantity reaches each of several levels: the median and the 90 % band."""

    quantity: str
    levels: Floats
    low: Floats
    median: Floats
    high: Floats


@dataclass(frozen=True)
class FaultDetection:
    """Whether a unit has left its healthy baseline, as judged at each of `ages` from the readings up to then."""

    ages: Floats
    fault_probability: Floats
    type_ii_error: Floats
    """The chance that the unit's true level is still inside the baseline's alarm limit."""
    fisher_ratio: Floats
    type_i_error: float
    """The share of healthy readings that lie beyond the alarm limit."""
    detected_at: float | None
    """The age at which the alarm that still stands was raised; None if there is none."""


@dataclass(frozen=True)
class FaultIdentification:
    """The chance of each type of fault, as judged at each of `ages`. What is left of 1 is the chance of none."""

    ages: Floats
    probabilities: dict[str, Floats]


@dataclass(frozen=True)
class HiddenParameter:
    """A model's unknown parameter as estimated at each of `ages` from the readings up to then, with its 90 % band."""

    name: str
    ages: Floats
    low: Floats
    median: Floats
    high: Floats
    usual: float
    """Its value on a typical new unit."""


@dataclass(frozen=True)
class LoadEffect:
    """How many times as fast a unit wears at each of `loads` as at its `steady` load, with the 90 % interval."""

    column: str
    loads: Floats
    low: Floats
    median: Floats
    high: Floats
    seen: tuple[float, float]
    """The least and the greatest load in the history."""
    steady: float
    """The constant load that would have worn the unit as much as its own loads did."""
    learned: bool


@dataclass(frozen=True)
class ReadingsToDamage:
    """What the tracked quantity reads at each true damage, across the fleet, and at the unit's own inspections."""

    quantity: str
    inspection: str
    damage: Floats
    readings: Floats
    found: Floats
    shown: Floats


@dataclass(frozen=True)
class RiskFactor:
    """One input, against that of a typical unit."""

    name: str
    value: str
    """The unit's own, in words: such as "128, up 40 in the last 720 hours"."""
    usual: str
    ratio: float
    """How many times it multiplies the failure rate; below 1, it lowers it."""


@dataclass(frozen=True)
class RiskFactors:
    """Why a unit's risk differs from a typical unit's. The ratios, the largest first, multiply to the whole."""

    within: float
    """The span from now that the risks and ratios are for."""
    risk: float
    typical_risk: float
    factors: tuple[RiskFactor, ...]


Evidence = (
    ProjectedPath
    | NearestUnits
    | PriorPosterior
    | Shares
    | ThresholdTimes
    | FaultDetection
    | FaultIdentification
    | HiddenParameter
    | LoadEffect
    | ReadingsToDamage
    | RiskFactors
)
