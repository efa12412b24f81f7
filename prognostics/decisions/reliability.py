"""The share of a fleet that outlasts a design life, as a Beta distribution updated batch by batch (Youn and Wang)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincinv, betaln, xlog1py, xlogy

from prognostics import wording
from prognostics.arrays import Floats
from prognostics.decisions.survival import tails
from prognostics.errors import OptionError
from prognostics.fleet import Fleet
from prognostics.forecast import Forecast
from prognostics.life.lifetimes import Lifetimes, countable, counting_notes
from prognostics.life.risk_sets import RiskSets

APPROXIMATION = (
    "Counting a forecast chance as a fraction of a success is an approximation: it takes open outcomes as seen."
)
OUTLASTED, FAILED_EARLY, FORECAST, UNKNOWN = "outlasted it", "failed before it", "forecast", "no forecast"
OUTLASTED_LATE = "outlasted it; scaled for late entry"
TOO_OLD, NOT_COUNTED, AROUND = "entered after it", "not counted", "failed around it"

_USUAL_BATCHES = 4
_NEARLY_ALL = 0.99


@dataclass(frozen=True)
class Beta:
    """A belief about a reliability. The default is uniform, and holds none."""

    alpha: float = 1.0
    beta: float = 1.0

    def __post_init__(self) -> None:
        if not (0 < self.alpha < np.inf and 0 < self.beta < np.inf):
            raise OptionError(f"The prior is Beta({self.alpha:g}, {self.beta:g}). Give two numbers above zero.")

    @property
    def mean(self) -> float:
        return self.alpha / (self.alpha + self.beta)

    def updated(self, reliabilities: ArrayLike) -> Beta:
        chances = np.asarray(reliabilities, dtype=np.float64)
        return Beta(self.alpha + float(chances.sum()), self.beta + float((1 - chances).sum()))

    def interval(self, level: float = 0.9) -> tuple[float, float]:
        """The credible interval with equal tails."""
        low, high = betaincinv(self.alpha, self.beta, tails(level))
        return float(low), float(high)

    def chance_of_meeting(self, target: float) -> float:
        """The probability that the reliability is at least this."""
        if not 0 <= target <= 1:
            raise OptionError(f"The reliability target is {target:g}. Give one from 0 to 1.")
        return float(betainc(self.beta, self.alpha, 1 - target))

    def density(self, reliabilities: ArrayLike) -> Floats:
        at = np.asarray(reliabilities, dtype=np.float64)
        return np.asarray(
            np.exp(xlogy(self.alpha - 1, at) + xlog1py(self.beta - 1, -at) - betaln(self.alpha, self.beta))
        )


@dataclass(frozen=True)
class FleetReliability:
    design_life: float
    units: pd.DataFrame
    """`unit`, `status`, `age`, `reliability`, its `basis`, and the `batch` it came in (0 if it was not counted)."""
    steps: tuple[Beta, ...]
    """The prior, then the belief after each batch."""
    notes: tuple[str, ...]

    @property
    def posterior(self) -> Beta:
        return self.steps[-1]

    def summary(self, target: float, time_unit: str) -> tuple[str, str]:
        """The share that outlasts the design life, and the chance that it meets the target, in words."""
        life, belief = wording.counted(wording.age(self.design_life), time_unit), self.posterior
        counted = int((self.units["batch"] > 0).sum())
        if not counted and (self.units["basis"] == TOO_OLD).any():
            return f"The record cannot show how many units outlast {life}.", "They were older when watching began."
        if not counted:
            return (
                f"It is too early to tell how many units outlast {life}.",
                "None has failed, reached that age, or been forecast.",
            )
        shares = belief.mean, *belief.interval()
        narrow = shares[2] - shares[1] < 0.02 and shares[2] < 0.9995
        mean, low, high = (f"{100 * share:.1f} %" if narrow else wording.chance(share) for share in shares)
        return (
            f"About {mean} of units outlast {life}; 9 chances in 10 between {low} and {high}.",
            f"The chance of meeting the target of {wording.number(100 * target, 4)} % is "
            f"{wording.chance(belief.chance_of_meeting(target))}, "
            f"on the evidence of {wording.counted(counted, 'units')}.",
        )

    def to_frame(self, level: float = 0.9) -> pd.DataFrame:
        """A row per step: the `batch`, the `units` counted so far, `alpha`, `beta`, `mean`, `low` and `high`."""
        counted = np.cumsum(np.bincount(self.units["batch"], minlength=len(self.steps)))
        rows = [
            (batch, counted[batch] - counted[0], step.alpha, step.beta, step.mean, *step.interval(level))
            for batch, step in enumerate(self.steps)
        ]
        return pd.DataFrame(rows, columns=["batch", "units", "alpha", "beta", "mean", "low", "high"])


def fleet_reliability(
    fleet: Fleet,
    forecast: Forecast | None,
    design_life: float,
    prior: Beta | None = None,
    batch_size: int | None = None,
) -> FleetReliability:
    """Update a prior with each unit's chance of outlasting the design life, in the fleet's order.

    A unit whose outcome is known counts as what it was. The others, suspended ones too, need a row in `forecast`, by
    any method. There are four batches unless `batch_size` is given, and the last takes the remainder.

    A unit that entered late is in the fleet only because it lasted until then. So its chance is multiplied by the
    share of units that reach its entry, and one that entered after the design life is left out.
    """
    if not 0 < design_life < np.inf:
        raise OptionError(f"The design life is {design_life:g}. Give an age above zero, in {fleet.time_unit}.")
    if batch_size is not None and batch_size < 1:
        raise OptionError(f"The batch size is {batch_size}. Give a whole number from 1 up.")
    lives, forecast_chances = Lifetimes.of(fleet), _chances(fleet, forecast, design_life)
    reaching, straddling = _by_the_fleets_curve(fleet, design_life)
    cases = {
        NOT_COUNTED: (~countable(fleet) & (~fleet.start_known | (lives.failed & (lives.entries > 0))), np.nan),
        TOO_OLD: (lives.entries >= design_life, np.nan),
        AROUND: ((lives.last_ok < design_life) & (design_life <= lives.ends), straddling),
        OUTLASTED_LATE: ((lives.ends >= design_life) & (reaching < _NEARLY_ALL), 1.0),
        OUTLASTED: (lives.ends >= design_life, 1.0),
        FAILED_EARLY: (lives.failed, 0.0),
        FORECAST: (np.isfinite(forecast_chances), forecast_chances),
    }
    known, given = zip(*cases.values(), strict=True)
    basis, chances = np.select(known, list(cases), UNKNOWN), reaching * np.select(known, given, np.nan)
    counted = np.flatnonzero(np.isfinite(chances))
    size, batch = batch_size or max(len(counted) // _USUAL_BATCHES, 1), np.zeros(len(fleet), dtype=np.int64)
    batch[counted] = np.minimum(np.arange(len(counted)) // size + 1, max(len(counted) // size, 1))
    steps = [prior or Beta()]
    for number in range(1, batch.max(initial=0) + 1):
        steps.append(steps[-1].updated(chances[batch == number]))
    columns = {"unit": fleet.units, "status": fleet.status, "age": fleet.ends, "reliability": chances}
    units = pd.DataFrame(columns | {"basis": basis, "batch": batch})
    notes = _notes(units, int((reaching[counted] < _NEARLY_ALL).sum())) + counting_notes(fleet)
    return FleetReliability(design_life, units, tuple(steps), notes)


def _by_the_fleets_curve(fleet: Fleet, design_life: float) -> tuple[Floats, Floats]:
    """The share that reach each entry, and the chance that a failure between two ages outlasted the design life."""
    counted, last_ok = Lifetimes.counted(fleet), fleet.last_ok
    if not len(counted) or not (fleet.entries.any() or np.isfinite(last_ok).any()):
        return np.ones(len(fleet)), np.zeros(len(fleet))
    sets = RiskSets.of(counted)
    entered, before, after = (sets.survival_at(np.nan_to_num(ages)) for ages in (fleet.entries, last_ok, fleet.ends))
    later = sets.survival_at(np.array([design_life])) - after
    return entered, np.clip(later / np.maximum(before - after, 1e-300), 0, 1)


def _notes(units: pd.DataFrame, late: int) -> tuple[str, ...]:
    counts = units["basis"].value_counts()
    notes = [APPROXIMATION] if FORECAST in counts else []
    if missing := counts.get(UNKNOWN, 0):
        notes.append(
            f"Units short of the design life that have no forecast are left out, which can bias this: {missing}."
        )
    if late:
        notes.append(
            f"For units that entered well into life ({late:,}), the chance of reaching the entry comes from the "
            "survival curve. The interval leaves out the doubt about that, so it is too narrow."
        )
    if too_old := counts.get(TOO_OLD, 0):
        notes.append(f"Units that entered after the design life are no evidence, and are left out: {too_old:,}.")
    return tuple(notes)


def _chances(fleet: Fleet, forecast: Forecast | None, design_life: float) -> Floats:
    """From each unit's latest answer, given that the unit has since reached its present age; NaN if it has none."""
    chances = np.full(len(fleet), np.nan)
    if forecast is None:
        return chances
    if forecast.time_unit != fleet.time_unit and "cycles" not in (forecast.time_unit, fleet.time_unit):
        raise OptionError(
            f"The forecast is in {forecast.time_unit} and the fleet in {fleet.time_unit}. Convert the fleet."
        )
    latest = {forecast.units[row]: row for row in np.argsort(forecast.ages) if not np.isnan(forecast.quantiles[row, 0])}
    positions = [position for position, unit in enumerate(fleet.units) if unit in latest]
    rows = forecast.take([latest[fleet.units[position]] for position in positions])
    since = fleet.ends[positions] - rows.ages
    alive = np.where(since > 0, 1 - rows.failure_probability(since), 1)
    chances[positions] = np.minimum(
        (1 - rows.failure_probability(design_life - rows.ages)) / np.maximum(alive, 1e-12), 1
    )
    return chances
