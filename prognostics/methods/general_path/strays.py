"""Units that have left the path of a young fleet, whose shapes know nothing of the fault that they have."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from prognostics.arrays import Floats
from prognostics.methods.general_path.scatter import Scatter
from prognostics.methods.thinning import Thinned

SPEEDING = "It has left the fleet's path and is wearing faster, so this goes by its own latest readings."
STRAYED = "Its readings do not follow the fleet's path, so its band may be too narrow."

_FEWEST_BINS, _STRAIGHT, _CLEAR_SLOPE = 4, 2.5, 3.0
_DOUBT, _DOUBT_IF_EARLY = 0.35, 0.7


def at_own_pace(records: Thinned, scatter: Scatter, thresholds: Floats, levels: Floats) -> Floats:
    """Quantiles of the time to the threshold, along each record's longest straight end; infinite if that is level."""
    spans, errors = np.full(len(records), np.inf), np.zeros(len(records))
    ages, settled = records.ages - records.ages[:, -1:], np.zeros(len(records), dtype=np.bool_)
    # A lone step, as when a sensor is changed, tilts a short line too.
    steps = np.sort(np.diff(records.values[:, -_FEWEST_BINS:], axis=1), axis=1)
    lone_step = steps[:, -2] < steps[:, -1] / 3
    for size in range(_FEWEST_BINS, records.ages.shape[1] + 1):
        times, values, counts = (each[:, -size:] for each in (ages, records.values, records.counts))
        centre, mean = (np.average(each, axis=1, weights=counts)[:, None] for each in (times, values))
        extent = (counts * (times - centre) ** 2).sum(axis=1) + 1e-300
        slopes = (counts * (times - centre) * values).sum(axis=1) / extent
        scatters = (counts * (values - mean - slopes[:, None] * (times - centre)) ** 2).sum(axis=1) / (size - 2)
        bent = scatters > _STRAIGHT * scatter.noise**2
        settled |= bent & (size > _FEWEST_BINS)
        doubts = np.sqrt(np.maximum(scatters, scatter.noise**2) / extent - scatter.wander**2 / (times[:, 0] - 1e-12))
        rising = (slopes > _CLEAR_SLOPE * doubts) & ~(bent & lone_step)
        to_go = thresholds - (mean[:, 0] - slopes * centre[:, 0])
        found = np.divide(np.maximum(to_go, scatter.noise), slopes, out=np.full(len(slopes), np.inf), where=rising)
        spans = np.where(settled, spans, found)
        errors = np.where(settled, errors, doubts / np.maximum(slopes, _CLEAR_SLOPE * doubts))
    scores = ndtri(levels)
    spreads = np.hypot(errors[:, None], np.where(scores < 0, _DOUBT_IF_EARLY, _DOUBT))
    return np.asarray(spans[:, None] * np.exp(spreads * scores))
