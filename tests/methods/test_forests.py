"""The tree kernels against scikit-learn's, which follow the same papers."""

import numpy as np
import pytest
from scipy.special import expit
from sklearn.ensemble import ExtraTreesRegressor, HistGradientBoostingClassifier, HistGradientBoostingRegressor

from prognostics.methods.forests.boosted import Booster
from prognostics.methods.forests.growing import Shape
from prognostics.methods.forests.randomised import Forest

SIZES = np.array([9, 9, 7, 21])
SHAPE = Shape(rate=0.2, leaves=6, depth=4, leaf_rows=40, ridge=2.0, tried=1.0)
THEIRS = {
    "learning_rate": 0.2,
    "max_leaf_nodes": 6,
    "max_depth": 4,
    "min_samples_leaf": 40,
    "l2_regularization": 2.0,
    "early_stopping": False,
}


def coded(seed, rows=3000):
    """The second feature is sometimes blank, and the third is a category."""
    random = np.random.default_rng(seed)
    codes = np.column_stack([random.integers(low, size, rows) for low, size in zip((1, 0, 1, 1), SIZES, strict=True)])
    signal = (codes[:, 0] > 4) * codes[:, 3] / 10 + 0.8 * (codes[:, 1] == 0) + np.isin(codes[:, 2], (2, 5)) - 1.5
    return codes.astype(np.int16), signal, random


def with_blanks(codes):
    return np.where(codes == 0, np.nan, codes)


@pytest.mark.parametrize("seed", range(2))
def test_boosted_means_are_scikit_learns(seed):
    codes, signal, random = coded(seed)
    targets = signal + random.normal(0, 0.5, len(codes))
    theirs = HistGradientBoostingRegressor(max_iter=15, **THEIRS).fit(with_blanks(codes), targets)
    ours = Booster.for_means(codes, SIZES, targets, SHAPE, 15, seed)
    np.testing.assert_allclose(ours.at(codes), theirs.predict(with_blanks(codes)), atol=1e-5)


@pytest.mark.parametrize("seed", range(2))
def test_boosted_odds_are_scikit_learns_with_weights_and_categories(seed):
    codes, signal, random = coded(seed)
    events, held = random.random(len(codes)) < expit(2 * signal), np.arange(len(codes)) % 4 == 0
    weights = random.uniform(0.8, 1.2, len(codes))
    ours = Booster.for_odds(codes, SIZES, [2], events, weights, held, SHAPE, 8, seed)
    theirs = HistGradientBoostingClassifier(max_iter=8, categorical_features=[2], **THEIRS)
    theirs.fit(with_blanks(codes[~held]), events[~held], weights[~held])
    np.testing.assert_allclose(ours.at(codes), theirs.decision_function(with_blanks(codes)), atol=1e-5)


def test_boosting_stops_on_noise():
    codes, _, random = coded(0)
    events, held = random.random(len(codes)) < 0.3, np.arange(len(codes)) % 4 == 0
    assert len(Booster.for_odds(codes, SIZES, [2], events, np.ones(len(codes)), held, SHAPE, 500, 0).links) < 30


@pytest.mark.parametrize("rising", [True, False])
def test_a_sweep_along_time_equals_a_walk_for_each_row(rising):
    codes, signal, random = coded(1)
    booster = Booster.for_means(codes, SIZES, signal + codes[:, 2] * codes[:, 3] / 50, SHAPE, 30, 0)
    rows = np.repeat(random.integers(0, len(codes), 40), 12)
    moving = random.integers(1, SIZES[2:], (40, 12, 2)).astype(np.int16)
    moving = (np.sort(moving, axis=1) if rising else moving).reshape(-1, 2)
    expected = booster.at(np.hstack([codes[rows, :2], moving]))
    np.testing.assert_allclose(booster.along(codes[:, :2], rows, moving), expected, atol=1e-12)


def test_a_randomised_forest_errs_as_scikit_learns_does():
    random = np.random.default_rng(0)
    table, unseen = random.normal(5, 2, (2, 1000, 7))
    weights = random.uniform(0.2, 1, len(table))

    def truth(rows):
        return np.sin(rows[:, 0]) + rows[:, 1] * (rows[:, 2] > 5) / 3

    targets = truth(table) + random.normal(0, 0.3, len(table))
    ours = Forest.fit(table, targets, weights, 150, 4, 3, 0).votes(unseen)
    forest = ExtraTreesRegressor(150, min_samples_leaf=3, max_features=4, random_state=0).fit(table, targets, weights)
    theirs = np.array([tree.predict(unseen) for tree in forest.estimators_])
    errors = [np.std(votes.mean(axis=0) - truth(unseen)) for votes in (ours, theirs)]
    assert errors[0] == pytest.approx(errors[1], rel=0.05)
    assert ours.std(axis=0).mean() == pytest.approx(theirs.std(axis=0).mean(), rel=0.05)


def test_each_leaf_is_the_weighted_mean_of_enough_rows():
    random = np.random.default_rng(1)
    table = np.column_stack([np.zeros(300), random.integers(0, 3, 300), 1e9 + random.normal(size=300)])
    targets, weights = random.normal(size=300), random.uniform(0.1, 1, 300)
    forest = Forest.fit(table, targets, weights, 5, 2, 4, 0).votes(table)
    assert len(np.unique(forest)) > 30
    for votes in forest:
        values, leaves, counts = np.unique(votes, return_inverse=True, return_counts=True)
        assert counts.min() >= 4
        means = np.bincount(leaves, weights * targets) / np.bincount(leaves, weights)
        np.testing.assert_allclose(values, means, atol=1e-6)
