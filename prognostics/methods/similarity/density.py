"""A weighted kernel density for each row of samples, with Botev, Grotowski and Kroese's (2010) diffusion bandwidth."""

import numpy as np
from scipy.fft import dct, idct

from prognostics.arrays import Floats
from prognostics.methods.distributions import from_cdf

_CELLS = 128
_STAGES, _ITERATIONS = 5, 4
_MARGIN = 4
_SQUARES = np.square(np.pi * np.arange(_CELLS))
_NEGLIGIBLE = 1e-4


def density_quantiles(samples: Floats, weights: Floats, least_bandwidth: float) -> Floats:
    """Quantiles at `LEVELS`. Each row's weights sum to one."""
    count = 1 / np.square(weights).sum(axis=1)
    counted = weights > _NEGLIGIBLE / samples.shape[1]
    lowest, highest = np.where(counted, samples, np.inf).min(axis=1), np.where(counted, samples, -np.inf).max(axis=1)
    deviation = np.sqrt((weights * np.square(samples - (weights * samples).sum(axis=1, keepdims=True))).sum(axis=1))
    # No density calls for more smoothing than this (Terrell, 1990). It stops a few samples from running away.
    widest = 1.144 * deviation * count**-0.2
    margin = _MARGIN * np.hypot(widest, least_bandwidth) + 1e-6
    start, span = lowest - margin, highest - lowest + 2 * margin

    waves = dct(_histogram((samples - start[:, None]) / span[:, None], weights), axis=1)
    variance = diffusion_time(waves, count, np.square(widest / span)) + np.square(least_bandwidth / span)
    density = np.maximum(idct(waves * np.exp(-_SQUARES * variance[:, None] / 2), axis=1), 0)
    below = np.cumsum(np.pad(density, ((0, 0), (1, 0))), axis=1)
    return np.asarray(start[:, None] + span[:, None] * from_cdf(np.linspace(0, 1, _CELLS + 1), below / below[:, -1:]))


def diffusion_time(waves: Floats, count: Floats, longest: Floats) -> Floats:
    """The squared bandwidth, on a range of 1, from the cosine transform of a histogram of `count` samples."""
    power = np.square(waves / 2)

    def roughness(order: int, time: Floats) -> Floats:
        fading = np.exp(np.maximum(-_SQUARES * time[:, None], -200))
        return np.asarray(2 * np.einsum("rk,rk,k->r", power, fading, _SQUARES**order) + 1e-100)

    time = longest
    for _ in range(_ITERATIONS):
        rough = roughness(_STAGES, time)
        for order in range(_STAGES - 1, 1, -1):
            constant = (1 + 0.5 ** (order + 0.5)) / 3 * np.prod(np.arange(1, 2 * order, 2)) / np.sqrt(np.pi / 2)
            rough = roughness(order, (constant / (count * rough)) ** (2 / (3 + 2 * order)))
        time = np.minimum((2 * count * np.sqrt(np.pi) * rough) ** -0.4, longest)
    return time


def _histogram(positions: Floats, weights: Floats) -> Floats:
    """Each weight is shared between the two nearest cells, so that the answer moves smoothly with the samples."""
    places = np.clip(positions * _CELLS - 0.5, 0, _CELLS - 1.001)
    cells = places.astype(np.int64)
    upper, size = weights * (places - cells), len(places) * _CELLS
    flat = (cells + _CELLS * np.arange(len(places))[:, None]).ravel()
    counts = np.bincount(flat, (weights - upper).ravel(), size) + np.bincount(flat + 1, upper.ravel(), size)
    return np.asarray(counts, dtype=np.float64).reshape(-1, _CELLS)
