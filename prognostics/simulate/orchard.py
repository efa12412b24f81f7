"""The models that Orchard and Vachtsevanos (2009) test on: a fault that grows in jumps, and a crack that wakes up."""

import numpy as np
import pandas as pd

from prognostics.arrays import Floats
from prognostics.fleet import Fleet

JUMP_SHAPE, JUMP_SCALE = 0.15, 0.3
NOISE_SHARES, NOISE_MEANS, NOISE_SPREAD = (0.25, 0.75), (-0.5, 0.5), 0.25
HAZARD_ZONE = (9.0, 0.3)
# The paper gives neither the state at detection nor the hidden parameter's drift.
START, START_SPREAD, HIDDEN_DRIFT = (4.0, 5.0), (0.3, 1.0), 0.1

PLATE_LENGTH = 3.4


def illustrative_fleet(units: int = 40, seed: int = 0) -> Fleet:
    """Their equation 23: a `feature` read each cycle until the true size reaches a level drawn from the hazard zone."""
    random, cycles, records = np.random.default_rng(seed), 1000, []
    for unit in range(1, units + 1):
        size, hidden = random.normal(START, START_SPREAD)
        hiddens = hidden + np.cumsum(random.normal(0, HIDDEN_DRIFT, cycles))
        sizes = size + np.cumsum(3e-4 * (0.05 + 0.1 * hiddens) ** 3 + random.gamma(JUMP_SHAPE, JUMP_SCALE, cycles))
        feature = sizes + random.normal(random.choice(NOISE_MEANS, cycles, p=NOISE_SHARES), NOISE_SPREAD)
        life = int(np.argmax(sizes >= random.normal(*HAZARD_ZONE))) + 1
        records.append(pd.DataFrame({"unit": unit, "time": np.arange(1, life + 1), "feature": feature[:life]}))
    return Fleet.from_frame(pd.concat(records), status="failed")


def waking_crack(cycles: int, onset: float, growth: float, noise: float, seed: int = 0) -> Floats:
    """Their equation 14: noisy lengths, one per cycle, of a crack that grows by `growth` of itself after `onset`."""
    growing = np.maximum(np.arange(1, cycles + 1) - onset, 0)
    return np.asarray(PLATE_LENGTH * (1 + growth) ** growing + np.random.default_rng(seed).normal(0, noise, cycles))
