"""What a method must provide. `Model` supplies the rest: features, batching, threads and the `Forecast`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from prognostics.arrays import Floats, Ints, frozen
from prognostics.evidence import Evidence
from prognostics.health import Track, Tracks
from prognostics.methods.history import History

Options = TypeVar("Options")


@dataclass(frozen=True)
class Queries:
    """The forecasts wanted, ordered by unit and then by age.

    Query `i` may use only the first `seen[i]` readings of its unit's track: at least one, for a method that uses
    signals. Its age can be later than the last of those; the unit is then known to have survived the gap.
    """

    tracks: Tracks
    units: Ints
    ages: Floats
    seen: Ints

    def __post_init__(self) -> None:
        for name, dtype in (("units", np.int64), ("ages", np.float64), ("seen", np.int64)):
            object.__setattr__(self, name, frozen(getattr(self, name), dtype))

    @classmethod
    def at(cls, tracks: Tracks, units: Ints, ages: Floats) -> Queries:
        """Queries for units (by position) at ages, each seeing the readings up to its age."""
        seen = tracks.counts[units]
        read = np.flatnonzero(seen)
        earlier = read[ages[read] < tracks.ages[tracks.offsets[units[read] + 1] - 1]]
        for unit, first, count in zip(*np.unique(units[earlier], return_index=True, return_counts=True), strict=True):
            record, rows = tracks.ages[tracks.offsets[unit] : tracks.offsets[unit + 1]], earlier[first : first + count]
            seen[rows] = np.searchsorted(record, ages[rows], side="right")
        return cls(tracks, units, ages, seen)

    def __len__(self) -> int:
        return len(self.ages)

    def __iter__(self) -> Iterator[tuple[Track, float]]:
        """Each query's track as known at the time, and its age."""
        for start, seen, age in zip(self.tracks.offsets[self.units], self.seen, self.ages, strict=True):
            yield self.tracks.part(slice(start, start + seen)), float(age)

    @property
    def latest(self) -> Ints:
        """The row in `tracks` of each query's latest reading."""
        return self.tracks.offsets[self.units] + self.seen - 1

    @property
    def gaps(self) -> Floats:
        """The time from each query's latest reading to its age."""
        return self.ages - self.tracks.ages[self.latest]

    def take(self, which: Ints | slice) -> Queries:
        return Queries(self.tracks, self.units[which], self.ages[which], self.seen[which])


@dataclass(frozen=True)
class Answers:
    quantiles: Floats
    """Per query, the RUL from its age at each of `LEVELS`; infinite where it does not fail within the horizon."""
    reasons: dict[int, str] = field(default_factory=dict)
    """Why there is no answer, for the queries that have none."""
    cautions: dict[int, str] = field(default_factory=dict)
    """Why an answer deserves less trust, or that it is a fallback."""


class Predictor(ABC):
    """A fitted method. It must pickle, and threads share it, so predicting must not change it.

    An answer depends only on the seed and on the query's own readings and age: not on the unit's id, and not on
    the other queries.
    """

    @abstractmethod
    def predict(self, queries: Queries) -> Answers: ...

    def explain(self, query: Queries) -> tuple[Evidence, ...]:
        """The evidence behind the answer to a single query."""
        return ()

    def notes(self) -> tuple[str, ...]:
        """What the user should know about the fit, in plain sentences."""
        return ()

    def without_readings(self) -> Predictor | None:
        """What answers, with a caution, for a unit that has no usable reading yet. None declines to."""
        return None

    def checks_itself(self) -> bool:
        """True where its own notes say how far its bands can be trusted."""
        return False

    def uses_signals(self) -> bool:
        """False where a method that could use signals ended up going by age alone."""
        return True


@dataclass(frozen=True)
class Method(Generic[Options]):
    name: str
    summary: str
    """One plain sentence on how it works."""
    options: type[Options]
    fit: Callable[[History, Options], Predictor]
    """Raises `FitError` with the cause and the remedy where the history does not allow it."""
    cost: float
    """Rough seconds on one core to learn from 200 lives of 250 readings and make 1,000 forecasts.

    It orders the methods from quick to slow and is what `auto` budgets with, so it is a constant, not a timing.
    """
    uses_signals: bool = True
    versatile: bool = False
    """It assumes least about the shape of wear, so `auto` spends its budget on it first."""
    raw: bool = False
    """It reads attributes and the columns as they are, with no health index, and needs no readings."""

    @property
    def follows_wear(self) -> bool:
        """Whether it needs the health model."""
        return self.uses_signals and not self.raw
