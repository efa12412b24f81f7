"""`Model`: a fitted method, as users hold it."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from prognostics.arrays import Bools, Floats, Ints
from prognostics.errors import OptionError
from prognostics.evidence import Evidence
from prognostics.fleet import Fleet, require_fleet
from prognostics.forecast import LEVELS, Forecast
from prognostics.forecast import PAST_THRESHOLD as PAST_THRESHOLD
from prognostics.health import HealthModel, Tracks
from prognostics.health.novelty import Familiarity
from prognostics.health.threshold import has_reached
from prognostics.life.lifetimes import ENOUGH_FAILURES
from prognostics.methods.contract import Method, Predictor, Queries
from prognostics.methods.distributions import without_instant_failure
from prognostics.methods.history import History
from prognostics.options import resolve
from prognostics.parallel import one_blas_thread, run_all, using, worker_count

At = ArrayLike | Mapping[Any, ArrayLike] | None

UNFAMILIAR = "Its readings are unlike any in the history."
OLDEST = "It is older than any unit in the history."
UNKNOWN_START = "Its record began partway through its life, so it is older than its age says."
NO_READINGS = "It has no usable reading by this age: they are blank, wild, or from an unknown regime."
BY_AGE = "It has no usable reading yet, so this goes by its age alone."
UNUSED = "Its latest readings could not be used: a key signal is blank or wild, or the regime is unknown."
FEW_FAILURES = "Fewer than ten units have failed: too few to check the bands. Treat them as rough."
NO_NUMBER = "The method's arithmetic broke down on this unit's readings. Check them for faults, or use another method."

_READINGS_PER_BATCH, _FEWEST_QUERIES_PER_BATCH = 100_000, 16


@dataclass(frozen=True, repr=False)
class Model:
    method: str
    options: Any
    predictor: Predictor
    health: HealthModel | None
    """None for a method that needs no health index."""
    familiarity: Familiarity | None
    has_threshold: bool
    longest_life: float
    horizon: float
    time_unit: str
    notes: tuple[str, ...]
    """What the user should know about the fit."""

    @classmethod
    @one_blas_thread
    def fit(cls, method: Method[Any], history: History, options: object = None) -> Model:
        checked = resolve(method.options, options)
        predictor = method.fit(history, checked)
        uses_signals = method.follows_wear and predictor.uses_signals()
        unchecked = (
            (uses_signals or method.raw)
            and history.lives.failed.sum() < ENOUGH_FAILURES
            and not predictor.checks_itself()
        )
        return cls(
            method=method.name,
            options=checked,
            predictor=predictor,
            health=history.health if uses_signals else None,
            familiarity=history.familiarity if uses_signals else None,
            has_threshold=history.threshold is not None,
            longest_life=float(history.lives.ends.max()),
            horizon=history.horizon,
            time_unit=history.lives.time_unit,
            notes=history.notes + predictor.notes() + ((FEW_FAILURES,) if unchecked else ()),
        )

    def __repr__(self) -> str:
        return f"<Model: {self.method}>"

    def predict(self, fleet: Fleet, at: At = None, *, executor: Executor | None = None) -> Forecast:
        """Each unit's RUL, from what was known at the time: by default, at its last reading.

        `at` is one age or several for every unit, or a mapping from some of the units to their own ages.
        """
        converted = require_fleet(fleet).in_time_unit(self.time_unit)
        units, ages = _requests(converted, at)
        order = np.lexsort((ages, units))
        batches = [_batch(converted, units[rows], ages[rows]) for rows in _split(converted, units, order)]
        with using(executor):
            forecast = Forecast.concat(run_all(partial(_forecast_batch, self), batches))
        return forecast if (np.diff(order) > 0).all() else forecast.take(np.argsort(order))

    @one_blas_thread
    def explain(self, fleet: Fleet, unit: object, at: float | None = None) -> tuple[Evidence, ...]:
        """The evidence behind one unit's forecast."""
        alone = fleet.select([unit]).in_time_unit(self.time_unit)
        query = self.queries(alone, *_requests(alone, at))
        predictor = self.predictor if self.health is None or query.seen[0] else self.predictor.without_readings()
        return predictor.explain(query) if predictor else ()

    @one_blas_thread
    def queries(self, fleet: Fleet, units: Ints, ages: Floats) -> Queries:
        """Queries for units (by position) at ages, both in order."""
        return Queries.at(self.health.tracks(fleet) if self.health else Tracks.empty(fleet), units, ages)

    @one_blas_thread
    def answer(self, queries: Queries) -> Forecast:
        """The forecast for queries made with this model's health model, held to the promises that all methods share."""
        fleet, count = queries.tracks.fleet, len(queries)
        quantiles = np.full((count, len(LEVELS)), np.nan)
        reasons, cautions = np.full(count, NO_READINGS, dtype=object), np.full(count, "", dtype=object)
        unfamiliar, unused, past = np.zeros((3, count), dtype=np.bool_)
        asked = np.flatnonzero(queries.seen) if self.health else np.arange(count)
        if len(asked):
            answerable = queries.take(asked)
            answers = self.predictor.predict(answerable)
            quantiles[asked] = answers.quantiles
            quantiles[asked[list(answers.reasons)]] = np.nan
            reasons[asked] = NO_NUMBER
            reasons[asked[list(answers.reasons)]] = list(answers.reasons.values())
            cautions[asked[list(answers.cautions)]] = list(answers.cautions.values())
            if self.familiarity:
                unfamiliar[asked] = self.familiarity.unfamiliar(queries.tracks, answerable.latest)
                unused[asked] = _unused_since(answerable)
                past[asked] = (
                    has_reached(queries.tracks, answerable.latest, answerable.seen) if self.has_threshold else False
                )
        if len(asked) < count and (by_age := self.predictor.without_readings()):
            unread = np.flatnonzero(queries.seen == 0)
            answers = by_age.predict(queries.take(unread))
            quantiles[unread], cautions[unread] = answers.quantiles, BY_AGE
            cautions[unread[list(answers.cautions)]] = list(answers.cautions.values())
        quantiles[past] = 0
        answered = ~np.isnan(quantiles).any(axis=1)
        quantiles[~answered] = np.nan
        quantiles = without_instant_failure(np.maximum.accumulate(np.maximum(quantiles, 0), axis=1))
        quantiles[quantiles > self.horizon] = np.inf
        flags = {
            UNFAMILIAR: unfamiliar,
            UNUSED: unused,
            OLDEST: queries.ages > self.longest_life,
            UNKNOWN_START: ~fleet.start_known[queries.units],
        }
        for text, raised in reversed(flags.items()):
            cautions[raised] = [f"{text} {others}".strip() for others in cautions[raised]]
        cautions[past], reasons[answered] = PAST_THRESHOLD, ""
        return Forecast(
            method=self.method,
            units=tuple(fleet.units[unit] for unit in queries.units.tolist()),
            ages=queries.ages,
            quantiles=quantiles,
            horizon=self.horizon,
            reasons=tuple(reasons.tolist()),
            cautions=tuple(cautions.tolist()),
            time_unit=self.time_unit if fleet.time_unit == "cycles" else fleet.time_unit,
            starts=None if fleet.starts is None else fleet.starts[queries.units],
        )


