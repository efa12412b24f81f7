"""`Loading`: the load that a unit has carried, and the load that it is planned to carry."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from prognostics import wording
from prognostics.arrays import Floats, Ints
from prognostics.errors import DataError, OptionError
from prognostics.evidence import LoadEffect
from prognostics.fleet import Fleet
from prognostics.health import Tracks
from prognostics.methods.contract import Queries
from prognostics.methods.filtering.load_laws import NUDGE, LearnedLaw, LoadLaw, PowerLaw

UNRECORDED = "Its own load was never recorded, and is taken to have been the usual."
FLICKERS = (
    "The load changes at random from one reading to the next. If those are spot readings, or noise on a steady load, "
    "its effect is far understated. Give each interval's mean load."
)

_LASTING = 0.5
_NEAR_THE_RANGE, _WIDE_GAP = 0.02, 0.3
_CHART_POINTS = 60


@dataclass(frozen=True)
class Loading:
    """A model sees a load as its severity: how fast it wears a unit, where the history's usual is about 1."""

    column: str | None = None
    usual: float = 1.0
    """The load that is assumed until a unit's first is recorded."""
    law: LoadLaw = field(default_factory=PowerLaw)
    assumption: str = ""
    """Where the law was not learned, what it is and why, in a sentence."""
    seen: tuple[float, ...] = ()
    """The least and the greatest load in the history."""
    plan: tuple[float, ...] = ()
    period: float = np.inf
    """How long each load of the plan lasts; the last one holds from then on."""
    effects: tuple[float, ...] = ()
    """What each of a unit's fixed conditions, such as a test temperature, adds to its log severity."""
    flickers: bool = False
    """Whether a load says little of the next. Spot readings and a noisy sensor both look so, and both hide the law."""
    hindsight: bool = False
    """For rehearsing a plan on the history: each unit goes on at the mean severity that it really met."""

    @classmethod
    def of(cls, tracks: Tracks, column: str | None, plan: tuple[float, ...], period: float | None) -> Loading:
        """With wear in proportion to the load."""
        if len(plan) > 1 and not period:
            raise OptionError("The future load has several steps. Set load_period to the time that each one lasts.")
        if not np.isfinite(plan).all():
            raise OptionError("The future load is not finite. Give it as numbers, in the units of the load column.")
        loads = np.ones(1) if column is None else _recorded(tracks.fleet, column)
        if not np.nansum(np.abs(loads)) > 0:
            raise DataError(f'"{column}" is blank or zero throughout. Name the column that holds the load.')
        size, seen = float(np.nanmean(np.abs(loads))), (float(np.nanmin(loads)), float(np.nanmax(loads)))
        loading = cls(column, size, PowerLaw(size), "", seen if column else (), plan, period or np.inf)
        return replace(loading, flickers=column is not None and _flickers(loads, tracks.fleet.owners))

    @property
    def varied(self) -> bool:
        return bool(self.seen) and self.seen[0] < self.seen[1]

    def recorded(self, tracks: Tracks) -> Floats:
        try:
            return _recorded(tracks.fleet, self.column or "")[tracks.rows]
        except DataError:
            raise DataError(
                f'These units have no "{self.column}". Give their load under the same name as the history.'
            ) from None

    def loads(self, tracks: Tracks) -> Floats:
        """At each reading. The last load holds through blanks, and through a lone wild value."""
        loads = self.recorded(tracks)
        wild = self.law.is_wild(loads)
        lone = wild & ~(np.roll(wild, 1) & (np.diff(tracks.owners, prepend=-1) == 0))
        return np.asarray(pd.Series(np.where(lone, np.nan, loads)).groupby(tracks.owners).ffill().fillna(self.usual))

    def clock(self, tracks: Tracks) -> Floats:
        """At each reading, the age with every moment weighted by its severity. A load holds up to its reading."""
        if self.column is None:
            return tracks.ages * self.harshness(tracks.covariates)
        elapsed = np.where(np.diff(tracks.owners, prepend=-1) != 0, tracks.ages, np.diff(tracks.ages, prepend=0))
        worn = pd.Series(self.law.severity(self.loads(tracks)) * elapsed).groupby(tracks.owners).cumsum()
        return np.asarray(worn.to_numpy() * self.harshness(tracks.covariates))

    def harshness(self, covariates: Floats) -> Floats:
        """The factor on the severity from the fixed conditions, which are not trusted far outside the history's."""
        if not self.effects:
            return np.ones(len(covariates))
        return np.asarray(np.exp((np.clip(covariates, -4, 4) * self.effects).sum(axis=1)))

    def ahead(self, queries: Queries, clock: Floats, gaps: Floats, spans: Floats) -> Floats:
        """The mean severity in each step of `spans`. The plan begins after the gap; until then the past goes on."""
        tracks, latest = queries.tracks, queries.latest
        so_far = self._so_far(queries, clock)
        if self.hindsight:
            last = tracks.offsets[queries.units + 1] - 1
            left = tracks.ages[last] - tracks.ages[latest]
            return np.asarray(np.divide(clock[last] - clock[latest], left, out=so_far, where=left > 0)[:, None])
        if not self.plan:
            return np.asarray(so_far[:, None])
        planned, harshness = np.maximum(spans - gaps[:, None], 0), self.harshness(tracks.covariates[latest])
        worn = so_far[:, None] * (spans - planned)
        for number, severity in enumerate(self.law.severity(np.array(self.plan))):
            lasts = self.period if number + 1 < len(self.plan) else np.inf
            worn += severity * harshness[:, None] * np.clip(planned - (number * self.period if number else 0), 0, lasts)
        return np.asarray(np.diff(worn, axis=1) / np.diff(spans))

    def doubt(self, queries: Queries, ruls: Floats) -> Floats:
        """The standard deviation that doubt in the law adds to each log RUL under the plan.

        A unit's pace is measured at its own past loads, so only the plan's severity against theirs is in doubt.
        """
        if not self.plan or not (variants := self.law.variants()):
            return np.zeros(len(queries))
        lasts = np.append(np.full(len(self.plan) - 1, self.period), np.inf)
        begins = np.append(0, np.cumsum(lasts[:-1]))
        times = np.clip(np.clip(np.nan_to_num(ruls), 1e-100, 1e100)[:, None] - begins, 0, lasts)
        laws = [replace(self, law=law) for law in (self.law, *variants)]
        severities = np.array([each.law.severity(np.array(self.plan)) for each in laws]) + 1e-100
        worn = (severities[:, None] * times).sum(axis=2)
        logs = np.log(worn) - np.log([each._so_far(queries, each.clock(queries.tracks)) + 1e-100 for each in laws])
        # An error in the wear done early on is made up for at the load under which the unit fails.
        leverage = np.minimum(worn[0] / times.sum(axis=1) / severities[0, (times > 0).sum(axis=1) - 1], 3)
        return np.asarray(leverage * np.linalg.norm(logs[1:] - logs[0], axis=0) / NUDGE)

    def cautions(self, queries: Queries) -> list[str]:
        """Why each forecast for the plan deserves less trust; empty text if the history bears it out."""
        caution = self._caution()
        if not (self.plan and self.column):
            return [caution] * len(queries)
        known = np.append(0, np.cumsum(~np.isnan(self.recorded(queries.tracks))))
        texts = caution, f"{caution} {UNRECORDED}".strip()
        return [
            texts[blank] for blank in (known[queries.latest + 1] == known[queries.latest + 1 - queries.seen]).tolist()
        ]

    def summary(self) -> str:
        """The law, in a sentence."""
        if not isinstance(self.law, LearnedLaw):
            return self.assumption
        low, high = map(wording.exact, self.seen)
        least, ratio, most = (
            wording.number(each, 3) for each in self._against(np.array(self.seen), self.seen[0])[:, 1]
        )
        return (
            f'In the history, wear is {ratio} times as fast with "{self.column}" at {high} as at {low} '
            f"(90 % interval: {least} to {most})."
        )

    def effect(self, query: Queries) -> LoadEffect:
        """The law, against the steady load that would have worn this unit as its own loads did."""
        own = self.loads(query.tracks)[query.tracks.offsets[query.units[0]] : query.latest[0] + 1]
        by_load_alone, (low, high) = replace(self, effects=()), self.seen
        so_far = by_load_alone._so_far(query, by_load_alone.clock(query.tracks))[0]
        tried = np.linspace(own.min(), own.max(), 400)
        off = np.abs(self.law.severity(tried) / (so_far + 1e-100) - 1)
        # Where the load hardly matters, many would do, and the mean is the natural one.
        steady = float(
            tried[(np.maximum(off, 0.005) + 0.05 * np.abs(tried - own.mean()) / (np.ptp(own) or 1)).argmin()]
        )
        shown = np.array([low, high, steady, *self.plan])
        loads = np.linspace(shown.min(), shown.max(), _CHART_POINTS)
        learned = isinstance(self.law, LearnedLaw)
        least, median, most = self._against(loads, steady)
        return LoadEffect(self.column or "", loads, least, median, most, (low, high), steady, learned)

    def _caution(self) -> str:
        hidden = self.flickers and self.plan and isinstance(self.law, LearnedLaw)
        return f"{self._reach_of_law()} {FLICKERS if hidden else ''}".strip()

    def _reach_of_law(self) -> str:
        if not self.plan or not self.seen:
            return self.assumption if self.plan else ""
        plan, (low, high) = np.array(self.plan), self.seen
        near = _NEAR_THE_RANGE * (high - low) + 1e-9 * abs(high)
        if self.varied and (outside := plan[(plan < low - near) | (plan > high + near)]).size:
            return (
                f"{self.assumption} A load of {outside[0]:g} is outside the history's {wording.exact(low)} to "
                f"{wording.exact(high)}, so its effect on wear is extrapolated."
            ).strip()
        if isinstance(self.law, LearnedLaw):
            apart = np.abs(plan[:, None] - self.law.seen).min(axis=1)
            if apart.max() > _WIDE_GAP * (high - low):
                return f"No unit ran near a load of {plan[apart.argmax()]:g}, so its effect on wear is interpolated."
        return self.assumption

    def _against(self, loads: Floats, base: float) -> Floats:
        """Three rows: the severity at these loads over that at `base`, between the ends of its 90 % interval."""
        both = np.append(loads, base)
        logs = np.log([law.severity(both) + 1e-100 for law in (self.law, *self.law.variants())])
        logs = logs[:, :-1] - logs[:, -1:]
        reach = ndtri(0.95) * np.linalg.norm(logs[1:] - logs[0], axis=0) / NUDGE
        return np.asarray(np.exp(np.clip([logs[0] - reach, logs[0], logs[0] + reach], -50, 50)))

    def _so_far(self, queries: Queries, clock: Floats) -> Floats:
        ages, harshness = queries.tracks.ages[queries.latest], self.harshness(queries.tracks.covariates[queries.latest])
        first = self.loads(queries.tracks)[queries.latest] if self.column and (ages <= 0).any() else self.usual
        return np.divide(
            clock[queries.latest], ages, out=harshness * self.law.severity(np.array(first)), where=ages > 0
        )


def _flickers(loads: Floats, owners: Ints) -> bool:
    known = ~np.isnan(loads)
    steps = np.diff(loads[known])[np.diff(owners[known]) == 0]
    # One minus the correlation of successive loads is half their mean squared step, over their variance.
    return bool(len(steps) and np.mean(steps**2) / 2 > (1 - _LASTING) * loads[known].var() > 0)


def _recorded(fleet: Fleet, column: str) -> Floats:
    """The load at each of the fleet's readings, from a column or from a numeric attribute of the units."""
    attribute = fleet.facts.attributes.get(column)
    if column not in fleet.columns and attribute is not None and attribute.dtype != object:
        return np.asarray(attribute[fleet.owners], dtype=np.float64)
    loads = fleet.column(column)
    return np.where(np.isfinite(loads), loads, np.nan)
