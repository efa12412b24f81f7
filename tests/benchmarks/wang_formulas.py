"""Wang's (2010) method as the thesis writes it, with none of `similarity`'s departures: slow, and only a yardstick.

It takes its components and its density's bandwidth from the product, and needs a reading at every whole cycle.
"""

import numpy as np

from prognostics.forecast import Forecast
from prognostics.health.smoothing import kernel_smooth
from prognostics.methods.similarity.density import density_quantiles

MOST_COMPONENTS, SPREAD_RATIO, LONGEST_RUL = 3, 0.3, 350
LIVES_TRIED = 100


def forecast(history, unseen, ages, width):
    """Each unseen unit at its `ages`, by the acceleration distance. The kernel's `width` is in cycles."""
    count, lives = min(history.health.significant, MOST_COMPONENTS), history.fleet.ends
    pasts = [(track.ages, track.components[:, :count]) for track in history.tracks]
    curves = [kernel_smooth(times, values, times, width) for times, values in pasts]  # 3.8
    # The thesis leaves open whether sigma is a component's whole spread or its noise. Only the noise nears its scores.
    noise = np.concatenate([values - curve for (_, values), curve in zip(pasts, curves, strict=True)]).std(axis=0)

    # Each rate is one at which the past unit stands for a life within the history's range.
    tried = np.geomspace(lives.min(), lives.max(), LIVES_TRIED)
    rates, cycles = lives[:, None] / tried, np.arange(unseen.ends.max() + 1)
    paced = np.empty((count, *rates.shape, len(cycles)), dtype=np.float32)
    for past, ((times, _), curve) in enumerate(zip(pasts, curves, strict=True)):
        paced[:, past] = [np.interp(np.outer(rates[past], cycles), times, column) for column in (curve / noise).T]

    quantiles = []
    for unit, track in zip(unseen.units, history.health.tracks(unseen), strict=True):
        now, values = ages[unit], (track.components[:, :count] / noise).astype(np.float32)
        squares = sum(np.square(paced[m][:, :, track.ages.astype(int)] - values[:, m]) for m in range(count))
        back = now - track.ages[:, None]
        recency = np.exp(-np.square(back / (SPREAD_RATIO * lives[:, None, None])) / 2) * (back >= 0)  # 3.15
        recency = (recency / recency.sum(axis=1, keepdims=True)).astype(np.float32)
        distances = squares @ recency * np.maximum(rates, 1 / rates)[:, :, None]  # 3.17
        distances[:, tried[:, None] < np.minimum(now, tried[-1])] = np.inf
        rul = np.maximum(tried[distances.argmin(axis=1)] - now, 0).T  # 3.18
        least = distances.min(axis=1).T + 1e6 * (rul > LONGEST_RUL)
        likeness = np.exp(least.min(axis=1, keepdims=True) - least)  # 3.21
        quantiles.append(density_quantiles(rul, likeness / likeness.sum(axis=1, keepdims=True), 0))  # 3.25
    units = tuple(unit for unit in unseen.units for _ in ages[unit])
    blank = ("",) * len(units)
    return Forecast(
        method="thesis",
        units=units,
        ages=np.concatenate([ages[unit] for unit in unseen.units]).astype(np.float64),
        quantiles=np.maximum(np.concatenate(quantiles), 0),
        horizon=history.horizon,
        reasons=blank,
        cautions=blank,
    )
