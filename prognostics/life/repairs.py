"""Assets that are repaired and fail again: the mean cumulative number of failures, and its trend."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit, xlogy

from prognostics import wording
from prognostics.arrays import Bools, Floats, Ints, evenly
from prognostics.errors import FitError
from prognostics.fleet import Fleet
from prognostics.life.censored import at_risk
from prognostics.life.curve import Bounded, tails
from prognostics.life.families import WEIBULL
from prognostics.life.lifetimes import Lifetimes
from prognostics.life.regression import Regression
from prognostics.life.tally import Tally

WORSE, BETTER, NO_TREND = "worse", "better", "no trend shown"

_FEWEST_FAILURES, _ENOUGH_ASSETS, _MOST_AGES = 3, 10, 300


@dataclass(frozen=True)
class RepairFit:
    """Ages are the assets' own: the sum of their lives so far."""

    entries: Floats
    ends: Floats
    """Between these two, each asset was watched."""
    owners: Ints
    ages: Floats
    """Each failure's asset and age."""
    closing: Bools
    """Whether a failure is the last that is known of its asset."""
    time_unit: str
    level: float
    notes: tuple[str, ...]

    @classmethod
    def of(cls, fleet: Fleet, level: float = 0.9) -> RepairFit:
        tails(level)
        if fleet.facts.assets is None or np.isnan(fleet.earlier_lives).all():
            raise FitError("No asset has several lives in a known order. Give a log with a row per repair.")
        assets, lives = pd.factorize(np.array(fleet.assets, dtype=object))[0], Lifetimes.of(fleet)
        order = np.lexsort((np.nan_to_num(fleet.earlier_lives), assets))
        assets, lives = assets[order], lives.take(order)
        first, last = np.diff(assets, prepend=-1) != 0, np.diff(assets, append=-1) != 0
        # Rounded, so that sums which differ only in their last digits are one age.
        clock = pd.Series(lives.ends).groupby(assets).cumsum().to_numpy()
        clock = np.round(clock, 9 - int(np.log10(max(clock.max(), 1e-9))))
        entries, ends = lives.entries[first], clock[last]
        counts = ((lives.failed & (clock > entries[assets])) * (1 + fleet.repeats[order])).astype(np.int64)
        if counts.sum() < _FEWEST_FAILURES or not counts[~last].any():
            raise FitError(f"This takes {_FEWEST_FAILURES} failures, and an asset that ran on after one. Add repairs.")
        assumed = {
            "Assets whose record begins at an unknown age count from its start": ~fleet.start_known[order][first],
            "Failures logged at the same moment as another, each of which counts": fleet.repeats,
        }
        notes = tuple(f"{words}: {int(which.sum()):,}." for words, which in assumed.items() if which.any())
        owners, ages, closing = (np.repeat(each, counts) for each in (assets, clock, last))
        return cls(entries, ends, owners, ages, closing, fleet.time_unit, level, notes)

    @cached_property
    def span(self) -> tuple[float, float]:
        """The ages that the mean covers: of the stretches in which some asset was always watched, the fullest."""
        order = np.argsort(self.entries)
        entries, reached = self.entries[order], np.maximum.accumulate(self.ends[order])
        breaks = np.flatnonzero(entries[1:] > reached[:-1])
        starts, stops = entries[np.append(0, breaks + 1)], reached[np.append(breaks, -1)]
        fullest = np.bincount(np.searchsorted(stops, self.ages)).argmax()
        return float(starts[fullest]), float(stops[fullest])

    @property
    def warnings(self) -> tuple[str, ...]:
        found, (start, stop) = [], self.span
        if closed := len(np.unique(self.owners[self.closing])):
            found.append(
                f"Assets whose record ends at a failure: {closed:,} of {len(self.ends):,}. If they ran on, the mean is "
                "too high at the later ages: add the age that each has reached."
            )
        if (start, stop) != (self.entries.min(), self.ends.max()):
            ages = f"{wording.number(start)} to {wording.counted(wording.number(stop), self.time_unit)}"
            found.append(f"At some ages no asset was watched, so the mean covers only {ages}. The power law uses all.")
        return tuple(found)

    def mean_failures(self, age: float) -> Bounded:
        """Per asset, from the start of the `span` to this age; NaN outside it."""
        low, middle, high = self.to_frame([age])[["low", "mean", "high"]].iloc[0]
        return low, middle, high

    def to_frame(self, ages: ArrayLike | None = None) -> pd.DataFrame:
        """Nelson's `mean` cumulative number with its bounds, the `assets` watched and the `power_law`, by `age`."""
        start, stop = self.span
        within = (start < self.ages) & (self.ages <= stop)
        steps, which, counts = np.unique(self.ages[within], return_inverse=True, return_counts=True)
        at = steps[evenly(len(steps), _MOST_AGES)] if ages is None else np.asarray(ages, dtype=np.float64)
        watched = self._watched(steps)

        def summed(terms: Floats, until: Floats) -> Floats:
            return np.asarray(np.append(0, np.cumsum(terms))[np.searchsorted(steps, until, side="right")])

        mean, variance = summed(counts / watched, at), summed(counts / watched**2, at)
        due = [summed(counts / watched**2, each) for each in (self.entries, self.ends)]
        # Lawless and Nadeau's variance, which allows for some assets failing more often than others.
        robust = np.empty(len(at))
        for row, (age, so_far) in enumerate(zip(at, variance, strict=True)):
            own = np.bincount(self.owners[within], (steps <= age)[which] / watched[which], len(self.ends))
            robust[row] = ((own - np.minimum(due[1], so_far) + np.minimum(due[0], so_far)) ** 2).sum()
        # Among few assets it can vanish, so there it is never less than a Poisson count's.
        variance = np.where(self._watched(at) < _ENOUGH_ASSETS, np.maximum(robust, variance), robust)
        factor = np.exp(ndtri(tails(self.level)[1]) * np.sqrt(variance) / np.maximum(mean, 1e-300))
        mean = np.where((start <= at) & (at <= stop), mean, np.nan)
        columns = {"mean": mean, "low": mean / factor, "high": mean * factor, "assets": self._watched(at).round()}
        return pd.DataFrame({"age": at, **columns, "power_law": self.power_law(at)})

    def power_law(self, ages: ArrayLike) -> Floats:
        """(age / scale) ** shape, counted like the mean from the start of the `span`."""
        lines = self._fit.likeliest(np.ones(1))
        counts = lines.cumulative_hazards(np.append(self.span[0], np.asarray(ages, dtype=np.float64)))[0]
        return np.asarray(np.maximum(counts[1:] - counts[0], 0))

    @property
    def parameters(self) -> dict[str, float]:
        location, shape = self._fit.point.tolist()
        return {"shape": shape, "scale": self._fit.tally.likelihood.unit * float(np.exp(location / shape))}

    @cached_property
    def shape(self) -> Bounded:
        """Of the power law. Above 1, failures come ever more often."""
        fit = self._fit
        fall = (fit.log_likelihood - fit.floor(self.level)) * self._excess_scatter()
        low, high = fit.slope_bounds(fit.log_likelihood - fall)
        # A record that stops at a failure was chosen for it, which alone looks like a rising rate.
        if self.closing.any() and (~self.closing).any():
            kept = ~self.closing
            without = replace(self, owners=self.owners[kept], ages=self.ages[kept], closing=self.closing[kept]).shape
            low, high = min(low, without[0]), max(high, without[2])
        return low, fit.slope, high

    @property
    def trend(self) -> str:
        low, _, high = self.shape
        return WORSE if low > 1 else BETTER if high < 1 else NO_TREND

    def _watched(self, ages: Floats) -> Floats:
        return at_risk(ages, self.ends, np.ones(len(self.ends)), self.entries)

    @cached_property
    def _fit(self) -> Regression:
        """A repair leaves the age as it was: each asset survives its whole record, and each failure takes no time."""
        entries, ends = np.append(self.entries, self.ages * (1 - 1e-12)), np.append(self.ends, self.ages)
        failed = np.arange(len(ends)) >= len(self.ends)
        lives = Lifetimes(entries, ends, failed, np.full(len(ends), np.nan), np.ones(len(ends)))
        return Regression.of(Tally.of(lives), WEIBULL)

    def _excess_scatter(self) -> float:
        """How many times a Poisson process's variance the shape has, as some assets fail more often than others."""
        if (assets := len(self.ends)) < 2:
            return 1.0
        (location, shape), unit = self._fit.point, self._fit.tally.likelihood.unit
        spans = np.array([self.entries, self.ends]) / unit
        reached = spans**shape * np.exp(-location)
        due, due_logs = np.maximum(reached[1] - reached[0], 1e-12), np.diff(xlogy(reached, spans), axis=0)[0]
        failures = np.bincount(self.owners, minlength=assets)
        logs = np.bincount(self.owners, 1 / shape + np.log(self.ages / unit), assets)
        spread = np.linalg.pinv(-self._fit.surface.at(self._fit.point[None]).hessians[0])[1]
        sandwich = ((np.column_stack([due - failures, logs - due_logs]) @ spread) ** 2).sum() / spread[1]
        # Few assets give a poor sandwich. Their counts' dispersion bears only on the part that compares assets.
        between = ((np.column_stack([-due, due_logs]) @ spread) ** 2 / due).sum() / spread[1]
        freedom, tail = max(assets - 2, 1), tails(self.level)[1]
        dispersion = ((failures - due) ** 2 / due).sum() / freedom * (stdtrit(freedom, tail) / ndtri(tail)) ** 2
        return float(max(1, 1 + (dispersion - 1) * between, sandwich * (assets >= _ENOUGH_ASSETS)))
