"""From the forms in which methods find a distribution to quantiles at `LEVELS`."""

import numpy as np

from prognostics.arrays import Floats
from prognostics.forecast import LEVELS
from prognostics.kernels import floats, kernel

_HAZARDS = floats(-np.log1p(-LEVELS))


def from_samples(samples: Floats, weights: Floats | None = None) -> Floats:
    """Quantiles of each row of draws. An infinite draw, one that never failed, keeps its share of the probability."""
    order = np.argsort(samples, axis=1)
    shares = np.ones(samples.shape) if weights is None else np.take_along_axis(weights, order, axis=1)
    below = (np.cumsum(shares, axis=1) - shares / 2) / shares.sum(axis=1, keepdims=True)
    ordered = np.take_along_axis(samples, order, axis=1)
    return _invert(floats(ordered), floats(below), floats(shares), LEVELS, False)


def from_cdf(spans: Floats, probabilities: Floats) -> Floats:
    """Quantiles from each row's P(RUL <= span), at rising spans that start at zero. The rest lies beyond them."""
    spans = np.broadcast_to(spans, probabilities.shape)
    return _invert(floats(spans), floats(probabilities), floats(np.ones(spans.shape)), LEVELS, True)


def from_hazards(spans: Floats, hazards: Floats) -> Floats:
    """Quantiles from each row's cumulative hazard, at rising spans that start at zero. The rest lies beyond them."""
    spans = np.broadcast_to(spans, hazards.shape)
    return _invert(floats(spans), floats(hazards), floats(np.ones(spans.shape)), _HAZARDS, True)


def hazards_at(quantiles: Floats, spans: Floats) -> Floats:
    """Each row's cumulative hazard at its own rising spans. Past the last level, the hazard holds."""
    return _hazards_at(floats(quantiles), floats(spans), _HAZARDS)


def without_instant_failure(quantiles: Floats) -> Floats:
    """A unit that works now cannot have failed already: levels at zero are spread up to the first that is not."""
    first = np.argmax(quantiles > 0, axis=1)
    reached = np.take_along_axis(quantiles, first[:, None], axis=1)
    return np.where((quantiles <= 0) & np.isfinite(reached), reached * LEVELS / LEVELS[first, None], quantiles)


def after_surviving(quantiles: Floats, elapsed: Floats) -> Floats:
    """The RUL of units that have since run for `elapsed` without failing. Past the last level, the hazard holds."""
    return _after_surviving(floats(quantiles), floats(elapsed), _HAZARDS)


@kernel
def _invert(values: Floats, below: Floats, shares: Floats, levels: Floats, open_ended: bool) -> Floats:
    quantiles = np.empty((len(values), len(levels)))
    for row in range(len(values)):
        lower, upper = -1, 0
        for i in range(len(levels)):
            while upper < values.shape[1] and (below[row, upper] < levels[i] or shares[row, upper] == 0):
                lower = upper if shares[row, upper] > 0 else lower
                upper += 1
            if upper == values.shape[1]:
                quantiles[row, i] = np.inf if open_ended else values[row, lower]
            elif lower < 0 or np.isinf(values[row, upper]):
                on_lower = lower >= 0 and levels[i] - below[row, lower] < below[row, upper] - levels[i]
                quantiles[row, i] = values[row, lower if on_lower else upper]
            else:
                share = (levels[i] - below[row, lower]) / (below[row, upper] - below[row, lower])
                quantiles[row, i] = values[row, lower] + share * (values[row, upper] - values[row, lower])
    return quantiles


@kernel
def _hazards_at(quantiles: Floats, spans: Floats, hazards: Floats) -> Floats:
    found, last = np.zeros(spans.shape), len(hazards) - 1
    for row in range(len(spans)):
        known, k = quantiles[row], 0
        for i in range(spans.shape[1]):
            span = spans[row, i]
            if span <= 0:
                continue
            while k <= last and known[k] <= span:
                k += 1
            from_span, from_hazard = (known[k - 1], hazards[k - 1]) if k else (0.0, 0.0)
            if k > last:
                # Over a tenth of its RUL at least, or a forecast of no spread would have a boundless hazard.
                width = max(known[last] - known[last - 3], known[last] / 10, span / 100)
                found[row, i] = from_hazard + (hazards[last] - hazards[last - 3]) * (span - from_span) / width
            elif np.isinf(known[k]):
                found[row, i] = from_hazard
            else:
                found[row, i] = from_hazard + (hazards[k] - from_hazard) * (span - from_span) / (known[k] - from_span)
    return found


@kernel
def _after_surviving(quantiles: Floats, elapsed: Floats, hazards: Floats) -> Floats:
    """Surviving shifts the cumulative hazard by a constant, so the work is done on that scale."""
    after, last = quantiles.copy(), len(hazards) - 1
    for row in range(len(quantiles)):
        known = quantiles[row]
        if elapsed[row] <= 0 or np.isnan(known[0]):
            continue
        slope = (known[last] - known[last - 3]) / (hazards[last] - hazards[last - 3])
        k = 0
        while k <= last and known[k] <= elapsed[row]:
            k += 1
        if k > last:
            for i in range(last + 1):
                after[row, i] = slope * hazards[i]
            continue
        from_span, from_hazard = (known[k - 1], hazards[k - 1]) if k else (0.0, 0.0)
        spent = from_hazard + (hazards[k] - from_hazard) * (elapsed[row] - from_span) / (known[k] - from_span)
        for i in range(last + 1):
            target = spent + hazards[i]
            while k < last and hazards[k] < target:
                k += 1
            if np.isinf(known[k]):
                after[row, i] = np.inf
            elif target > hazards[last]:
                after[row, i] = known[last] + slope * (target - hazards[last]) - elapsed[row]
            else:
                from_span, from_hazard = (known[k - 1], hazards[k - 1]) if k else (0.0, 0.0)
                share = (target - from_hazard) / (hazards[k] - from_hazard)
                after[row, i] = from_span + share * (known[k] - from_span) - elapsed[row]
    return after
