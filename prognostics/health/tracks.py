"""`Tracks`: a fleet's readings as the methods see them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from prognostics.arrays import Floats, Ints, frozen, owners_of
from prognostics.fleet import Fleet


@dataclass(frozen=True)
class Track:
    """Usable readings: no blanks, no lone outliers, one per age. Each depends on nothing after it."""

    ages: Floats
    signals: Floats
    """The kept signals, normalised within their regime and turned so that they tend to rise with age."""
    components: Floats
    """Principal components of the weighted signals, the largest first."""
    damage: Floats
    """0 on a typical new unit, 1 at failure: the tracked signal if there is one, else one minus the health index."""
    covariates: Floats
    """The conditions that are fixed for each unit, standardised."""
    rows: Ints
    """Where each reading stands in the fleet that it came from."""

    def __post_init__(self) -> None:
        for item in fields(Track):
            dtype = np.int64 if item.name == "rows" else np.float64
            object.__setattr__(self, item.name, frozen(getattr(self, item.name), dtype))

    @property
    def health(self) -> Floats:
        """The health index: 1 on a typical new unit, 0 at failure."""
        return 1 - self.damage

    def part(self, readings: slice | Ints) -> Track:
        return Track(*(getattr(self, item.name)[readings] for item in fields(Track)))


@dataclass(frozen=True)
class Tracks(Track):
    """The tracks of all of a fleet's units, end to end. Unit `i` owns `offsets[i]:offsets[i + 1]`, perhaps nothing."""

    offsets: Ints
    fleet: Fleet

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "offsets", frozen(self.offsets, np.int64))

    @classmethod
    def empty(cls, fleet: Fleet) -> Tracks:
        """For methods that go by age alone."""
        column, table = np.zeros(0), np.zeros((0, 0))
        offsets = np.zeros(len(fleet) + 1, dtype=np.int64)
        return cls(column, table, table, column, table, offsets[:0], offsets, fleet)

    def __len__(self) -> int:
        return len(self.fleet)

    def __getitem__(self, position: int) -> Track:
        return self.part(slice(self.offsets[position], self.offsets[position + 1]))

    def __iter__(self) -> Iterator[Track]:
        return (self[position] for position in range(len(self)))

    @cached_property
    def owners(self) -> Ints:
        return owners_of(self.offsets)

    @property
    def counts(self) -> Ints:
        return np.diff(self.offsets)

    def column(self, name: str) -> Floats:
        """One of the fleet's raw columns at these readings; blank if the fleet lacks it."""
        return self.fleet.column(name)[self.rows] if name in self.fleet.columns else np.full(len(self.ages), np.nan)
