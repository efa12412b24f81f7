"""Wang's (2010) case study on FD004. Run with -s to see the figures of docs/papers.md."""

import numpy as np
import pytest

import prognostics as pg
from prognostics.evaluation import Scoring, Trial, measure
from prognostics.methods.history import History
from prognostics.methods.model import Model

pytestmark = pytest.mark.long

SENSORS = (2, 3, 4, 7, 8, 9, 11, 12, 13, 14, 15, 20, 21)
SIGNAL_TO_NOISE = (0.731, 0.734, 0.836, 0.896, 0.753, 0.894, 0.874, 0.905, 0.755, 0.901, 0.913, 0.700, 0.699)
REGIMES = [(0, 0, 100), (10, 0.25, 100), (20, 0.7, 100), (25, 0.62, 60), (35, 0.84, 100), (42, 0.84, 100)]
THESIS_SETTINGS = {"features": "components", "smoother": "kernel", "width": 0.03, "recency": 0.3}


@pytest.fixture(scope="module")
def study(datasets):
    fleet = pg.read_fleet(datasets / "cmapss" / "train_FD004.txt.gz", status="failed")
    return History.prepare(fleet.take(range(150))), fleet.take(range(150, 249))


def total(study, method, **options):
    history, unseen = study
    ages = {unit: np.arange(50, end - 9, 5) for unit, end in zip(unseen.units, unseen.ends, strict=True)}
    trial = Trial.of(Model.fit(pg.METHODS[method], history, options).predict(unseen, at=ages), unseen)
    names = ("acceptable", "relative_accuracy", "convergence", "total", "coverage")
    figures = {name: measure(trial, name, Scoring(window=80)) for name in names}
    print(f"\n{method} {options}:", ", ".join(f"{name} {value:.3f}" for name, value in figures.items()))
    return figures["total"]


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
    assert health.signals == tuple(f"sensor_{number}" for number in SENSORS)
    agreement = np.corrcoef(health.signal_to_noise, SIGNAL_TO_NOISE)[0, 1]
    print(f"{health.significant} components; signal-to-noise correlates {agreement:.2f} with the thesis's")
    assert agreement > 0.95


def test_similarity_reaches_the_thesis_and_beats_the_network(study):
    similarity, network = total(study, "similarity"), total(study, "rbf-network")
    assert similarity >= 0.753
    assert 0.515 <= network < similarity


def test_acceleration_is_the_best_distance(study):
    totals = {
        name: total(study, "similarity", distance=name, **THESIS_SETTINGS) for name in ("acceleration", "lag", "both")
    }
    assert totals["acceleration"] > max(totals["lag"], totals["both"])
