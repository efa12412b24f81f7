"""The share of a fleet that outlasts a design life, as a Beta distribution updated batch by batch."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from prognostics import wording
from prognostics.arrays import Bools, Floats, Ints
from prognostics.decisions.beta import Beta as Beta
from prognostics.decisions.open_lives import OpenLives
from prognostics.decisions.worth import Outlooks, Worth, worth_of
from prognostics.errors import OptionError
from prognostics.fleet import SECONDS_PER, Fleet
from prognostics.forecast import Forecast
from prognostics.life.booking import with_ages_of_zero
from prognostics.life.lifetimes import ENOUGH_FAILURES, Lifetimes, countable, counting_notes
from prognostics.life.risk_sets import RiskSets, unseen_youth

EFFECTIVE, PLAIN = "effective", "youn-wang"
BY_UNITS, BY_TIME = "units", "time"

APPROXIMATION = (
    "The plain update takes each forecast chance as an outcome seen, so its interval is too narrow where many units "
    "are far short of the design life."
)
OUTLASTED, FAILED_EARLY, FORECAST, UNKNOWN = "outlasted it", "failed before it", "forecast", "no forecast"
OUTLASTED_LATE, AGE_ONLY = "outlasted it; scaled for late entry", "its age so far"
TOO_OLD, NOT_COUNTED, AROUND = "entered after it", "not counted", "failed around it"

_USUAL_BATCHES, _BATCHES_IN_TIME = 4, 8
_NEARLY_ALL, _TOO_FEW_UNITS, _NEXT_TO_NONE = 0.99, 0.5, 0.1
_LEVELS = (np.arange(10) + 0.5) / 10


@dataclass(frozen=True)
class FleetReliability:
    design_life: float
    units: pd.DataFrame
    """`unit`, `status`, `age`, `reliability`, its `basis`, and the `batch` it came in (0 if it was not counted)."""
    steps: tuple[Beta, ...]
    """The prior, then the belief after each batch."""
    notes: tuple[str, ...]
    plain: Beta | None = None
    """Where Youn and Wang's plain update ends, for comparison."""
    moments: tuple[float | pd.Timestamp, ...] = ()
    """Where batches follow time, the date or the age of each step."""
    cautions: tuple[str, ...] = ()
    """Those of the notes that the interval does not allow for."""

    @property
    def posterior(self) -> Beta:
        return self.steps[-1]

    @property
    def effective_units(self) -> float:
        """How many units with a known outcome would tell as much."""
        return self._added(self.posterior)

    def summary(self, target: float, time_unit: str) -> tuple[str, str]:
        """The share that outlasts the design life, and the chance that it meets the target, in words."""
        life, belief = wording.counted(wording.age(self.design_life), time_unit), self.posterior
        counted = int((self.units["batch"] > 0).sum())
        if self.effective_units < _TOO_FEW_UNITS:
            if (self.units["basis"] == TOO_OLD).mean() > 0.5:
                return f"The record cannot show how many units outlast {life}.", "They were older when watching began."
            return (
                f"It is too early to tell how many units outlast {life}.",
                "None has reached that age, and neither failures nor forecasts say enough yet.",
            )
        shares = belief.mean, *belief.interval()
        narrow, places = shares[2] - shares[1] < 0.02, max(wording.decimals(100 * (1 - shares[2]), 1), 1)
        mean, low, high = (f"{100 * share:.{places}f} %" if narrow else wording.chance(share) for share in shares)
        effective = max(round(self.effective_units), 1)
        worth = f", which tell as much as {effective:,} whose outcome is known" if effective != counted else ""
        answer = f"About {mean} of units outlast {life}; 9 chances in 10 between {low} and {high}."
        if belief.alpha - self.steps[0].alpha < _NEXT_TO_NONE:
            # The mean would then be the prior's doing alone, and the same for any age however great.
            answer = f"No unit is expected to outlast {life}; 19 chances in 20 that under {high} do."
        return (
            answer,
            f"The chance of meeting the target of {wording.number(100 * target, 4)} % is "
            f"{wording.chance(belief.chance_of_meeting(target))}, "
            f"on the evidence of {wording.counted(counted, 'units')}{worth}.",
        )

    def to_frame(self, level: float = 0.9) -> pd.DataFrame:
        """A row per step: `batch`, the `units` so far, `alpha`, `beta`, `mean`, `low`, `high` and `effective` units."""
        counted = np.cumsum(np.bincount(self.units["batch"], minlength=len(self.steps)))
        rows = [
            (batch, counted[batch] - counted[0], step.alpha, step.beta, step.mean, *step.interval(level))
            for batch, step in enumerate(self.steps)
        ]
        table = pd.DataFrame(rows, columns=["batch", "units", "alpha", "beta", "mean", "low", "high"])
        table["effective"] = list(map(self._added, self.steps))
        return table.assign(until=self.moments) if self.moments else table

    def _added(self, step: Beta) -> float:
        return step.alpha + step.beta - self.steps[0].alpha - self.steps[0].beta


