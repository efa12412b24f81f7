"""`Schedule`: the steps that a filter takes through some records, and where it stops to hand over an estimate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from prognostics.arrays import Floats, Ints
from prognostics.errors import DataError
from prognostics.kernels import floats, ints, kernel

AGE, ELAPSED, LOAD, READING, COUNT = range(5)
NUMBER, SLOT, TENTATIVE = range(3)

# Keeps round ages off the edges of the blocks, where a change of time unit could move them across.
_OFF_THE_EDGE = 0.00381966


@dataclass(frozen=True)
class Schedule:
    """One pass over a record serves all of its ages, and no estimate depends on which others were asked for."""

    steps: Floats
    """Per step: its `AGE`, the time `ELAPSED` and the mean `LOAD` since the last, the mean `READING`, its `COUNT`."""
    marks: Ints
    """Per step: its `NUMBER` within its record, from zero; the `SLOT` of the estimate that it gives, or -1; and
    whether it is `TENTATIVE`: taken on part of a block for the sake of an estimate, and then undone."""

    @classmethod
    def of(cls, ages: ArrayLike, readings: ArrayLike, loads: ArrayLike = 1.0, every: bool = False) -> Schedule:
        """One record, blanks allowed, with an estimate after the last reading or after every one."""
        times, values = np.asarray(ages, dtype=np.float64), np.asarray(readings, dtype=np.float64)
        if times.ndim != 1 or times.shape != values.shape or not len(times):
            raise DataError("The ages and the readings do not match. Give one age for each reading, and at least one.")
        elapsed, numbers = np.diff(times, prepend=0), np.arange(len(times))
        if not (np.isfinite(elapsed) & (elapsed >= 0)).all():
            raise DataError("The ages are blank, negative or out of order. Give them in rising order, from zero up.")
        steps = np.column_stack([times, elapsed, np.broadcast_to(loads, times.shape), values, np.ones(len(times))])
        slots = numbers if every else np.where(numbers == numbers[-1], 0, -1)
        return cls(floats(steps), ints(np.column_stack([numbers, slots, 0 * numbers])))

    @classmethod
    def in_blocks(
        cls, ages: Floats, readings: Floats, clock: Floats, starts: Ints, seen: Ints, width: float
    ) -> Schedule:
        """An estimate after the first `seen[i]` readings of the record at `starts[i]`, in rising order per record.

        Readings are averaged over blocks of time, which bounds the work for a densely read unit. `clock` is the age
        with each moment weighted by its load.
        """
        steps, marks = _in_blocks(floats(ages), floats(readings), floats(clock), ints(starts), ints(seen), width)
        return cls(floats(steps), ints(marks))

    @staticmethod
    def block_numbers(ages: Floats, width: float) -> Floats:
        return np.floor(ages / width + _OFF_THE_EDGE)

    @property
    def ages(self) -> Floats:
        """The age that each estimate is for."""
        return np.asarray(self.steps[self.marks[:, SLOT] >= 0, AGE])


@kernel
def _in_blocks(
    ages: Floats, readings: Floats, clock: Floats, starts: Ints, seen: Ints, width: float
) -> tuple[Floats, Ints]:
    size = len(seen)
    for query in range(len(seen)):
        if query + 1 == len(seen) or starts[query + 1] != starts[query]:
            size += seen[query]
    steps, marks = np.empty((size, 5)), np.empty((size, 3), np.int64)
    written = row = number = count = last_asked = 0
    block = last_age = last_clock = age = total = worn = 0.0
    for query in range(len(seen)):
        if query == 0 or starts[query] != starts[query - 1]:
            row, number, count, last_asked, last_age, last_clock = starts[query], 0, 0, -1, 0.0, 0.0
        while True:
            asked = row == starts[query] + seen[query]
            next_block = block if asked else np.floor(ages[row] / width + _OFF_THE_EDGE)
            if count and (asked or next_block != block):
                elapsed = max(age / count - last_age, 0.0)
                if not asked and row == last_asked:
                    # The last estimate happened to take the whole block, so its step can stand.
                    marks[written - 1, TENTATIVE] = 0
                else:
                    steps[written, AGE], steps[written, ELAPSED] = age / count, elapsed
                    steps[written, LOAD] = max(worn / count - last_clock, 0.0) / elapsed if elapsed > 0 else 1.0
                    steps[written, READING], steps[written, COUNT] = total / count, count
                    marks[written, NUMBER], marks[written, TENTATIVE] = number, asked
                    marks[written, SLOT] = query if asked else -1
                    written += 1
                if asked:
                    last_asked = row
                    break
                number, count, last_age, last_clock = number + 1, 0, age / count, worn / count
            if count == 0:
                block, age, total, worn = next_block, 0.0, 0.0, 0.0
            age, total, worn = age + ages[row], total + readings[row], worn + clock[row]
            count, row = count + 1, row + 1
    return steps[:written], marks[:written]
