"""`Lifetimes`: who was at risk when."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace

import numpy as np

from prognostics.arrays import Bools, Floats, Ints
from prognostics.facts import coarse_step
from prognostics.fleet import Fleet
from prognostics.life.censored import product_limit
from prognostics.life.gaps import late_log_notes

NO_LIVES = "No unit has an age above zero, or above its entry, so there are no lives to count. Check the time column."

ENOUGH_FAILURES = 10
"""With fewer, one failure in ten falling outside the band cannot even be seen."""
_ENOUGH_WHOLE_FAILURES = 5


@dataclass(frozen=True)
class Lifetimes:
    """Each life is at risk after its entry, up to and at its end."""

    entries: Floats
    ends: Floats
    failed: Bools
    last_ok: Floats
    """Where a unit failed at some time between this age and its end; NaN elsewhere."""
    weights: Floats
    """How many lives each stands for."""

    @classmethod
    def of(cls, fleet: Fleet) -> Lifetimes:
        """One for each of the fleet's units. To learn from ages, first keep only those that are `countable`."""
        return cls(fleet.entries, fleet.ends, fleet.failed, fleet.last_ok, fleet.weights)

    @classmethod
    def counted(cls, fleet: Fleet) -> Lifetimes:
        """Those of a fleet that can be learned from."""
        return cls.of(fleet).take(countable(fleet))

    @classmethod
    def from_new(cls, ends: Floats, failed: Bools) -> Lifetimes:
        return cls(np.zeros(len(ends)), ends, failed, np.full(len(ends), np.nan), np.ones(len(ends)))

    def __len__(self) -> int:
        return len(self.ends)

    def take(self, which: Bools | Ints) -> Lifetimes:
        return Lifetimes(*(getattr(self, item.name)[which] for item in fields(self)))

    def joined(self, others: Lifetimes) -> Lifetimes:
        return Lifetimes(*(np.append(getattr(self, item.name), getattr(others, item.name)) for item in fields(self)))

    def weighted(self, weights: Floats) -> Lifetimes:
        return replace(self, weights=weights)

    def failing_only(self, which: Bools) -> Lifetimes:
        """With the other failures as suspensions."""
        kept = self.failed & which
        ends = np.where(kept, self.ends, self.likely_ends)
        return replace(self, ends=ends, failed=kept, last_ok=np.where(kept, self.last_ok, np.nan))

    def until(self, ages: Floats) -> Lifetimes:
        """As they were known at these ages. A unit that was found failed later had last been seen to work."""
        ended = self.ends <= ages
        ends = np.where(ended, self.ends, np.fmin(ages, self.last_ok))
        return replace(self, ends=ends, failed=self.failed & ended, last_ok=np.where(ended, self.last_ok, np.nan))

    def in_units_of(self, span: float | Floats) -> Lifetimes:
        return Lifetimes(self.entries / span, self.ends / span, self.failed, self.last_ok / span, self.weights)

    @property
    def likely_ends(self) -> Floats:
        """For what needs one age per life: the middle of the interval, where a failure is known only within one."""
        return np.where(np.isnan(self.last_ok), self.ends, (self.last_ok + self.ends) / 2)

    @property
    def watched(self) -> Floats:
        """Each life's time at risk."""
        return self.likely_ends - self.entries

    @property
    def reach(self) -> float:
        """How far ahead the history can show anything: a tenth of the lives were watched for this long."""
        return float(np.quantile(self.watched, 0.9, weights=self.weights, method="inverted_cdf")) if len(self) else 0.0

    @property
    def few_fail(self) -> bool:
        """Whether some of the lives have failed, but fewer than half."""
        return bool(self.failed.any() and np.average(self.failed, weights=self.weights) < 0.5)

    @property
    def step(self) -> float:
        """The resolution of the ages, where it is coarse; else zero."""
        return coarse_step(self.watched, self.failed)

    @property
    def usual_horizon(self) -> float:
        """A round figure near a tenth of a life, or a third of the `reach` if that is less. At least one `step`."""
        life = np.median(self.ends[self.failed]) if self.failed.any() else self.ends.max(initial=0)
        return max(round_span(min(float(life) / 10, self.reach / 3 or math.inf)), self.step)

    def survival(self) -> tuple[Floats, Floats]:
        """The Kaplan-Meier estimate: the distinct ends, and the share that outlasts each."""
        return product_limit(self.likely_ends, self.failed, self.weights, self.entries)


def countable(fleet: Fleet) -> Bools:
    """The lives that ages can be learned from. One whose start was missed looks short, and stands in only for want."""
    at_risk = fleet.ends > fleet.entries
    whole = at_risk & fleet.start_known
    return whole if (whole & fleet.failed).sum() >= _ENOUGH_WHOLE_FAILURES else at_risk


def counting_notes(fleet: Fleet, counted: Bools | None = None) -> tuple[str, ...]:
    """What was assumed or left out in counting a fleet's time at risk, by default that of the `countable` lives."""
    inferred = (fleet.entries > 0) & (True if fleet.facts.entries is None else np.isnan(fleet.facts.entries))
    notes = list(inferred_entry_notes(int(inferred.sum())))
    if unknown := int((~fleet.start_known).sum()):
        if ((countable(fleet) if counted is None else counted) & ~fleet.start_known).any():
            notes.append(f"Lives that began before their record count from its start, and look short: {unknown}.")
        else:
            notes.append(f"Lives that began before their record were not learned from: {unknown}.")
    if unseen := int((fleet.failed & (fleet.ends <= fleet.entries)).sum()):
        notes.append(f"Units that failed at or before their entry have no time at risk, and are left out: {unseen:,}.")
    return *notes, *late_log_notes(fleet)


def inferred_entry_notes(count: int) -> tuple[str, ...]:
    note = (
        f"Units whose readings begin well into life count as at risk from their first reading: {count:,}. "
        "If a failure before then would be in the data too, give them an entry of 0."
    )
    return (note,) if count else ()


def round_span(span: float) -> float:
    """The nearest of 1, 2, 3 and 5 times a power of ten."""
    span = span if span > 0 else 1.0
    power = 10.0 ** math.floor(math.log10(span))
    return min((step * power for step in (1, 2, 3, 5, 10)), key=lambda figure: abs(math.log(figure / span)))
