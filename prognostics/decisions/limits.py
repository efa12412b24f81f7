"""The cheapest schedule within what a plant can do: so many replacements a period, or only at shutdowns."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from prognostics.arrays import Bools, Floats, Ints
from prognostics.decisions.replacement import working_time
from prognostics.errors import FitError, OptionError
from prognostics.forecast import Forecast

NO_SLOT = -1

# Among equally cheap schedules, the one nearest the plan without limits is taken.
_TIE = 1e-6
_NOTABLE_RISK, _SURE, _MARGIN = 0.01, 0.999, 1e-4


@dataclass(frozen=True)
class Limits:
    capacity: int | None = None
    """The most planned replacements in one period or, if there are shutdowns, in one of those."""
    shutdowns: tuple[float, ...] = ()
    """The only times at which units can be replaced, as spans from now. Past ones tell how far apart they are."""
    elapsed: float = 0.0
    """How much of the present period is over. Counted from now, each review would find a whole new capacity."""
    used: int = 0
    """The replacements that were made in that part of it."""

    def __post_init__(self) -> None:
        if self.capacity is not None and not (1 <= self.capacity < math.inf and self.capacity % 1 == 0):
            raise OptionError(f"The capacity is {self.capacity:g}. Give a whole number of replacements, 1 or more.")
        if not np.isfinite(self.shutdowns).all():
            raise OptionError("A shutdown has no time. Give each as a span from now.")
        object.__setattr__(self, "shutdowns", tuple(sorted(set(self.shutdowns))))

    def __bool__(self) -> bool:
        return self.capacity is not None or bool(self.ahead)

    @property
    def ahead(self) -> tuple[float, ...]:
        return tuple(span for span in self.shutdowns if span >= 0)

    def slots(self, period: float, periods: int) -> pd.DataFrame:
        """The `start` and `end` of each chance to replace."""
        if self.ahead:
            return pd.DataFrame({"start": self.ahead, "end": self.ahead}, dtype=np.float64)
        ends = self.period_ends(period, periods)
        return pd.DataFrame({"start": np.append(0, ends[:-1]), "end": ends})

    def period_ends(self, period: float, periods: int) -> Floats:
        return period * np.arange(1.0, periods + 1) - (self.elapsed % period if self.by_period else 0)

    @property
    def by_period(self) -> bool:
        return self.capacity is not None and not self.ahead

    def lifted(self, period: float, periods: int) -> float:
        """From when units are taken to be replaceable at will. With no such time, every unit would have to go."""
        if not self.ahead:
            return float(self.period_ends(period, periods)[-1])
        gaps = np.diff(self.shutdowns)
        return self.ahead[-1] + max(float(np.median(gaps)) if len(gaps) else 0, period)


@dataclass(frozen=True)
class Stakes:
    """What each unit's replacement costs at any time. Times count from now; a unit ages by its `pace` in each."""

    forecast: Forecast
    lag: Floats
    pace: Floats
    lead: Floats
    """Its lead time, or what is left of that if it is on order."""
    penalty: Floats
    """What a failure costs beyond a replacement."""
    worth: Floats
    """Of its working time."""
    unread: Floats
    """The best time if no further reading came."""
    best: Floats
    """The time that the reviews are expected to settle on. They see to the risk between the two."""

    def take(self, rows: Ints) -> Stakes:
        columns = (self.lag, self.pace, self.lead, self.penalty, self.worth, self.unread, self.best)
        return Stakes(self.forecast.take(rows), *(column[rows] for column in columns))

    def spans(self, times: Floats | float) -> Floats:
        """From each forecast's age. Never is as far as the forecast looks."""
        never, lag = np.isinf(times), self.lag
        return np.where(never, np.maximum(self.forecast.horizon, lag), lag + self.pace * np.where(never, 0, times))

    def risk(self, times: Floats | float) -> Floats:
        left, seen_to, unread = (
            self.forecast.failure_probability(self.spans(np.minimum(times, end)))
            for end in (np.inf, self.best, self.unread)
        )
        return left - (seen_to - unread)

    def loss(self, times: Floats | float) -> Floats:
        return self.penalty * self.risk(times) - self.worth * working_time(self.forecast, self.spans(times))


@dataclass(frozen=True)
class Schedule:
    limits: Limits
    slots: pd.DataFrame
    """The `start` and `end` of each, and how many units are `booked` for it."""
    lifted: float
    """From when the limits are taken to be over."""
    units: pd.DataFrame
    """By unit: its `slot` or `NO_SLOT`, the `time` of its replacement and the `best` without limits, the `added_risk`
    and `added_cost` of that difference, and whether it is left `at_risk`."""

    @property
    def cost(self) -> float:
        """What the limits add to the expected cost."""
        return float(self.units["added_cost"].sum())


