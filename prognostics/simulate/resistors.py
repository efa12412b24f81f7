"""A simulated stand-in for Youn and Wang's accelerated test of resistors, whose data are not public."""

import numpy as np
import pandas as pd

from prognostics.fleet import Fleet

RESISTOR_SIGNAL = "voltage"
RESISTOR_THRESHOLD = 7.5
RESISTOR_OFFSET = 5.0

_SECONDS_APART, _NOISE = 5.0, 0.02


def resistor_fleet(units: int = 26, seed: int = 0) -> Fleet:
    """Resistors run to `RESISTOR_THRESHOLD`, each following offset + delta exp(alpha t² + beta t + noise).

    The model, the threshold and the count are the paper's. The rest is chosen to give lives of some hundreds of
    seconds, with coefficients that are not normal.
    """
    random, records = np.random.default_rng(seed), []
    for number in range(1, units + 1):
        delta, beta, alpha = random.lognormal(-1.6, 0.2), random.gamma(6, 3e-4), random.lognormal(-12.2, 0.6)
        rise = np.log((RESISTOR_THRESHOLD - RESISTOR_OFFSET) / delta)
        life = 2 * rise / (beta + np.sqrt(beta**2 + 4 * alpha * rise))
        time = np.arange(0, 1.05 * life + 2 * _SECONDS_APART, _SECONDS_APART)
        growth = alpha * time**2 + beta * time + random.normal(-(_NOISE**2) / 2, _NOISE, len(time))
        voltage = RESISTOR_OFFSET + delta * np.exp(growth)
        records.append(pd.DataFrame({"unit": f"R{number}", "time": time, RESISTOR_SIGNAL: voltage}))
    return Fleet.from_frame(pd.concat(records), status="failed", time_unit="seconds")
