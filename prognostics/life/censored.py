"""Distributions from samples in which some values are only lower bounds."""

import numpy as np
from scipy.special import ndtri

from prognostics.arrays import Bools, Floats


def at_risk(ages: Floats, ends: Floats, weights: Floats, entries: Floats | None = None) -> Floats:
    """The weight of the lives that entered before each of these ages, and had not ended before it."""

    def from_on(values: Floats) -> Floats:
        order = np.argsort(values, kind="stable")
        return np.append(np.cumsum(weights[order][::-1])[::-1], 0)[np.searchsorted(values[order], ages)]

    return from_on(ends) if entries is None else np.maximum(from_on(ends) - from_on(entries), 0)


def product_limit(
    values: Floats, observed: Bools, weights: Floats | None = None, entries: Floats | None = None
) -> tuple[Floats, Floats]:
    """The Kaplan-Meier estimate: the distinct values, and the probability of lying above each."""
    weights = np.ones(len(values)) if weights is None else weights
    distinct, which = np.unique(values, return_inverse=True)
    events = np.bincount(which, weights * (observed if entries is None else observed & (values > entries)))
    hazards = events / np.maximum(at_risk(distinct, values, weights, entries), 1e-300)
    return distinct, np.cumprod(1 - np.minimum(hazards, 1), dtype=np.float64)


def censored_quantiles(values: Floats, observed: Bools, weights: Floats, levels: Floats, spread: float) -> Floats:
    """Quantiles of the Kaplan-Meier estimate. Past what was seen they go on as a normal distribution's would.

    Its standard deviation is that of the part seen, or `spread` if too little was.
    """
    distinct, above = product_limit(values, observed, weights)
    steps = -np.diff(above, prepend=1)
    seen = steps > 1e-9
    if not seen.any():
        return np.asarray(values.max() + spread * ndtri(levels))
    distinct, reached = distinct[seen], (1 - above - steps / 2)[seen]
    bulk = np.clip([0.05, 0.95], reached[0], reached[-1])
    if (span := float(np.diff(ndtri(bulk))[0])) > 0.5:
        spread = float(np.diff(np.interp(bulk, reached, distinct))[0]) / span
    beyond = ndtri(levels) - ndtri(np.clip(levels, reached[0], reached[-1]))
    return np.asarray(np.interp(levels, reached, distinct) + spread * beyond)