def book(stakes: Stakes, overdue: Bools, limits: Limits, period: float, periods: int) -> Schedule:
    """Gives each unit a slot. The `overdue` have failed by their threshold: they go first."""
    slots, lifted = limits.slots(period, periods), limits.lifted(period, periods)
    # Times keep clear of a period's edges, so that no date can be counted to its neighbour.
    margins = _MARGIN * (slots["end"] - slots["start"]).to_numpy()
    starts, ends = slots["start"].to_numpy(), slots["end"].to_numpy() - margins
    starts = starts + margins * (starts > 0)
    size = len(overdue) if limits.capacity is None else int(limits.capacity)
    chosen, times, added = np.full(len(overdue), NO_SLOT), stakes.best.copy(), np.zeros(len(overdue))
    used = min(limits.used, size) if limits.by_period else 0
    queue = (used + np.arange(overdue.sum())) // max(size, 1)
    chosen[overdue] = np.where(queue < len(slots), queue, NO_SLOT)
    times[overdue] = np.append(starts, lifted)[chosen[overdue]]
    room = size - np.bincount(chosen[chosen != NO_SLOT], minlength=len(slots))
    room[0] -= used
    slack = 2 * float(margins.max())
    if len(rows := np.flatnonzero(~overdue & (stakes.best <= lifted))):
        options, costs = _options(stakes.take(rows), starts, ends, lifted, slack)
        ties = _TIE * stakes.penalty.max() * np.minimum(np.abs(options - stakes.best[rows, None]) / (lifted or 1), 2)
        ties[:, -1] += _TIE * stakes.penalty.max()
        chosen[rows] = cheapest((costs + ties)[:, :-1], (costs + ties)[:, -1], room)
        times[rows], added[rows] = (each[np.arange(len(rows)), chosen[rows]] for each in (options, costs))
    added_risk = np.where(overdue, 0, stakes.risk(times) - stakes.risk(stakes.best))
    late = times > stakes.best + slack
    # Where all risks are small, any wait is notable for a unit that is due already.
    at_risk = late & (overdue | (added_risk >= _NOTABLE_RISK) | (stakes.best <= stakes.lead))
    units = {"slot": chosen, "time": times, "best": stakes.best, "added_risk": added_risk, "added_cost": added}
    table = pd.DataFrame(units | {"at_risk": at_risk}, index=pd.Index(stakes.forecast.units, name="unit"))
    booked = np.bincount(chosen[chosen != NO_SLOT], minlength=len(slots))
    return Schedule(limits, slots.assign(booked=booked), lifted, table)


def cheapest(costs: Floats, without: Floats, room: Ints) -> Ints:
    """The slot for each unit, or `NO_SLOT`, at the least total cost.

    `costs` has a row per unit and a column per slot, `without` is each unit's cost with none, and `room` each slot's.
    """
    gains, chosen = costs - without[:, None], np.full(len(costs), NO_SLOT)
    units, slots = np.nonzero((gains < 0) & (room > 0))
    if not len(units):
        return chosen
    pairs = np.arange(len(units))
    members = np.append(units, len(costs) + slots), np.append(pairs, pairs)
    once = csr_array((np.ones(2 * len(pairs)), members), shape=(len(costs) + len(room), len(pairs)))
    limit = LinearConstraint(once, ub=np.append(np.ones(len(costs)), room))
    # The solver's tolerances are absolute, so the costs are brought to one size whatever the currency.
    objective = gains[units, slots] * (1e4 / -gains[units, slots].min())
    # Every corner of an assignment problem is whole, so the search for whole numbers is there only as a safeguard.
    for whole in (0, 1):
        found = milp(objective, integrality=whole, bounds=Bounds(0, 1), constraints=limit, options={"mip_rel_gap": 0})
        if found.success and np.allclose(found.x, found.x.round(), atol=1e-5):
            chosen[units[found.x > 0.5]] = slots[found.x > 0.5]
            return chosen
    raise FitError(f"No schedule was found: {found.message} Plan fewer periods, or without limits.")


def _options(stakes: Stakes, starts: Floats, ends: Floats, lifted: float, slack: float) -> tuple[Floats, Floats]:
    """Each unit's best time in each slot, and last with none, and what that costs beyond its best time of all."""

    def too_late(times: Floats | float) -> Bools:
        """A slot is not kept for a unit that is sure to have failed while it waited for it."""
        return np.asarray(
            (stakes.forecast.failure_probability(stakes.spans(times)) >= _SURE) & (times > stakes.best + slack)
        )

    starts, after = np.maximum(starts, stakes.lead[:, None]), np.maximum(lifted, stakes.lead)
    never = (stakes.loss(np.inf) < stakes.loss(after) - _TIE * stakes.penalty) | too_late(after)
    times, least = np.clip(stakes.best[:, None], starts, ends), stakes.loss(stakes.best)
    closed = (starts > ends) | np.column_stack([too_late(column) for column in times.T])
    times = np.column_stack([times, np.where(never, np.inf, after)])
    costs = np.column_stack([np.maximum(stakes.loss(column) - least, 0) for column in times.T])
    return times, np.where(np.pad(closed, ((0, 0), (0, 1))), np.inf, costs)
