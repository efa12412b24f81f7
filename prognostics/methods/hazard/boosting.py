"""Boosted trees find what the smooth model misses: thresholds, and inputs that matter only together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from prognostics.arrays import Floats, Ints
from prognostics.methods.forests.boosted import Booster
from prognostics.methods.forests.growing import Codes, Shape
from prognostics.methods.hazard.clock import Clock
from prognostics.methods.hazard.inputs import Feature
from prognostics.methods.hazard.poisson import Poisson

FOLDS = 4

# The smooth model adds up warnings that go together, and so overshoots: the trees start from half of it.
_START = 0.5
# The more the working moments outweigh the failures, the nearer the logistic loss comes to the Poisson one.
_WORKING_PER_FAILURE = 20.0
_FREE, _LEVEL, _SAY = 1e9, 0.02, 0.25
"""The prior variances of the level, of its change with the lead, and of the trees' say."""
_MOST_SAY = 1.5
_SHAPE = Shape(rate=0.1, leaves=16, depth=4, leaf_rows=40, ridge=3.0, tried=0.4)


@dataclass(frozen=True)
class Boosted:
    trees: tuple[Booster, ...]
    round_ages: int
    shift: float
    """It puts the trees' log rate on the smooth model's scale."""
    says: Floats
    """By lead: how far to go from the smooth model to the trees."""
    levels: Floats

    @classmethod
    def fit(
        cls,
        features: tuple[Feature, ...],
        clock: Clock,
        codes: Floats,
        bins: tuple[Ints, Ints],
        smooth: Poisson,
        folds: Ints,
        rounds: int,
        seed: int,
    ) -> tuple[Boosted, Floats]:
        """Each fold stops the rounds of the trees that did not learn from it.

        What they say of those folds then sets their say and the level at each lead. Rounds that sharpen the near future
        can be noise in the far one. It comes with the log rates of the rows, each by models that never saw its fold.
        """
        round_ages, leads = len(clock.rounds.stops), bins[1]
        table = np.hstack([_unit_codes(codes), _time_codes(bins, round_ages)])
        sizes = 1 + np.array([*(each.size for each in features), round_ages + len(clock.ages), len(clock.leads)])
        categories = [place for place, feature in enumerate(features) if not feature.bins]
        failed, trees, (by_smooth, by_trees) = smooth.failed, [], np.zeros((2, len(table)))
        for number in range(FOLDS):
            held, logs = folds == number, smooth.without(folds == number).log_rates
            # With working moments weighted by a start, the odds of a failure are the hazard over that start.
            weights = smooth.sizes * np.where(failed, 1, np.exp(_START * (logs - logs.mean())))
            weights[~failed] *= _WORKING_PER_FAILURE * weights[failed].sum() / weights[~failed].sum()
            trees.append(
                Booster.for_odds(table, sizes, categories, failed, weights, held, _SHAPE, rounds, seed + number)
            )
            by_smooth[held], by_trees[held] = logs[held], _START * logs[held] + trees[-1].at(table[held])
        at_risk = smooth.sizes * ~failed
        shift = float(np.log(smooth.sizes @ failed) - logsumexp(by_trees, b=at_risk))
        by_trees += shift
        is_lead, count = np.eye(leads.max() + 1)[leads], leads.max() + 1

        def fitted(start: Floats, terms: list[Floats], variances: list[float]) -> Floats:
            sizes, variances = smooth.sizes * np.where(failed, 1, np.exp(start)), [_FREE, *[_LEVEL] * count, *variances]
            return Poisson.fit(
                np.column_stack([np.ones(len(leads)), is_lead, *terms]), failed, sizes, variances, []
            ).weights

        moves = by_trees - by_smooth
        says = np.clip(1 + fitted(by_trees, [is_lead * moves[:, None]], [_SAY] * count)[-count:], 0, _MOST_SAY)
        levels = fitted(by_smooth + says[leads] * moves, [], [])
        levels = levels[0] + levels[1:]
        return cls(tuple(trees), round_ages, shift, says, levels), by_smooth + says[leads] * moves + levels[leads]

    def log_rates(self, codes: Floats, rows: Ints, bins: tuple[Ints, Ints], by_smooth: Floats) -> Floats:
        """The trees' rates are averaged, not their logs, which would expect too few failures."""
        fixed, moving = _unit_codes(codes), _time_codes(bins, self.round_ages)
        votes = np.array([each.along(fixed, rows, moving) for each in self.trees])
        leads = np.minimum(bins[1], len(self.says) - 1)
        moves = self.says[leads] * (votes + self.shift - (1 - _START) * by_smooth)
        return np.asarray(by_smooth + self.levels[leads] + np.log(np.exp(moves.clip(-700, 700)).mean(axis=0)))


def _unit_codes(codes: Floats) -> Codes:
    return np.asarray(np.fmax(codes + 1, 0).astype(np.int16))


def _time_codes(bins: tuple[Ints, Ints], round_ages: int) -> Codes:
    return np.column_stack([bins[0] + round_ages + 1, bins[1] + 1]).astype(np.int16)
