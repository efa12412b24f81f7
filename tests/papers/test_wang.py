"""Wang's (2010) case study on FD004. `tests.benchmarks.wang` prints the tables of docs/papers.md at full size."""

import numpy as np
import pytest

from prognostics.evaluation import measure
from prognostics.methods.history import History
from tests.benchmarks import wang

pytestmark = pytest.mark.long

SIGNAL_TO_NOISE = (0.731, 0.734, 0.836, 0.896, 0.753, 0.894, 0.874, 0.905, 0.755, 0.901, 0.913, 0.700, 0.699)
REGIMES = [(0, 0, 100), (10, 0.25, 100), (20, 0.7, 100), (25, 0.62, 60), (35, 0.84, 100), (42, 0.84, 100)]


@pytest.fixture(scope="module")
def study(datasets):
    teaching, unseen = wang.engines(datasets)
    return History.prepare(teaching), unseen


def test_it_finds_the_same_regimes_and_sensors(study):
    history = study[0]
    health, settings = (
        history.health,
        history.fleet.values[:, [history.fleet.columns.index(f"setting_{i}") for i in (1, 2, 3)]],
    )
    columns = [history.fleet.columns.index(name) for name in health.conditions.regimes.columns]
    regime = health.conditions.regimes.assign(history.fleet.values[:, columns])
    centres = sorted(settings[regime == number].mean(axis=0).tolist() for number in range(regime.max() + 1))
    print("\n", np.round(centres, 2).tolist(), health.signals, health.signal_to_noise.round(2))
    np.testing.assert_allclose(centres, REGIMES, atol=0.01)
    assert health.signals == tuple(f"sensor_{number}" for number in wang.SENSORS)
    agreement = np.corrcoef(health.signal_to_noise, SIGNAL_TO_NOISE)[0, 1]
    print(f"{health.significant} components; signal-to-noise correlates {agreement:.2f} with the thesis's")
    assert agreement > 0.95


def test_similarity_reaches_the_thesis_under_either_window_and_beats_the_network(study):
    similarity, network = (wang.figures(wang.trial(*study, method)) for method in ("similarity", "rbf-network"))
    assert min(similarity["acceptable"], similarity["acceptable, 104"]) >= 14 / 19
    assert min(similarity["total"], similarity["total, all at 104"]) >= 0.753
    assert similarity["mae, last 200"] < 20.8
    assert similarity["rmse, last 200"] < 32.0
    assert 0.515 <= network["total"] < similarity["total"]


def test_acceleration_is_the_best_distance(study):
    history, unseen = study[0], study[1].take(range(50))
    trials = {name: wang.trial(history, unseen, "similarity", {"distance": name}, 7) for name in wang.DISTANCES}
    totals = {name: measure(trial, "total", wang.SCORING) for name, trial in trials.items()}
    assert totals["acceleration"] > max(totals["lag"], totals["both"])