def fleet_reliability(
    fleet: Fleet,
    forecast: Forecast | None,
    design_life: float,
    prior: Beta | None = None,
    batch_size: int | None = None,
    *,
    update: str = EFFECTIVE,
    batches: str = BY_UNITS,
) -> FleetReliability:
    """Update a prior with what the units tell of outlasting the design life.

    A unit whose outcome is known counts as what it was. The others count for the age that they have reached, and for
    their row in `forecast`, by any method, as far as that adds to it. With `update="youn-wang"` each unit's chance
    counts as a whole unit instead.

    Units come in the fleet's order, in four batches unless `batch_size` is given. With `batches="time"` each step is
    the fleet as it was at some date or age. Only the last of those uses the forecast, which was not known before.
    """
    _check(design_life, batch_size, update, batches, fleet.time_unit)
    prior, plain, recorded = prior or Beta(), update == PLAIN, fleet.ends
    fleet, at_zero = (fleet, ()) if plain else with_ages_of_zero(fleet)
    lives, ahead = Lifetimes.of(fleet), OpenLives.of(fleet, forecast)
    basis, own, reaching = _chances(fleet, ahead, design_life)
    chances = reaching * own
    counted = np.isfinite(chances) if plain else countable(fleet)
    cut = _in_time(fleet, counted, design_life) if batches == BY_TIME else _in_order(counted, batch_size)
    cautions: tuple[str, ...] = ()
    if plain:
        steps = [prior.updated(chances[settled]) for settled in _settled(lives, cut, design_life)]
        notes = _plain_notes(basis, int((reaching[counted] < _NEARLY_ALL).sum()))
    else:
        outlooks = _outlooks(ahead, basis, own, design_life)
        worths = list(_worths(lives, outlooks, cut, design_life))
        steps = [Beta(prior.alpha + w.units * w.share, prior.beta + w.units * (1 - w.share)) for w in worths]
        notes = _plain_notes(basis, 0)
        if worths:
            by_age = np.isnan(outlooks.chances) | (lives.ends <= worths[-1].forecast_from)
            basis = np.where(outlooks.open & by_age, AGE_ONLY, basis)
            cautions, notes = _cautions(worths[-1], fleet, design_life), _notes(worths[-1], fleet)
    if all(step == prior for step in steps):
        steps, cut = [], _Batches(0 * cut.first, [], ())
    columns = {"unit": fleet.units, "status": fleet.status, "age": recorded, "reliability": chances}
    units = pd.DataFrame(columns | {"basis": basis, "batch": cut.first})
    notes, plainly = (*cautions, *notes, *at_zero, *counting_notes(fleet)), prior.updated(chances[np.isfinite(chances)])
    return FleetReliability(design_life, units, (prior, *steps), notes, plainly, cut.moments, cautions)


def _check(design_life: float, batch_size: int | None, update: str, batches: str, time_unit: str) -> None:
    if not 0 < design_life < np.inf:
        raise OptionError(f"The design life is {design_life:g}. Give an age above zero, in {time_unit}.")
    if batch_size is not None and batch_size < 1:
        raise OptionError(f"The batch size is {batch_size}. Give a whole number from 1 up.")
    if update not in (EFFECTIVE, PLAIN):
        raise OptionError(f'There is no update "{update}". Choose {EFFECTIVE} or {PLAIN}.')
    if batches not in (BY_UNITS, BY_TIME):
        raise OptionError(f'Batches cannot follow "{batches}". Choose {BY_UNITS} or {BY_TIME}.')


class _Batches(NamedTuple):
    first: Ints
    """The batch in which each unit comes, from 1; or 0 if it is not counted."""
    ages: list[Floats | None]
    """For each batch the units' ages then, or None for today."""
    moments: tuple[float | pd.Timestamp, ...]

    def so_far(self) -> Iterator[tuple[Bools, Floats | None]]:
        for number, ages in enumerate(self.ages, 1):
            yield (self.first > 0) & (self.first <= number), ages


def _settled(lives: Lifetimes, batches: _Batches, design_life: float) -> Iterator[Bools]:
    """The units that the plain update counts by each batch. Before today, those whose outcome was known."""
    for units, ages in batches.so_far():
        known = None if ages is None else lives.until(ages)
        yield units if known is None else units & (known.failed | (known.ends >= design_life))


def _worths(lives: Lifetimes, outlooks: Outlooks, batches: _Batches, design_life: float) -> Iterator[Worth]:
    for units, ages in batches.so_far():
        known = lives if ages is None else lives.until(ages)
        watched = units & (known.ends > known.entries)
        yield worth_of(known.take(watched), outlooks.take(watched) if ages is None else None, design_life)


