"""Ages as they are booked: at zero, or in whole months or years."""

from dataclasses import replace

import numpy as np

from prognostics.errors import OptionError
from prognostics.facts import booking_step
from prognostics.fleet import Fleet
from prognostics.life.lifetimes import Lifetimes

UP, DOWN = "up", "down"

_INSTANT = 1e-9


def with_ages_of_zero(fleet: Fleet) -> tuple[Fleet, tuple[str, ...]]:
    """With a failure at zero as one before the youngest age on record, and a note if there is any.

    A running unit that has only just entered gets an instant at risk, which keeps it among those that may yet fail.
    """
    entries, ends = fleet.entries, fleet.ends
    at_once, fresh = fleet.failed & (ends == 0), fleet.has_status("running") & (ends == entries)
    if not (ends > entries).any() or not (at_once | fresh).any():
        return fleet, ()
    youngest = ends[ends > 0].min()
    ends = np.select([at_once, fresh], [youngest, ends + _INSTANT * np.maximum(ends, youngest)], ends)
    stated = None if fleet.facts.entries is None and not entries.any() else entries
    changed = replace(fleet, ends=ends).with_facts(last_ok=np.where(at_once, 0, fleet.last_ok), entries=stated)
    note = f"Failures at an age of zero count as failures before the youngest age on record: {at_once.sum():,}."
    return changed, (note,) if at_once.any() else ()


def step_of(lives: Lifetimes) -> float:
    """The step in which failures are booked, if most share their age with another; else zero."""
    ages = lives.ends[lives.failed & np.isnan(lives.last_ok)]
    return booking_step(ages) if len(ages) > 1 else 0.0


def as_rounded(lives: Lifetimes, how: str) -> Lifetimes:
    """With each failure somewhere in the step that ends at its age (up), or that begins there (down)."""
    if how not in (UP, DOWN):
        raise OptionError(f'Ages cannot be rounded "{how}". Choose {UP} or {DOWN}.')
    exact, gaps = lives.failed & np.isnan(lives.last_ok), np.diff(np.unique(np.append(0, lives.ends)))
    step = step_of(lives) or float(gaps[gaps > 10 * _INSTANT * lives.ends.max()].min())
    if how == UP:
        return replace(lives, last_ok=np.where(exact, np.maximum(lives.ends - step, lives.entries), lives.last_ok))
    # A survivor is on average half a step older than its completed steps, unless watching stopped as a step began.
    stopped = lives.ends > lives.ends[exact].max(initial=0)
    ends = lives.ends + step * np.select([exact, lives.failed | stopped], [1, 0], 0.5)
    return replace(lives, ends=ends, last_ok=np.where(exact, lives.ends, lives.last_ok))
