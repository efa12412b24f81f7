import numpy as np
import pytest

import prognostics as pg
from prognostics.methods.rbf_network import Network
from prognostics.simulate import compressor_fleet


def test_a_grown_network_is_the_ridge_fit_on_its_centres_and_improves_with_size():
    inputs = np.random.default_rng(0).uniform(-1, 1, (300, 2))
    targets = np.sin(2 * inputs[:, 0]) * inputs[:, 1]
    small, large = Network.grow(inputs, targets, np.array([4, 30]), 0.65)
    hidden = np.exp(-np.square(inputs[:, None] - large.centres).sum(axis=2) / (2 * 0.65**2))
    design = np.column_stack([np.ones(300), hidden])
    weights = np.linalg.solve(design.T @ design + 1e-3 * np.eye(31), design.T @ targets)
    np.testing.assert_allclose(large(inputs), design @ weights, atol=1e-6)
    assert np.std(large(inputs) - targets) < 0.03 < np.std(small(inputs) - targets)


def test_its_bands_hold_on_unseen_units_and_narrow_towards_failure():
    model, unseen = pg.fit(compressor_fleet(50, 0, 0), "rbf-network"), compressor_fleet(60, 0, 0, seed=1)
    widths = []
    for share in (0.3, 0.9):
        forecast, truth = model.predict(unseen.until(share * unseen.ends)), (1 - share) * unseen.ends
        low, high = forecast.quantile(0.05), forecast.quantile(0.95)
        assert ((low <= truth) & (truth <= high)).mean() >= 0.8
        widths.append(np.median(high - low))
    assert widths[1] < widths[0] / 3


def test_it_says_how_many_failures_it_needs():
    with pytest.raises(pg.PrognosticsError, match="3 or more failed units"):
        pg.fit(compressor_fleet(2, 0, 5), "rbf-network")
