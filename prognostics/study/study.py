"""`LifeStudy`: the sections that a fleet's lives allow, and which of them leads."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from prognostics import wording
from prognostics.errors import FitError, PrognosticsError
from prognostics.fleet import Fleet
from prognostics.life.data import LifeData
from prognostics.life.differences import CLEARLY, groups_in
from prognostics.life.families import BEST
from prognostics.life.fit import LifeFit
from prognostics.life.repairs import RepairFit
from prognostics.life.stress import usual_relation
from prognostics.study.acceleration import MOST_LEVELS, stress_section
from prognostics.study.acceleration import TITLE as STRESS
from prognostics.study.comparisons import GROUPS, MODES, groups_section, modes_section
from prognostics.study.distribution import TITLE as DISTRIBUTION
from prognostics.study.distribution import distribution_section
from prognostics.study.recurrence import TITLE as REPAIRS
from prognostics.study.recurrence import repairs_section
from prognostics.study.section import Section

__all__ = ["DISTRIBUTION", "GROUPS", "MODES", "REPAIRS", "STRESS", "Choices", "LifeStudy"]

_AS_NEW = "Each repair starts a new life here, as if it left the asset as good as new."


@dataclass(frozen=True)
class Choices:
    """What is None is found from the data."""

    horizon: float
    distribution: str = BEST
    shape: float | None = None
    mode: str | None = None
    group: str | None = None
    stress: Mapping[str, str] | None = None
    at: Mapping[str, float] = field(default_factory=dict)
    design_life: float | None = None


@dataclass(frozen=True)
class LifeStudy:
    """Nothing is fitted until it is asked for."""

    fleet: Fleet
    data: LifeData
    choices: Choices
    _fits: dict[tuple[tuple[str, str], ...], LifeFit] = field(default_factory=dict, init=False, repr=False)
    _sections: dict[str, Section] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def titles(self) -> tuple[str, ...]:
        """The one that answers best comes first."""
        fitted, chosen = self._pooled is not None, self.choices
        by_mode = fitted and self.data.has_modes_to_compare and chosen.mode is None and chosen.shape is None
        leading = {
            STRESS: bool(self.stress),
            REPAIRS: self._repairs is not None and chosen.mode is None,
            MODES: by_mode and self.pooled.modes_differ < CLEARLY,
            DISTRIBUTION: True,
        }
        following = {
            MODES: by_mode,
            GROUPS: fitted and bool(self.groupings),
            STRESS: fitted and bool(self.stress_names),
        }
        return tuple(dict.fromkeys(title for each in (leading, following) for title, holds in each.items() if holds))

    def section(self, title: str) -> Section:
        """One that cannot be fitted says why, in place of its answer."""
        if title not in self._sections:
            try:
                self._sections[title] = self.build(title)
            except PrognosticsError as error:
                cause, stop, remedy = str(error).partition(". ")
                self._sections[title] = Section(title, cause + stop.strip(), (remedy,))
        return self._sections[title]

    def build(self, title: str) -> Section:
        """As `section`, but raises the error."""
        chosen = self.choices
        if title == REPAIRS:
            return repairs_section(self._repairs or RepairFit.of(self.fleet))
        if title == STRESS:
            if not self.stress:
                raise FitError("No stress is chosen. Choose the attribute that speeds up failure, and its relation.")
            return stress_section(self.stressed, chosen.at, chosen.design_life)
        if title == GROUPS:
            return groups_section(self.pooled, self.group)
        if title == MODES:
            return modes_section(self.pooled, chosen.distribution)
        return distribution_section(self.pooled, chosen.horizon, chosen.design_life)

    @property
    def reported(self) -> list[str]:
        """The titles worth handing on. Where a stress explains the lives, pooling or grouping by it adds nothing."""
        spare = {DISTRIBUTION, *[GROUPS] * (self.group in self.stress)} if self.stress else {STRESS}
        return [title for title in self.titles if title not in spare]

    @property
    def mixing(self) -> tuple[str, ...]:
        """The warning for any figure of the whole fleet, if that was run at several levels of a stress."""
        names = wording.listed(list(self.stress))
        return (f"This pools every level of {names}. For one level, see Stress.",) if self.stress else ()

    @property
    def pooled(self) -> LifeFit:
        return self._fit({})

    @property
    def stressed(self) -> LifeFit:
        return self._fit(self.stress)

    @cached_property
    def groupings(self) -> list[str]:
        """The attributes that part the units into groups, those that matter first."""
        names = [
            name
            for name, column in self.data.attributes.items()
            if column.nunique(dropna=False) > 1 and len(groups_in(column).categories) <= len(column) / 2
        ]
        first = list(self._pooled.attributes_that_matter) if self._pooled else []
        return sorted(dict.fromkeys([*first, *names]), key=lambda name: name in self.stress)

    @property
    def group(self) -> str:
        return self.choices.group or next(iter(self.groupings), "")

    @cached_property
    def stress_names(self) -> list[str]:
        """The attributes that could be stresses."""
        columns = self.data.attributes.items()
        return [name for name, column in columns if pd.api.types.is_numeric_dtype(column) and column.nunique() > 1]

    @cached_property
    def stress(self) -> dict[str, str]:
        """As chosen; or the attributes that are named like a stress, were set to a few levels, and matter."""
        if self.choices.stress is not None:
            return dict(self.choices.stress)
        few = [name for name in self.stress_names if self.data.attributes[name].nunique() <= MOST_LEVELS]
        named = {name: relation for name in few if (relation := usual_relation(name))}
        clear = (
            [name for name in self._pooled.attributes_that_matter if name in named] if named and self._pooled else []
        )
        for tried in (named, {clear[0]: named[clear[0]]}) if clear else ():
            with suppress(PrognosticsError):
                self._fit(tried)
                return tried
        return {}

    def _fit(self, stress: Mapping[str, str]) -> LifeFit:
        if (key := tuple(stress.items())) not in self._fits:
            chosen, data = self.choices, self.data.noting(_AS_NEW) if self._repairs else self.data
            self._fits[key] = LifeFit.of(data, chosen.distribution, chosen.mode, chosen.shape, stress)
        return self._fits[key]

    @cached_property
    def _pooled(self) -> LifeFit | None:
        with suppress(PrognosticsError):
            return self.pooled if self.pooled.fits[0].tally.failures else None
        return None

    @cached_property
    def _repairs(self) -> RepairFit | None:
        with suppress(FitError):
            return RepairFit.of(self.fleet)
        return None
