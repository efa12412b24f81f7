"""Table 1 of Preusche, Anger and Klingauf. Run with -s to see the figures in docs/papers.md."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import prognostics as pg
from prognostics.evaluation import measure
from prognostics.simulate.preusche import SIGNAL, THRESHOLD, exponential_fleet

PAPER_MAPE = pd.Series({"gp-ukf": 12.07, "gp-imm": 13.12, "gp-particle": 11.80})
METRICS = {"MAPE": "mape", "MAD": "mad", "PH": "normalised_horizon", "PP": "precision"}


@cache
def table_one(seed):
    """A pool of 40 units: learn from 1, 2, ... 15 of them, and test on the other 25."""
    pool, columns = exponential_fleet(40, seed), {}
    for method in PAPER_MAPE.index:
        history, test = pool.take(range(15)), pool.take(range(15, 40))
        curve = pg.learning_curve(history, method, SIGNAL, THRESHOLD, sizes=range(1, 16), test=test)
        assert list(curve.trials) == list(range(1, 16))
        ratings = {name: curve.rating(metric) for name, metric in METRICS.items()}
        kinds = enumerate(("median", "spread"))
        columns[method] = {f"{name} {kind}": ratings[name][i] for i, kind in kinds for name in METRICS}
        columns[method]["coverage, 15 units"] = measure(curve.trials[15], "coverage")
    return pd.DataFrame(columns)


def test_the_simulator_gives_lives_of_about_a_hundred_steps():
    fleet = exponential_fleet(100)
    assert 90 < np.median(fleet.ends) < 105
    assert (fleet.values[fleet.offsets[1:] - 1] >= THRESHOLD).all()


@pytest.mark.long
def test_table_one_on_the_simulators_default_pool():
    print(f"\n{table_one(0).round(2)}")
    assert (table_one(0).loc["MAPE median"] <= PAPER_MAPE).all()


@pytest.mark.long
def test_table_one_over_several_pools():
    """One pool of 40 is a small sample, for the paper as for us. This shows how much the figures depend on it."""
    tables = pd.concat({seed: table_one(seed) for seed in range(5)})
    mapes = tables.xs("MAPE median", level=1)
    print(
        f"\nMean of five pools:\n{tables.groupby(level=1, sort=False).mean().round(2)}\nMAPE by pool:\n{mapes.round(2)}"
    )
    assert (mapes.mean() <= 1.25 * PAPER_MAPE).all()
    assert (tables.xs("coverage, 15 units", level=1).mean() >= 0.82).all()
