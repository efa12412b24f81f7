"""`LifeData`: what a life distribution is fitted to."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from prognostics import wording
from prognostics.arrays import Bools, Floats
from prognostics.errors import FitError, OptionError
from prognostics.facts import STEADY, Texts
from prognostics.fleet import Fleet, natural_key
from prognostics.life.booking import as_rounded, with_ages_of_zero
from prognostics.life.curve import Lines
from prognostics.life.differences import FEWEST_FOR_A_SHAPE
from prognostics.life.lifetimes import NO_LIVES, Lifetimes, countable, counting_notes
from prognostics.life.positions import plotting_positions
from prognostics.life.risk_sets import RiskSets
from prognostics.life.weibull import WeibullFit

NO_MODE = "(not stated)"
MOST_MODES = 6

_BLURRED = 0.25


@dataclass(frozen=True)
class LifeData:
    """The lives that can be learned from, each with its mode and its attributes."""

    seen: Lifetimes
    """As they were recorded."""
    running: Bools
    modes: Texts
    attributes: pd.DataFrame
    forecast_ends: Floats
    """A row per life: the low, middle and high age at which it is forecast to fail. NaN if it counts as recorded."""
    time_unit: str
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, fleet: Fleet, forecast_ends: Floats | None = None, columns: Iterable[str] = ()) -> LifeData:
        """A column of the readings that is steady within each life is an attribute. `columns` are meant as such."""
        fleet, at_zero = with_ages_of_zero(fleet)
        if not (counted := countable(fleet)).any():
            raise FitError(NO_LIVES)
        steady = _steady(fleet, (*fleet.conditions, *columns))
        attributes = pd.DataFrame(steady | dict(fleet.attributes.reset_index(drop=True).items()), range(len(fleet)))
        modes = np.array(fleet.modes, dtype=object)
        modes[fleet.failed & (modes == "")] = NO_MODE
        ends = np.full((len(fleet), 3), np.nan) if forecast_ends is None else forecast_ends
        whole = Lifetimes.of(fleet), fleet.has_status("running"), modes, attributes, ends
        return cls(*whole, fleet.time_unit, at_zero + counting_notes(fleet)).take(counted)

    @classmethod
    def bare(cls, lives: Lifetimes) -> LifeData:
        """Of lives that are all at risk, and of which nothing else is known."""
        count = len(lives)
        blanks = np.full(count, "", dtype=object), pd.DataFrame(index=range(count)), np.full((count, 3), np.nan)
        return cls(lives, ~lives.failed, *blanks, "")

    def take(self, which: Bools) -> LifeData:
        if which.all():
            return self
        arrays = self.running[which], self.modes[which], self.attributes[which], self.forecast_ends[which]
        return LifeData(self.seen.take(which), *arrays, self.time_unit, self.notes)

    def rounded(self, how: str | None) -> LifeData:
        """With the ages taken as rounded up, or down. With neither, as it is."""
        if how is None:
            return self
        note = f"The ages are taken as rounded {how}, so each failure lies somewhere within its step."
        return replace(self, seen=as_rounded(self.seen, how)).noting(note)

    def noting(self, *notes: str) -> LifeData:
        return replace(self, notes=(*self.notes, *notes))

    @property
    def is_forecast(self) -> Bools:
        return np.asarray(~np.isnan(self.forecast_ends[:, 0]))

    @cached_property
    def lives(self) -> Lifetimes:
        """With each forecast life as a failure between its low and its high age, or as a survival to the low one."""
        low, _, high = self.forecast_ends.T
        failing = high < np.inf
        ends = np.select([failing, self.is_forecast], [high, low], self.seen.ends)
        last_ok = np.where(failing & (low < high), low, self.seen.last_ok)
        return replace(self.seen, ends=ends, failed=self.seen.failed | failing, last_ok=last_ok)

    def at_forecast(self, column: int) -> Lifetimes:
        """With each forecast life as a failure at exactly one of its `forecast_ends`."""
        failing = self.forecast_ends[:, 2] < np.inf
        ends = np.where(failing, self.forecast_ends[:, column], self.lives.ends)
        return replace(self.lives, ends=ends, last_ok=self.seen.last_ok)

    def points(self, fitted: Lines, factors: Floats | float = 1.0) -> pd.DataFrame:
        """The `plotting_positions` of the lives times these factors, and whether each is only a `forecast`."""
        lives = self.at_forecast(1).in_units_of(1 / factors)
        table = plotting_positions(lives, fitted)
        return table.assign(forecast=~table["age"].isin(lives.ends[self.seen.failed]))

    @cached_property
    def failure_modes(self) -> pd.Series:
        """The number of failures by each, the commonest first."""
        counts = pd.Series(self.modes[self.seen.failed]).value_counts()
        return counts[sorted(counts.index, key=lambda mode: (-counts[mode], natural_key(mode)))]

    @property
    def stated_modes(self) -> list[str]:
        return [mode for mode in self.failure_modes.index if mode != NO_MODE]

    @property
    def has_modes_to_compare(self) -> bool:
        return len(self.stated_modes) > 1 and bool(self.failure_modes.max() >= FEWEST_FOR_A_SHAPE)

    @cached_property
    def modes_are_blurred(self) -> bool:
        """Whether it matters when, between two inspections, a unit left the risk of the other modes."""
        lives, found = self.seen, self.seen.last_ok < self.seen.ends
        if not found.any() or len(self.failure_modes) < 2:
            return False
        spans = np.array([lives.last_ok[found], lives.ends[found]])
        hazards = np.diff(np.exp(np.minimum(WeibullFit.of(lives).log_hazards(spans), 3)), axis=0)[0]
        return bool(hazards @ (1 - spans[0] / spans[1]) > _BLURRED * lives.failed.sum())

    def by_mode(self, *modes: str) -> LifeData:
        """With the failures by any other mode as suspensions."""
        if unknown := [mode for mode in modes if mode not in self.failure_modes]:
            known = self.stated_modes
            remedy = f"Choose one of: {wording.listed(known, 12, 'or')}" if known else "Give a column of modes"
            raise OptionError(f'No unit failed by the mode "{unknown[0]}". {remedy}.')
        if self.modes_are_blurred:
            raise FitError(
                "The inspections are too far apart to fit a failure mode alone: a unit found failed by one mode may "
                "have been safe from the others for any part of that time. Fit all the modes together."
            )
        seen = self.seen.failing_only(pd.Index(self.modes).isin(modes))
        return replace(self, seen=seen, forecast_ends=np.full_like(self.forecast_ends, np.nan))

    def attribute(self, name: str) -> pd.Series:
        if name not in self.attributes:
            known = f"Choose one of: {', '.join(self.attributes)}" if len(self.attributes.columns) else "Add a column"
            raise OptionError(
                f'The fleet has no attribute "{name}", nor a column that is steady in each life. {known}.'
            )
        return self.attributes[name]

    @cached_property
    def ages_seen(self) -> tuple[float, float]:
        """Between these ages a curve rests on units seen, and outside them on its form."""
        youngest, oldest = RiskSets.of(self.seen).seen
        return youngest, max(oldest, float(self.seen.likely_ends[self.seen.failed].max(initial=0)))


def _steady(fleet: Fleet, named: tuple[str, ...]) -> dict[str, Floats]:
    """Each life's level in the columns that stay put within a life, and differ between lives."""
    counts, found = np.diff(fleet.offsets), {}
    read, starts = counts > 0, fleet.offsets[:-1][counts > 0]
    # A lone reading is steady whatever it measures, and may have been taken at the failure.
    followed = 2 * (counts > 1).sum() > read.sum()
    for name in fleet.columns if read.any() else ():
        least, most = (extreme.reduceat(fleet.column(name), starts) for extreme in (np.fmin, np.fmax))
        spread = np.fmax.reduce(most) - np.fmin.reduce(least)
        if (followed or name in named) and spread > 0 and np.fmax.reduce(most - least) <= STEADY * spread:
            found[name] = np.full(len(fleet), np.nan)
            found[name][read] = (least + most) / 2
    return found
