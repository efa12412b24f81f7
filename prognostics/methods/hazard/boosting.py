"""Boosted trees find what the smooth model misses: thresholds, and inputs that matter only together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp
from sklearn.ensemble import HistGradientBoostingClassifier

from prognostics.arrays import Floats, Ints
from prognostics.methods.hazard.poisson import Poisson
from prognostics.parallel import single_threaded

FOLDS = 4

# The smooth model adds up warnings that go together, and so overshoots: the trees start from half of it.
_START = 0.5
# The more the working moments outweigh the failures, the nearer the logistic loss comes to the Poisson one.
_WORKING_PER_FAILURE = 20.0
_FREE, _LEVEL, _SAY = 1e9, 0.02, 0.25
"""The prior variances of the level, of its change with the lead, and of the trees' say."""
_MOST_SAY = 1.5


@dataclass(frozen=True)
class Boosted:
    trees: tuple[HistGradientBoostingClassifier, ...]
    shift: float
    """It puts the trees' log rate on the smooth model's scale."""
    says: Floats
    """By lead: how far to go from the smooth model to the trees."""
    levels: Floats

    @classmethod
    def fit(
        cls, table: Floats, categories: list[int], smooth: Poisson, folds: Ints, rounds: int, seed: int
    ) -> tuple[Boosted, Floats]:
        """`table` ends with the lead's bin. Each fold stops the rounds of the trees that did not learn from it.

        What they say of those folds then sets their say and the level at each lead. Rounds that sharpen the near future
        can be noise in the far one. It comes with the log rates of the rows, each by models that never saw its fold.
        """
        failed, trees, (by_smooth, by_trees) = smooth.failed, [], np.zeros((2, len(table)))
        for number in range(FOLDS):
            held, logs = folds == number, smooth.without(folds == number).log_rates
            # With working moments weighted by a start, the odds of a failure are the hazard over that start.
            weights = smooth.sizes * np.where(failed, 1, np.exp(_START * (logs - logs.mean())))
            weights[~failed] *= _WORKING_PER_FAILURE * weights[failed].sum() / weights[~failed].sum()
            model = HistGradientBoostingClassifier(
                learning_rate=0.1,
                max_iter=rounds,
                max_depth=4,
                min_samples_leaf=40,
                l2_regularization=3.0,
                max_features=0.4,
                categorical_features=categories or None,
                early_stopping=True,
                n_iter_no_change=10,
                random_state=(seed + number) % 2**32,
            )
            # scikit-learn cannot bin a feature that is all blank.
            learned = np.where(np.isnan(table[~held]).all(axis=0), 0, table[~held])
            checked = {"X_val": table[held], "y_val": failed[held], "sample_weight_val": weights[held]}
            with single_threaded():
                trees.append(model.fit(learned, failed[~held], weights[~held], **checked))
                by_smooth[held], by_trees[held] = logs[held], _START * logs[held] + model.decision_function(table[held])
        at_risk, leads = smooth.sizes * ~failed, table[:, -1].astype(np.int64)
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
        return cls(tuple(trees), shift, says, levels), by_smooth + says[leads] * moves + levels[leads]

    def log_rates(self, table: Floats, by_smooth: Floats) -> Floats:
        """The trees' rates are averaged, not their logs, which would expect too few failures."""
        with single_threaded():
            votes = np.array([each.decision_function(table) for each in self.trees])
        leads = np.minimum(table[:, -1].astype(np.int64), len(self.says) - 1)
        moves = self.says[leads] * (votes + self.shift - (1 - _START) * by_smooth)
        return np.asarray(by_smooth + self.levels[leads] + logsumexp(moves, axis=0) - np.log(len(votes)))
