"""The tables of docs/accuracy.md: python -m tests.benchmarks.accuracy DATA [--method NAME] [--only TABLE]"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import prognostics as pg
from prognostics.evaluation import Scoring, Trial, measure
from prognostics.methods.history import History
from tests.benchmarks import wang

# The literature's conventions for these data. The product itself knows none of them.
TRUTH_CAP, RAW_ESTIMATE_CAP, PHM08_SCALES = 125, 135, (13, 10)
THRESHOLDS = {
    "virkler_crack": 49.8,
    "severson_lfp": 0.885,
    "baumhofer_nmc": 1.48,
    "alloy_a_crack": 1.6,
    "filter_clogging_train": None,
}
FOLDS, SHARES_OF_LIFE = 5, (0.3, 0.5, 0.7, 0.9)
# The horizon, and the first age at which units are forecast.
IN_SERVICE = {"disks": (2160, 720), "pipes": (3, 1), "gpus": (180, 90), "machines": (2, 1)}


def turbofans(data, method, names=("FD001", "FD002", "FD003", "FD004")):
    """Learn from each of NASA's training sets, and forecast its test engines at their last cycle."""
    rows = []
    for name in names:
        history, running = (
            pg.read_fleet(data / "cmapss" / f"{part}_{name}.txt.gz", status=status)
            for part, status in (("train", "failed"), ("test", "running"))
        )
        forecast = pg.fit(history, method).predict(running)
        truth = np.loadtxt(data / "cmapss" / f"RUL_{name}.txt.gz")
        trial = Trial(forecast, forecast.ages + truth, np.ones(len(truth), dtype=bool))
        capped = Scoring(cap=TRUTH_CAP, penalty_scales=PHM08_SCALES)
        rows.append(
            {
                "set": name,
                "engines": len(truth),
                "capped RMSE": measure(trial, "rmse", capped),
                "capped score": measure(trial, "phm08", capped) * len(truth),
                "raw RMSE": np.sqrt(np.mean(np.square(forecast.mean(RAW_ESTIMATE_CAP) - truth))),
                "coverage": measure(trial, "coverage"),
                "width": measure(trial, "width"),
            }
        )
    return pd.DataFrame(rows)


def thesis(data, method):
    """Wang's validation: FD004's first 150 training engines teach, and the others are forecast every 5 cycles."""
    teaching, unseen = wang.engines(data)
    return pd.Series(wang.figures(wang.trial(History.prepare(teaching), unseen, method))).to_frame().T


def measured(data, method, names=tuple(THRESHOLDS)):
    rows = []
    for name in names:
        frame = pd.read_csv(data / "measured" / f"{name}.csv", dtype={"unit": str})
        limit = (frame.columns[2], THRESHOLDS[name]) if THRESHOLDS[name] else ()
        fleet = pg.Fleet.from_frame(frame, status="failed")
        own, by_age = (cross_validate(fleet, each, limit) for each in (method, "weibull"))
        rows.append(
            {
                "fleet": name,
                "units": len(fleet),
                "error, % of life": measure(own, "life_error"),
                "by age alone": measure(by_age, "life_error"),
                "coverage": measure(own, "coverage"),
            }
        )
    return pd.DataFrame(rows)


def cross_validate(fleet, method, limit):
    """Each failed unit, at its last reading before each of `SHARES_OF_LIFE`, by a model of the other folds."""
    lives, trials = History.prepare(fleet, *limit).lives, []
    for fold in range(FOLDS):
        held_out = sorted(fleet.units)[fold::FOLDS]
        model = pg.fit(fleet.select(unit for unit in fleet.units if unit not in held_out), method, *limit)
        unseen = lives.select(held_out)
        unseen = unseen.take(unseen.failed)
        for share in SHARES_OF_LIFE:
            known = unseen.until(share * unseen.ends)
            trials.append(Trial.of(model.predict(known, dict(zip(known.units, known.last_times, strict=True))), unseen))
    return Trial.concat(trials)


def service(data, method, names=tuple(IN_SERVICE)):
    """Learn from some assets, and forecast every life of the others at ages one horizon apart."""
    rows = []
    for name in names:
        (within, first), (history, unseen) = IN_SERVICE[name], service_fleets(data, name)
        ages = landmarks(unseen, first, within)
        # A rate that is free to follow age is a harder reference than a Weibull curve.
        bare = pd.DataFrame({"entry": history.entries, "end": history.ends, "status": history.status})
        models = pg.fit(history, method), pg.fit(pg.Fleet.from_tables(bare), "hazard")
        own, by_age = (Trial.of(model.predict(unseen, at=ages), unseen) for model in models)
        trial = replace(own, by_age=by_age.forecast)
        row = {"fleet": name, "lives": len(history) + len(unseen), "failed": history.failed.sum() + unseen.failed.sum()}
        row |= {
            metric: measure(trial, metric, Scoring(within=within)) for metric in ("auc", "skill", "caught", "count")
        }
        rows.append(row | {"auc by age alone": measure(by_age, "auc", Scoring(within=within))})
    return pd.DataFrame(rows)


def landmarks(fleet, first, step):
    """For each unit, the ages of one grid at which it was under watch."""
    grid, spans = np.arange(first, fleet.ends.max(), step), zip(fleet.units, fleet.entries, fleet.ends, strict=True)
    return {unit: own for unit, entry, end in spans if len(own := grid[(entry <= grid) & (grid < end)])}


def service_fleets(data, name):
    paths = (data / "service" / f"{name}_{table}.csv.gz" for table in ("lives", "readings"))
    lives, readings = (pd.read_csv(path, dtype={"unit": str}) if path.exists() else None for path in paths)
    fleet = pg.Fleet.from_tables(lives.drop(columns="held_out"), readings)
    held_out = np.isin(fleet.units, lives["unit"][lives["held_out"] == 1].to_numpy(str))
    return fleet.take(~held_out), fleet.take(held_out)


TABLES = {"turbofans": turbofans, "thesis": thesis, "measured": measured, "service": service}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="The folder of public data.")
    parser.add_argument("--method", default="auto", choices=pg.METHODS)
    parser.add_argument("--only", choices=TABLES)
    arguments = parser.parse_args()
    for title in [arguments.only] if arguments.only else TABLES:
        table = TABLES[title](arguments.data, arguments.method)
        shown = table.melt(var_name="measure") if title == "thesis" else table
        print(f"{title}\n{shown.to_string(index=False, float_format='{:.3f}'.format)}\n", flush=True)
