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
_FREE, _BY_LEAD = 1e9, 0.01
"""The prior variances of the level, and of its change with the lead."""


@dataclass(frozen=True)
class Boosted:
    trees: tuple[HistGradientBoostingClassifier, ...]
    by_lead: Floats

    @classmethod
    def fit(cls, table: Floats, categories: list[int], smooth: Poisson, folds: Ints, rounds: int, seed: int) -> Boosted:
        """`table` ends with the lead's bin. Each fold stops the rounds of the trees that did not learn from it.

        What they say of those folds then sets the level at each lead, so that failures expected match those seen.
        """
        failed, trees, unseen = smooth.failed, [], np.zeros(len(table))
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
                unseen[held] = _START * logs[held] + model.decision_function(table[held])
        leads, centre = table[:, -1].astype(np.int64), unseen.mean()
        terms = np.column_stack([np.ones(len(leads)), np.eye(leads.max() + 1)[leads]])
        sizes = smooth.sizes * np.where(failed, 1, np.exp(unseen - centre))
        weights = Poisson.fit(terms, failed, sizes, [_FREE, *[_BY_LEAD] * (leads.max() + 1)], []).weights
        return cls(tuple(trees), weights[0] + weights[1:] - centre)

    def log_rates(self, table: Floats, by_smooth: Floats) -> Floats:
        """The trees' rates are averaged, not their logs, which would expect too few failures."""
        with single_threaded():
            votes = np.array([each.decision_function(table) for each in self.trees])
        level = self.by_lead[np.minimum(table[:, -1].astype(np.int64), len(self.by_lead) - 1)]
        return np.asarray(level + _START * by_smooth + logsumexp(votes, axis=0) - np.log(len(votes)))
