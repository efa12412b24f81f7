"""How well `auto` forecasts a fleet in which nothing has failed: `python -m tests.benchmarks.young FOLDER`."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import prognostics as pg
from prognostics.health import Threshold
from tests.methods.young import CURVES, band, fit, young

MEASURED = {
    "virkler_crack": 49.8,
    "alloy_a_crack": 1.6,
    "gaas_laser": 10,
    "nist_coating": -0.4,
    "severson_lfp": 0.885,
    "baumhofer_nmc": 1.48,
}
SEEN = (0.25, 0.5, 0.75)


def simulated(curve):
    fleets = [young(curve, seed) for seed in range(100, 110)]
    return np.hstack([band(fit(fleet).predict(fleet), lives) for fleet, lives in fleets])


def measured(path, level, seen):
    """Each unit is cut at this share of the median life, or of its own if that is shorter."""
    frame = pd.read_csv(path)
    fleet, signal = pg.Fleet.from_frame(frame), frame.columns[2]
    ended = Threshold.of(fleet, signal, level).end_lives(fleet)
    early = fleet.until(seen * np.minimum(ended.ends, np.median(ended.ends[ended.failed])))
    forecast = pg.fit(early, signal=signal, threshold=level).predict(early)
    return band(forecast.take(ended.failed), ended.ends[ended.failed])


def show(name, found):
    low, median, high = found
    error, held = np.median(np.abs(median - 1)), np.mean((low <= 1) & (high >= 1))
    print(
        f"{name:24} error {error:5.0%}  held {held:4.0%}  5, 50, 95 %: {np.median(found, axis=1).round(2)}", flush=True
    )


if __name__ == "__main__":
    for curve in CURVES:
        show(curve, simulated(curve))
    for name, level in MEASURED.items():
        for seen in SEEN:
            show(f"{name} {seen:.0%}", measured(Path(sys.argv[1], "measured", f"{name}.csv"), level, seen))
