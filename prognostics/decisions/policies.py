"""How past lives would have ended under a policy of replacement, counting each for as long as it was watched."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from prognostics.arrays import Bools, Floats, Ints
from prognostics.decisions.replacement import Costs
from prognostics.life import Lifetimes
from prognostics.life.censored import product_limit
from prognostics.life.risk_sets import RiskSets

# Past the age to which only this share of units is still followed, a few of them would carry the whole result.
_LEAST_FOLLOWED = 0.1


@dataclass(frozen=True)
class Past:
    """The lives that policies are played on."""

    sets: RiskSets

    @property
    def lives(self) -> Lifetimes:
        return self.sets.lives

    @cached_property
    def limit(self) -> float:
        """The age beyond which too few units were followed. Every policy replaces there at the latest."""
        lives, sets = self.lives, self.sets
        if not lives.entries.any():
            ages, followed = product_limit(lives.ends, ~lives.failed, lives.weights)
            return float(min(ages[followed < _LEAST_FOLLOWED], default=math.inf))
        followed = np.where(sets.thin, 0, sets.at_risk / np.maximum(np.append(1, sets.survival[:-1]), 0.01))
        last = np.flatnonzero(followed >= _LEAST_FOLLOWED * followed.max())[-1]
        return math.inf if sets.survival[last] <= 0.01 else float(sets.ages[last])

    def play(self, planned: Floats) -> Outcome:
        """The outcome of replacing each unit at its planned age.

        A policy waits while too few units are watched. A unit that it would have replaced before its entry would not
        have been there to watch, and is at risk for no time at all.
        """
        lives, sets = self.lives, self.sets
        planned = np.minimum(planned, self.limit)
        watched = np.flatnonzero(~sets.thin[1:])
        if sets.thin.any() and len(watched):
            span = np.minimum(np.searchsorted(sets.ages[watched + 1], planned, side="right"), len(watched) - 1)
            after_thin = sets.thin[watched[span]] & (planned <= sets.ages[watched[span]])
            planned = np.where(after_thin, np.nextafter(sets.ages[watched[span]], np.inf), planned)
        there = (planned > lives.entries) | (lives.entries == 0)
        fails, exits = there & lives.failed & (lives.ends <= planned), np.minimum(planned, lives.ends)
        ages = np.union1d(exits[there], sets.ages[sets.thin & (sets.ages < exits[there].max(initial=0))])
        entered = np.where(lives.entries > 0, np.searchsorted(ages, lives.entries, side="right"), 0)
        spans = np.searchsorted(sets.ages, ages)
        return Outcome(
            ages=ages,
            thin=sets.thin[spans],
            bridged=-np.expm1(-np.diff(np.interp(ages, sets.ages, np.cumsum(sets.bridged)), prepend=0)),
            entered=np.where(there, entered, len(ages)),
            places=np.where(there, np.searchsorted(ages, exits), len(ages)),
            failed=fails,
            replaced=there & ~fails & (planned <= lives.ends),
            weights=lives.weights * there,
        )


@dataclass(frozen=True)
class Outcome:
    """How each life ends under a policy. One that was suspended before the policy acted is neither kind of end."""

    ages: Floats
    thin: Bools
    bridged: Floats
    """The chance of failing in the thin part of the span up to each age."""
    entered: Ints
    """The first position in `ages` at which each life is at risk."""
    places: Ints
    """Each life's end, as a position in `ages`."""
    failed: Bools
    replaced: Bools
    weights: Floats

    def estimate(self, factors: Floats | None = None) -> tuple[float, float]:
        """The share of lives that end in failure, and their mean length, after Aalen and Johansen."""
        weights = self.weights if factors is None else self.weights * factors

        def total(places: Ints, counts: Floats) -> Floats:
            return np.asarray(np.bincount(places, counts, len(self.ages) + 1)[:-1], dtype=np.float64)

        not_yet = np.append(total(self.entered, weights)[1:], 0)
        at_risk = np.maximum(np.cumsum((total(self.places, weights) - not_yet)[::-1])[::-1], 1e-9)
        failing, replacing = (
            np.where(self.thin, 0, total(self.places, weights * kind) / at_risk) * (1 - self.bridged)
            for kind in (self.failed, self.replaced)
        )
        failing += self.bridged
        working = np.append(1, np.cumprod(np.maximum(1 - failing - replacing, 0))[:-1])
        return float(working @ failing), max(float(working @ np.diff(self.ages, prepend=0)), 1e-300)

    def cost_rate(self, costs: Costs) -> float:
        share, life = self.estimate()
        return float(costs.of_life(share) / life)