def _in_order(counted: Bools, size: int | None) -> _Batches:
    count, batch = int(counted.sum()), np.zeros(len(counted), dtype=np.int64)
    size = size or max(count // _USUAL_BATCHES, 1)
    batch[counted] = np.minimum(np.arange(count) // size + 1, max(count // size, 1))
    return _Batches(batch, [None] * int(batch.max(initial=0)), ())


def _in_time(fleet: Fleet, counted: Bools, design_life: float) -> _Batches:
    """By the calendar if there is one. Otherwise by age, as if all the units had started together."""
    if not counted.any():
        return _in_order(counted, None)
    moments: list[float | pd.Timestamp]
    if fleet.starts is None:
        births, oldest = np.zeros(len(fleet)), float(fleet.ends[counted].max())
        marks = np.linspace(fleet.entries[counted].min(), min(oldest, design_life), _BATCHES_IN_TIME + 1)
        moments = marks.tolist()
    else:
        length = pd.Timedelta(seconds=SECONDS_PER[fleet.time_unit])
        births = np.asarray((fleet.starts - fleet.starts.min()) / length.to_numpy())
        marks = np.linspace((births + fleet.entries)[counted].min(), (births + fleet.ends).max(), _BATCHES_IN_TIME + 1)
        moments = [(pd.Timestamp(fleet.starts.min()) + mark * length).round("s") for mark in marks]
    first = np.clip(np.searchsorted(marks, births + fleet.entries, side="right"), 1, _BATCHES_IN_TIME)
    return _Batches(np.where(counted, first, 0), [*(mark - births for mark in marks[1:-1]), None], tuple(moments))


def _chances(fleet: Fleet, ahead: OpenLives, design_life: float) -> tuple[np.typing.NDArray[np.str_], Floats, Floats]:
    """Each unit's basis, its chance of outlasting the design life, and the share of units that reach its entry."""
    lives, forecast_chances = Lifetimes.of(fleet), ahead.chances(design_life)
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
    return np.select(known, list(cases), UNKNOWN), np.select(known, given, np.nan), reaching


def _outlooks(ahead: OpenLives, basis: np.typing.NDArray[np.str_], chances: Floats, design_life: float) -> Outlooks:
    open_, ends, horizons = np.isin(basis, (FORECAST, UNKNOWN)), ahead.ends(_LEVELS), ahead.horizons
    logs = np.log(np.clip(ends, 1e-9 * design_life, np.nanmax(horizons, initial=design_life)))
    return Outlooks(chances, open_, np.column_stack([logs.mean(axis=1), logs.var(axis=1)]))


def _by_the_fleets_curve(fleet: Fleet, design_life: float) -> tuple[Floats, Floats]:
    """The share that reach each entry, and the chance that a failure between two ages outlasted the design life."""
    counted, last_ok = Lifetimes.counted(fleet), fleet.last_ok
    if not len(counted) or not (fleet.entries.any() or np.isfinite(last_ok).any()):
        return np.ones(len(fleet)), np.zeros(len(fleet))
    sets = RiskSets.of(counted)
    entered, before, after = (sets.survival_at(np.nan_to_num(ages)) for ages in (fleet.entries, last_ok, fleet.ends))
    later = sets.survival_at(np.array([design_life])) - after
    return entered, np.clip(later / np.maximum(before - after, 1e-300), 0, 1)


def _cautions(worth: Worth, fleet: Fleet, design_life: float) -> tuple[str, ...]:
    if not worth.units:
        return ()
    found = []
    if worth.by_curve:
        reached = (~fleet.failed | np.isnan(fleet.last_ok)) & (fleet.ends >= design_life)
        cause = (
            "The record does not show that age well" if reached.any() else "Extrapolated: no unit has reached that age"
        )
        found.append(
            f"{cause}, so this rests on a life curve. A kind of failure that has not shown yet would lower it."
        )
    if fleet.entries.any():
        found.append(unseen_youth(RiskSets.of(Lifetimes.counted(fleet)).seen[0], design_life, fleet.time_unit))
    if worth.forecast_from < np.inf and fleet.failed.sum() < ENOUGH_FAILURES:
        found.append("Too few have failed to check the forecasts: if they all miss their bands, so does this.")
    return tuple(filter(None, found))


def _notes(worth: Worth, fleet: Fleet) -> tuple[str, ...]:
    notes = []
    if worth.forecast_from < np.inf:
        any_younger = (~fleet.failed & (fleet.ends <= worth.forecast_from)).any()
        younger = wording.counted(wording.number(worth.forecast_from), fleet.time_unit)
        notes.append(
            "Units short of the design life count through their forecasts, less the error that these may share"
            + (f"; those younger than {younger} count only for their age." if any_younger else ".")
        )
    if worth.against_forecasts:
        notes.append("The forecasts disagree with what has become of the units so far, and are set aside.")
    return tuple(notes)


def _plain_notes(basis: np.typing.NDArray[np.str_], late: int) -> tuple[str, ...]:
    counts = pd.Series(basis).value_counts()
    notes = [APPROXIMATION] if FORECAST in counts else []
    if missing := counts.get(UNKNOWN, 0):
        notes.append(
            "Units short of the design life that have no forecast, or none that looks so far, are left out, "
            f"which can bias this: {missing}."
        )
    if late:
        notes.append(
            f"For units that entered well into life ({late:,}), the chance of reaching the entry comes from the "
            "survival curve. The interval leaves out the doubt about that, so it is too narrow."
        )
    if too_old := counts.get(TOO_OLD, 0):
        notes.append(f"Units that entered after the design life are no evidence, and are left out: {too_old:,}.")
    return tuple(notes)
