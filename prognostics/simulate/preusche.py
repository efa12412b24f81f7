"""The exponential degradation that Preusche, Anger and Klingauf test on (their equation 24)."""

import numpy as np
import pandas as pd

from prognostics.fleet import Fleet

SIGNAL, THRESHOLD = "degradation", 100.0


def exponential_fleet(units: int = 40, seed: int = 0) -> Fleet:
    """Units read at every step until they pass `THRESHOLD`.

    The paper calls its two noise terms variances. They are taken as standard deviations, which gives the lives of
    about 100 steps that it describes; as a variance, the exponent would change sign within a few steps.
    """
    random, records = np.random.default_rng(seed), []
    for unit in range(1, units + 1):
        levels, exponent, spread = [1.0], 0.05, 1e-3
        while levels[-1] < THRESHOLD and len(levels) < 1000:
            rise = np.log(100) / 100 * np.exp(exponent * len(levels)) + random.normal(0, spread)
            exponent, spread = exponent + random.normal(0, 8e-4), abs(levels[-1]) / 70
            levels.append(levels[-1] + rise)
        records.append(pd.DataFrame({"unit": unit, "time": np.arange(len(levels)), SIGNAL: levels}))
    return Fleet.from_frame(pd.concat(records), status="failed")
