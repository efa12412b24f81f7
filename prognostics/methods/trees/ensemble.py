"""Two kinds of tree ensemble, each on the target that suits it. Times are in typical lives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor, HistGradientBoostingRegressor

from prognostics.arrays import Floats
from prognostics.parallel import single_threaded

OFFSET = 0.05
"""Estimates are of log(RUL + OFFSET): relative far from failure, absolute close to it."""

_FEATURES_TRIED = 30


@dataclass(frozen=True)
class Randomised:
    """Extremely randomised trees on about log(life / age), which carries over between short lives and long ones."""

    forest: ExtraTreesRegressor

    @classmethod
    def fit(cls, table: Floats, rul: Floats, trees: int, seed: int) -> Randomised:
        ages, tried = table[:, 0], min(_FEATURES_TRIED, table.shape[1] // 2)
        forest = ExtraTreesRegressor(trees, min_samples_leaf=3, max_features=tried, random_state=seed)
        targets = np.log((rul + _floor(ages)) / (ages + OFFSET)).astype(np.float32)
        # A long life has more rows than a short one, but is no more evidence.
        return cls(forest.fit(table, targets, (1 / (ages + rul + OFFSET)).astype(np.float32)))

    def estimate(self, table: Floats) -> Floats:
        """Per row, the estimate and how much the trees disagree on it."""
        # Tree by tree, which spares the forest's checks and job scheduling on every small batch.
        ages, single = table[:, 0], np.ascontiguousarray(table, dtype=np.float32)
        ratios = np.array([tree.predict(single, check_input=False) for tree in self.forest.estimators_])

        def log_rul(ratios: Floats) -> Floats:
            return np.asarray(np.log(np.maximum(np.exp(ratios) * (ages + OFFSET) - _floor(ages), 0) + OFFSET))

        return np.column_stack([log_rul(ratios.mean(axis=0)), log_rul(ratios).std(axis=0)])


@dataclass(frozen=True)
class Boosted:
    """Gradient boosting on the log of the RUL itself, which spends its effort on the near horizon."""

    model: HistGradientBoostingRegressor

    @classmethod
    def fit(cls, table: Floats, rul: Floats, rounds: int, seed: int) -> Boosted:
        model = HistGradientBoostingRegressor(
            learning_rate=min(8 / rounds, 0.5),
            max_iter=rounds,
            max_leaf_nodes=12,
            min_samples_leaf=20,
            max_features=0.3,
            max_bins=63,
            early_stopping=False,
            random_state=seed,
        )
        with single_threaded():
            return cls(model.fit(table, np.log(rul + OFFSET).astype(np.float32)))

    def estimate(self, table: Floats) -> Floats:
        with single_threaded():
            return np.asarray(self.model.predict(table))


def _floor(ages: Floats) -> Floats:
    return OFFSET / 5 + ages / 10
