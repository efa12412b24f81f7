"""The tables on Wang's thesis in docs/papers.md: python -m tests.benchmarks.wang DATA [--only TABLE]"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import prognostics as pg
from prognostics.evaluation import Scoring, Trial, measure
from prognostics.health import HealthOptions
from prognostics.methods.history import History
from prognostics.methods.model import Model
from tests.benchmarks import wang_formulas

TEACHING, FOLDS, BEST_WIDTH, NETWORKS_REACH = 150, 5, 7, 200
FORMULAS = "formulas"
SETTINGS = {"features": "components", "smoother": "kernel", "distance": "acceleration", "recency": 0.3}
SCORING, LONGER_WINDOW = Scoring(window=80, beta=0.8), Scoring(window=104, beta=0.8)
ERRORS = ("bias", "mae", "rmse", "smape", "std", "mad")

# The thesis's totals: Tables 5.7 to 5.9 at their best, 5.10 and 5.11.
DISTANCES = {"acceleration": 0.642, "lag": 0.639, "both": 0.401}
WIDTHS = {3: 0.673, 5: 0.674, 7: 0.675, 10: 0.642, 15: 0.557, 20: 0.506, 25: 0.443, 35: 0.382, 50: 0.314}
SENSORS = (2, 3, 4, 7, 8, 9, 11, 12, 13, 14, 15, 20, 21)
SUBSETS = {(SENSORS, True): 0.675, (SENSORS, False): 0.609, ((2, 3, 4, 11), False): 0.582, ((12, 14, 15), False): 0.568}


def engines(data):
    """Those that teach, and those held out."""
    fleet = pg.read_fleet(data / "cmapss" / "train_FD004.txt.gz", status="failed")
    return fleet.take(range(TEACHING)), fleet.take(range(TEACHING, len(fleet)))


def trial(history, unseen, method, options=None, width=None):
    """Forecasts every 5 cycles, from cycle 50 until 10 before failure. A kernel's `width` is in cycles."""
    ages = {unit: np.arange(50, end - 9, 5) for unit, end in zip(unseen.units, unseen.ends, strict=True)}
    if method == FORMULAS:
        return Trial.of(wang_formulas.forecast(history, unseen, ages, width or BEST_WIDTH), unseen)
    if width:
        options = SETTINGS | {"width": width / history.typical_life} | (options or {})
    return Trial.of(Model.fit(pg.METHODS[method], history, options).predict(unseen, at=ages), unseen)


def figures(whole):
    """The rows of Table 5.13, and its errors again for the forecasts made within 200 cycles of failure."""
    names = ("density_horizon", "horizon", "acceptable", "density_acceptable", "relative_accuracy", "convergence")
    found = {name: measure(whole, name, SCORING) for name in (*names, "total", "coverage")}
    found |= {f"{name}, 104": measure(whole, name, LONGER_WINDOW) for name in ("acceptable", "density_acceptable")}
    found["density_acceptable, beta 0.5"] = measure(whole, "density_acceptable", replace(SCORING, beta=0.5))
    found["total, acceptable at 104"] = found["total"] + 0.6 * (found["acceptable, 104"] - found["acceptable"])
    found["total, all at 104"] = measure(whole, "total", LONGER_WINDOW)
    near = whole.take(np.flatnonzero(whole.remaining <= NETWORKS_REACH))
    found |= {name: measure(whole, name) for name in ERRORS}
    return found | {f"{name}, last 200": measure(near, name) for name in ERRORS}


def least_errors(remaining):
    """The bias and RMSE of a forecast that is exact up to 200 cycles, and says 200 beyond."""
    errors = np.minimum(NETWORKS_REACH - remaining, 0)
    return errors.mean(), np.sqrt(np.mean(np.square(errors)))


def folds_of(fleet, count=FOLDS, health=None):
    """The first `count` of the five folds, each as a history and the units that it has not seen."""
    dealt = np.arange(len(fleet)) % FOLDS
    return [(History.prepare(fleet.take(dealt != k), health=health), fleet.take(dealt == k)) for k in range(count)]


def crossed(folds, method, options=None, width=None):
    return Trial.concat([trial(history, unseen, method, options, width) for history, unseen in folds])


def totals(folds, width):
    return {each: measure(crossed(folds, each, width=width), "total", SCORING) for each in (FORMULAS, "similarity")}


def validation(teaching, unseen):
    """Table 5.13's final validation, and Table 5.15's."""
    history = History.prepare(teaching)
    return pd.DataFrame(
        {each: figures(trial(history, unseen, each)) for each in (FORMULAS, "similarity", "rbf-network")}
    )


def cross_validation(teaching, _):
    """The same tables' other column."""
    folds = folds_of(teaching)
    trials = {each: crossed(folds, each) for each in (FORMULAS, "similarity", "rbf-network")}
    table = pd.DataFrame({name: figures(each) for name, each in trials.items()})
    bias, rmse = least_errors(trials[FORMULAS].remaining)
    return table.assign(**{"exact up to 200": pd.Series({"bias": bias, "rmse": rmse})})


def distances(teaching, _):
    folds = folds_of(teaching)
    ours = {name: measure(crossed(folds, "similarity", {"distance": name}, 10), "total", SCORING) for name in DISTANCES}
    return pd.DataFrame({"thesis": DISTANCES, "similarity": ours})


def widths(teaching, _, tried=tuple(WIDTHS), count=FOLDS):
    folds = folds_of(teaching, count)
    return pd.DataFrame([{"thesis": WIDTHS[width]} | totals(folds, width) for width in tried], index=tried)


def sensors(teaching, _, tried=tuple(SUBSETS), count=FOLDS):
    rows = {}
    for numbers, weighted in tried:
        folds = folds_of(_with_sensors(teaching, numbers), count, HealthOptions(weigh_signals=weighted))
        title = f"{'all 13' if numbers == SENSORS else numbers}{', weighted' * weighted}"
        rows[title] = {"thesis": SUBSETS[numbers, weighted]} | totals(folds, BEST_WIDTH)
    return pd.DataFrame(rows).T


def _with_sensors(fleet, numbers):
    signals, conditions = tuple(f"sensor_{n}" for n in numbers), tuple(f"setting_{n}" for n in (1, 2, 3))
    values = np.column_stack([fleet.column(name) for name in signals + conditions])
    return replace(fleet, values=values, signals=signals, conditions=conditions)


TABLES = {each.__name__: each for each in (validation, cross_validation, distances, widths, sensors)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="The folder of public data.")
    parser.add_argument("--only", choices=TABLES)
    arguments = parser.parse_args()
    fleets = engines(arguments.data)
    for title in [arguments.only] if arguments.only else TABLES:
        print(f"{title}\n{TABLES[title](*fleets).to_string(float_format='{:.3f}'.format, na_rep='')}\n", flush=True)
