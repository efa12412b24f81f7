"""`Prognosis`: what turns any filter into a method. It feeds the filter, and applies the outer loops."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
from scipy.special import ndtri

from prognostics.arrays import Bools, Floats, Ints, evenly, offsets_of
from prognostics.evidence import Evidence, ProjectedPath, ThresholdTimes
from prognostics.forecast import LEVELS, quantiles_at
from prognostics.health import HealthModel
from prognostics.kernels import floats
from prognostics.methods.contract import Answers, Predictor, Queries
from prognostics.methods.distributions import after_surviving
from prognostics.methods.filtering.correction import LOOK_BACK, drift_to_come
from prognostics.methods.filtering.detection import FaultDetector
from prognostics.methods.filtering.fault_types import FaultTypes
from prognostics.methods.filtering.inspections import Inspections
from prognostics.methods.filtering.loading import Loading
from prognostics.methods.filtering.schedule import AGE, Schedule
from prognostics.methods.rehearsal import BAND, Correction

BLOCKS_PER_LIFE = 32
OFF_MODEL = "Its latest readings are far from what the model expected."

_AT_ONCE, _FOLLOWED_AGES = 128, 60
_MIDDLE = len(LEVELS) // 2
_NORMAL_LEVELS = ndtri(LEVELS)


@dataclass(frozen=True)
class Projection:
    quantiles: Floats
    """Per estimate, the time from its own age to failure, at each of `LEVELS`."""
    misses: Ints
    fan: Floats = field(default_factory=lambda: np.zeros((0, len(BAND))))
    """If asked for, the damage at each of the engine's spans and each level of `BAND`."""
    evidence: tuple[Evidence, ...] = ()


class Engine(Protocol):
    """A filter and its long-term predictor, in terms of damage."""

    @property
    def spans(self) -> Floats: ...

    @property
    def zone_spread(self) -> float: ...

    def project(self, schedule: Schedule, goals: Floats, loads: Floats, explain: bool = False) -> Projection:
        """When each estimate's damage reaches its goal. To explain, the schedule has a single estimate."""

    def follow(self, schedule: Schedule) -> tuple[Evidence, ...]:
        """How any hidden parameter moved, over the estimates of a single record."""