def _unused_since(queries: Queries) -> Bools:
    """Three or more readings came after the last usable one."""
    fleet, third = queries.tracks.fleet, queries.tracks.rows[queries.latest] + 3
    times = fleet.times[np.minimum(third, len(fleet.times) - 1)]
    later = (queries.tracks.ages[queries.latest] < times) & (times <= queries.ages)
    return np.asarray((third < fleet.offsets[queries.units + 1]) & later)


def _requests(fleet: Fleet, at: At) -> tuple[Ints, Floats]:
    """The unit and the age of each row of the forecast."""
    if at is None:
        return np.arange(len(fleet)), fleet.ages
    wanted = {fleet.position(unit): ages for unit, ages in at.items()} if isinstance(at, Mapping) else None
    wanted = dict.fromkeys(range(len(fleet)), at) if wanted is None else wanted  # type: ignore[arg-type]
    try:
        lists = [np.asarray(ages, dtype=np.float64).ravel() for ages in wanted.values()]
    except (TypeError, ValueError):
        lists = [np.array([np.nan])]
    ages = np.concatenate([np.zeros(0), *lists])
    if not (np.isfinite(ages) & (ages >= 0)).all():
        raise OptionError(f'"at" takes ages. Give numbers from zero up, in {fleet.time_unit}.')
    return np.repeat(np.array(list(wanted), dtype=np.int64), [len(each) for each in lists]), ages


def _split(fleet: Fleet, units: Ints, order: Ints) -> list[Ints]:
    """The ordered requests in batches of whole units: enough for the workers, and each small in memory."""
    readings = int(np.diff(fleet.offsets)[np.unique(units)].sum())
    count = max(readings // _READINGS_PER_BATCH + 1, min(2 * worker_count(), len(order) // _FEWEST_QUERIES_PER_BATCH))
    cuts = np.searchsorted(units[order], units[order][np.arange(1, count) * len(order) // count])
    return np.split(order, np.unique(cuts[cuts > 0]))


def _batch(fleet: Fleet, units: Ints, ages: Floats) -> tuple[Fleet, Ints, Floats]:
    positions, renumbered = np.unique(units, return_inverse=True)
    return fleet.take(positions), renumbered, ages


def _forecast_batch(model: Model, batch: tuple[Fleet, Ints, Floats]) -> Forecast:
    return model.answer(model.queries(*batch))
