"""How the members' forecasts become one: a blend of those that follow wear, a mixture of failure rates, or both."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from prognostics.arrays import Bools, Floats, Ints
from prognostics.auto.blend import OFFSET_IN_LIVES, Blend
from prognostics.auto.mixture import Mixture, support
from prognostics.evaluation import Backtest, Trial
from prognostics.evaluation.calibration import STAGES, Calibration
from prognostics.evaluation.leaderboard import REFERENCE
from prognostics.methods.history import History
from prognostics.parallel import one_blas_thread, run_here

Learned = TypeVar("Learned")
Quantiles = Mapping[str, Floats]
"""By member."""

_BLEND = ""
_CLEAR_SUPPORT = 2.0
_LEAST_SHARE = 0.05


@dataclass(frozen=True)
class Blended:
    names: tuple[str, ...]
    blend: Blend
    calibration: Calibration

    @classmethod
    def weighted(cls, weights: Mapping[str, float], history: History) -> Blended:
        """With the same weights at every stage of life, and no calibration."""
        offset, given = OFFSET_IN_LIVES * history.typical_life, np.array(list(weights.values()))
        blend = Blend(np.tile(given / given.sum(), (len(STAGES), 1)), offset, history.horizon)
        return cls(tuple(weights), blend, Calibration.none(offset))

    @classmethod
    def fit(cls, members: Quantiles, outcomes: Trial, history: History) -> Blended:
        stack, offset = np.array(list(members.values())), OFFSET_IN_LIVES * history.typical_life
        blend = Blend.fit(stack, outcomes, offset, history.horizon)
        blended = outcomes.with_quantiles(blend.apply(stack, outcomes.forecast.ages))
        return cls(tuple(members), blend, Calibration.fit(blended, offset))

    def apply(self, members: Quantiles, ages: Floats) -> Floats:
        quantiles = self.blend.apply(np.array([members[name] for name in self.names]), ages)
        answered = ~np.isnan(quantiles.sum(axis=1))
        quantiles[answered] = self.calibration.apply(quantiles[answered], ages[answered], self.blend.horizon)
        return quantiles


@dataclass(frozen=True)
class Combination:
    blended: Blended | None
    mixture: Mixture | None = None
    parts: tuple[str, ...] = (_BLEND,)
    """What the mixture adds up: members by name, and perhaps the blend."""

    @property
    def names(self) -> tuple[str, ...]:
        blended = self.blended.names if self.blended else ()
        return tuple(dict.fromkeys([*blended, *(part for part in self.parts if part != _BLEND)]))

    def apply(self, members: Quantiles, ages: Floats) -> Floats:
        """`members` includes the reference, which stands in for a part of the mixture that has no answer."""
        known = {**members, _BLEND: self.blended.apply(members, ages)} if self.blended else members
        if self.mixture is None:
            return known[_BLEND]
        parts = np.array([known[part] for part in self.parts])
        return self.mixture.apply(np.where(np.isnan(parts), members[REFERENCE], parts))

    def weights(self, members: Quantiles | None = None, ages: Floats | None = None) -> dict[str, Floats]:
        """How much each member counts: in each of these forecasts, or else in one entry, over all stages of life."""
        count = 1 if ages is None else len(ages)
        shares = dict(zip(self.parts, self.mixture.shares if self.mixture else [1.0], strict=True))
        found = {name: np.full(count, shares.get(name, 0.0)) for name in self.names}
        if self.blended:
            blend, names = self.blended.blend, self.blended.names
            within = blend.weights.mean(axis=0, keepdims=True)
            if members is not None and ages is not None:
                within = blend.row_weights(np.array([members[name] for name in names]), ages)
            found |= {name: found[name] + shares[_BLEND] * own for name, own in zip(names, within.T, strict=True)}
        return found


@one_blas_thread
def combine(
    backtest: Backtest, blended: Sequence[str], mixed: Sequence[str], history: History, folds: Ints, name: str
) -> tuple[Combination, Trial]:
    """The combination, and its forecasts for each fold when learned from the other folds alone.

    The methods to be `mixed` are added to the blend only where the backtest clearly supports that.
    """
    trials = {each: backtest.scored(each) for each in [*blended, *mixed]}
    known, first = {each: trial.forecast.quantiles for each, trial in trials.items()}, next(iter(trials.values()))
    forecast = replace(first.forecast, method=name, horizon=history.horizon, cautions=())
    outcomes, span = replace(first, forecast=forecast, by_age=None), first.lifetimes.usual_horizon

    def crossed(learn: Callable[[Bools], Learned], apply: Callable[[Learned, Bools], Floats]) -> tuple[Learned, Floats]:
        quantiles, held_out = np.empty(forecast.quantiles.shape), [folds == number for number in np.unique(folds)]
        whole, *parts = run_here(learn, [np.ones(len(folds), dtype=np.bool_), *(~rows for rows in held_out)])
        for learned, rows in zip(parts, held_out, strict=True):
            quantiles[rows] = apply(learned, rows)
        return whole, quantiles

    def members(rows: Bools) -> Quantiles:
        return {each: known[each][rows] for each in blended}

    def mix(parts: Sequence[str]) -> tuple[Mixture, Floats]:
        stack = np.array([known[part] for part in parts])
        return crossed(
            lambda rows: Mixture.fit(stack[:, rows], outcomes.take(rows), span),
            lambda mixture, rows: mixture.apply(stack[:, rows]),
        )

    blend = None
    if blended:
        blend, known[_BLEND] = crossed(
            lambda rows: Blended.fit(members(rows), outcomes.take(rows), history),
            lambda learned, rows: learned.apply(members(rows), forecast.ages[rows]),
        )
    if mixed:
        parts = [*[_BLEND] * bool(blended), *mixed]
        shares = Mixture.fit(np.array([known[part] for part in parts]), outcomes, span).shares
        parts = [part for part, share in zip(parts, shares, strict=True) if share >= _LEAST_SHARE]
        mixture, quantiles = mix(parts)
        if not blended or _gain(quantiles, known[_BLEND], outcomes, span) > _CLEAR_SUPPORT:
            chosen = Combination(blend if _BLEND in parts else None, mixture, tuple(parts))
            return chosen, outcomes.with_quantiles(quantiles)
    return Combination(blend), outcomes.with_quantiles(known[_BLEND])


def _gain(quantiles: Floats, rival: Floats, outcomes: Trial, span: float) -> float:
    own, other = (support(each[None], outcomes, span, as_given=True) for each in (quantiles, rival))
    return own - other