@dataclass(frozen=True)
class Prognosis(Predictor):
    engine: Engine
    health: HealthModel
    width: float
    """The span of time over which readings are averaged."""
    goal: float = 1.0
    """The damage at the middle of the hazard zone."""
    model_error: Correction = field(default_factory=Correction)
    planned_error: Correction | None = None
    """In its place under a plan, where the history's loads varied: the error that is left once they are known."""
    loading: Loading = field(default_factory=Loading)
    inspections: Inspections | None = None
    corrects_drift: bool = False
    thresholds: tuple[float, ...] = ()
    detector: FaultDetector | None = None
    fault_types: FaultTypes | None = None
    first_reading: int | None = None
    """If given, the engine's start is its estimate at this reading, and only later ones are filtered."""
    remarks: tuple[str, ...] = ()

    def planning(self, *loads: float) -> Prognosis:
        """The same fit, for other loads from now on. With none, each unit carries on as it has."""
        return replace(self, loading=replace(self.loading, plan=loads))

    def answerable(self, queries: Queries) -> Bools:
        return np.ones(len(queries), dtype=np.bool_)

    def predict(self, queries: Queries) -> Answers:
        quantiles, misses = self._remaining(queries, np.full(len(queries), self.goal))
        if self.corrects_drift:
            quantiles = self._without_drift(queries, quantiles)
        both = zip(np.where(misses >= 2, OFF_MODEL, ""), self.loading.cautions(queries), strict=True)
        return Answers(
            quantiles, cautions={row: " ".join(texts).strip() for row, texts in enumerate(both) if any(texts)}
        )

    def band(self, queries: Queries, goals: Floats, levels: Floats) -> Floats:
        """Quantiles of the time to each query's own goal; this is what a rehearsal asks for."""
        return np.nan_to_num(quantiles_at(self._remaining(queries, goals)[0], levels[None]), nan=np.inf, posinf=np.inf)

    def explain(self, query: Queries) -> tuple[Evidence, ...]:
        schedule, loads = self._inputs(query)
        found = self.engine.project(schedule, self._straightened(np.array([self.goal])), loads, explain=True)
        evidence: list[Evidence] = [self._path(query, schedule, found.quantiles, found.fan)]
        if self.thresholds:
            levels = np.array(self.thresholds)
            goals = self.health.scale.damage(levels) if self.health.tracked else 1 - levels
            band = self.band(query.take(np.zeros(len(goals), dtype=np.int64)), goals, BAND)
            passed = self._straightened(goals) <= found.fan[0, 1]
            evidence.append(ThresholdTimes(self.health.quantity, levels, *np.where(passed, 0, band.T)))
        evidence += [*self.diagnosis(query), *self.engine.follow(self._throughout(query))]
        if self.loading.varied:
            evidence.append(self.loading.effect(query))
        if self.inspections:
            inspected = self.inspections.known_to(query)
            evidence.append(self.inspections.evidence(self.health, inspected))
        return (*evidence, *found.evidence)

    def diagnosis(self, query: Queries) -> tuple[Evidence, ...]:
        """Whether the unit has a fault, and of which type."""
        track, _ = next(iter(query))
        detected = [self.detector.detect_one(track.ages, track.damage)] if self.detector else []
        return *detected, *([self.fault_types.identify(track)] if self.fault_types else [])

    def notes(self) -> tuple[str, ...]:
        return self.remarks

    def _remaining(self, queries: Queries, goals: Floats) -> tuple[Floats, Ints]:
        clock, quantiles, misses, gaps = self.loading.clock(queries.tracks), [], [], []
        for first in range(0, len(queries), _AT_ONCE):
            rows = slice(first, first + _AT_ONCE)
            schedule, loads = self._inputs(queries.take(rows), clock)
            found = self.engine.project(schedule, self._straightened(goals[rows]), loads)
            quantiles.append(found.quantiles)
            misses.append(found.misses)
            gaps.append(queries.ages[rows] - schedule.ages)
        widened = self._widened(queries, np.concatenate(quantiles))
        return after_surviving(widened, np.concatenate(gaps)), np.concatenate(misses)

    def _straightened(self, levels: Floats) -> Floats:
        """Levels of the readings, as the damage that the engine follows."""
        return self.inspections.straightened(levels) if self.inspections else levels

    def _displayed(self, damage: Floats) -> Floats:
        return self.health.display(self.inspections.as_read(damage) if self.inspections else damage)

    def _throughout(self, query: Queries) -> Schedule:
        """With estimates along the unit's record, all under the map from its readings that holds now."""
        tracks, (rows, damage, starts) = query.tracks, self._records(query)
        first = self.first_reading or 0
        seen = first + 1 + evenly(int(query.seen[0]) - first, _FOLLOWED_AGES)
        clock = self.loading.clock(tracks)[rows]
        return self._schedule(tracks.ages[rows], damage, clock, np.full(len(seen), starts[0]), seen)

    def _schedule(self, ages: Floats, damage: Floats, clock: Floats, starts: Ints, seen: Ints) -> Schedule:
        if self.first_reading is None:
            return Schedule.in_blocks(ages, damage, clock, starts, seen, self.width)
        # The start holds that reading already, so it is left out. Where none has come since, a blank stands in.
        first, later = starts + self.first_reading, seen - self.first_reading - 1
        damage = np.where(np.isin(np.arange(len(ages)), first), np.nan, damage)
        origin, records = ages[first[0]], (first + (later > 0), np.maximum(later, 1))
        schedule = Schedule.in_blocks(ages - origin, damage, clock - clock[first[0]], *records, self.width)
        steps = schedule.steps.copy()
        steps[:, AGE] += origin
        return replace(schedule, steps=floats(steps))

    def _inputs(self, queries: Queries, clock: Floats | None = None) -> tuple[Schedule, Floats]:
        """The filter's steps, and the loads ahead of each estimate."""
        tracks = queries.tracks
        clock = self.loading.clock(tracks) if clock is None else clock
        rows, damage, starts = self._records(queries)
        schedule = self._schedule(tracks.ages[rows], damage, clock[rows], starts, queries.seen)
        return schedule, self.loading.ahead(queries, clock, queries.ages - schedule.ages, self.engine.spans)

    def _records(self, queries: Queries) -> tuple[Ints | slice, Floats, Ints]:
        """The rows of the tracks to filter, their damage, and where each query's record starts among them.

        An inspection changes the meaning of every earlier reading, so it starts a new pass over the whole record.
        """
        tracks = queries.tracks
        if self.inspections is None:
            return slice(None), tracks.damage, tracks.offsets[queries.units]
        rows: list[Ints] = []
        damage, passes = [], np.zeros(len(queries), dtype=np.int64)
        for unit in np.unique(queries.units).tolist():
            own, inspected = np.flatnonzero(queries.units == unit), self.inspections.of_unit(tracks, unit)
            known = np.searchsorted(inspected[0], queries.ages[own], side="right")
            for count in np.unique(known):
                passes[own[known == count]] = len(rows)
                rows.append(np.arange(tracks.offsets[unit], tracks.offsets[unit + 1]))
                damage.append(self.inspections.revise(tracks.damage[rows[-1]], inspected[:, :count]))
        return np.concatenate(rows), np.concatenate(damage), offsets_of([len(each) for each in rows])[passes]

    def _widened(self, queries: Queries, quantiles: Floats) -> Floats:
        """The errors of the model and of the load's law are lognormal factors, so their widths add in quadrature."""
        error = self.planned_error if self.planned_error and self.loading.plan else self.model_error
        logs = np.log(np.clip(quantiles, 1e-200, 1e200))
        centre = logs[:, _MIDDLE, None]
        spread = np.hypot(error.spread, self.loading.doubt(queries, quantiles[:, _MIDDLE]))[:, None]
        apart = np.sign(_NORMAL_LEVELS) * np.hypot(logs - centre, spread * _NORMAL_LEVELS)
        widened = np.where(centre > 400, logs + spread * _NORMAL_LEVELS, centre + apart) + error.shift
        return np.where(np.isinf(quantiles), np.inf, np.exp(np.minimum(widened, 500)))

    def _without_drift(self, queries: Queries, quantiles: Floats) -> Floats:
        """Forecast again from the end of each earlier block, and carry on the trend in those forecasts."""
        tracks, earlier = queries.tracks, []
        for (track, _), start in zip(queries, tracks.offsets[queries.units], strict=True):
            ends = np.flatnonzero(np.diff(Schedule.block_numbers(track.ages, self.width)))
            earlier.append(start + ends[ends >= (self.first_reading or 0)][-LOOK_BACK:])
        rows = np.unique(np.concatenate(earlier))
        if not len(rows):
            return quantiles
        past = Queries(tracks, tracks.owners[rows], tracks.ages[rows], rows - tracks.offsets[tracks.owners[rows]] + 1)
        # Forecasts for a plan that was not followed would drift for that reason alone.
        unplanned = self.planning()
        failure_ages = past.ages + unplanned._remaining(past, np.full(len(past), self.goal))[0][:, _MIDDLE]
        now = unplanned._remaining(queries, np.full(len(queries), self.goal))[0] if self.loading.plan else quantiles
        corrected = quantiles.copy()
        for number, (own, rul) in enumerate(zip(earlier, now[:, _MIDDLE], strict=True)):
            if len(own) > 1 and rul > 0:
                series = np.append(failure_ages[np.searchsorted(rows, own)], queries.ages[number] + rul)
                drift = drift_to_come(series, rul, rul / np.diff(tracks.ages[own]).mean())
                corrected[number] *= 1 + drift / rul
        return corrected

    def _path(self, query: Queries, schedule: Schedule, quantiles: Floats, fan: Floats) -> ProjectedPath:
        (track, age), spans, zone = next(iter(query)), self.engine.spans, self.engine.zone_spread
        ends = quantiles_at(self._widened(query, quantiles), BAND[None])[0]
        reach = max(1.1 * ends[np.isfinite(ends)].max(initial=0) or spans[-1], age - schedule.ages[0])
        ahead = np.linspace(0, min(reach, spans[-1]), 60)
        # Each edge of the fan is stretched in time to meet the threshold where the widened forecast says.
        with np.errstate(invalid="ignore"):
            stretches = np.nan_to_num(ends / quantiles_at(quantiles, BAND[None])[0], nan=1)[::-1]
        edges = [np.interp(ahead / stretch, spans, edge) for stretch, edge in zip(stretches, fan.T, strict=True)]
        goal = float(self._straightened(np.array(self.goal)))
        low, median, high = np.sort(self._displayed(np.clip(edges, -1, goal + 0.25 + 3 * zone)), axis=0)
        level, off = self._displayed(goal + np.array([0, zone]))
        _, damage, starts = self._records(query)
        values, future = self._displayed(damage[starts[0] :][: len(track.ages)]), schedule.ages[0] + ahead
        return ProjectedPath(
            self.health.quantity, track.ages, values, future, low, median, high, level, abs(off - level)
        )
