"""Young fleets whose lives are known: simulated, or measured and then cut short."""

import numpy as np
import pandas as pd

import prognostics as pg

CURVES = {
    "linear": lambda share: share,
    "square root": np.sqrt,
    "cube": lambda share: share**3,
    "exponential": lambda share: np.expm1(3 * share) / np.expm1(3),
    "logarithm": lambda share: np.log1p(9 * share) / np.log(10),
    "run-in": lambda share: 0.8 * share - 0.2 * np.expm1(-20 * share),
    "Paris": lambda share: (1 / (1 - 0.75 * share) - 1) / 3,
    "run-in and wear-out": lambda share: 0.3 * np.sqrt(share) + 0.3 * share + 0.4 * share**4,
    "S-curve": lambda share: 3 * share**2 - 2 * share**3,
}
LIFE, SPREAD = 2000, 0.18


def young(curve="linear", seed=0, seen=0.5, count=20, noise=0.08, lives=None, since=0.0):
    """Running units whose wear reaches 8 at their lives, read over this share of a typical one; and those lives."""
    random = np.random.default_rng(seed)
    lives = LIFE * random.lognormal(0, SPREAD, count) if lives is None else np.asarray(lives, dtype=float)
    time = np.linspace(since, seen, 30) * LIFE
    wear = 8 * CURVES[curve](time / lives[:, None]) + random.normal(0, noise, (len(lives), len(time)))
    frame = {"unit": np.repeat(range(len(lives)), len(time)), "time": np.tile(time, len(lives)), "wear": wear.ravel()}
    return pg.Fleet.from_frame(pd.DataFrame(frame)), lives


def fit(fleet, method="auto", **options):
    return pg.fit(fleet, method, "wear", 8, options=options)


def band(forecast, lives):
    """The 5th, 50th and 95th percentiles as multiples of the true RUL, for the units that have some."""
    left = lives - forecast.ages
    return np.array([forecast.quantile(level)[left > 0] / left[left > 0] for level in (0.05, 0.5, 0.95)])
