"""Whether chains have converged. Both measures take draws as ... x chain x draw."""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from prognostics.arrays import Floats


def r_hat(draws: Floats) -> Floats:
    """Gelman and Rubin's ratio of the spread over all chains to that within one. Halving the chains shows drift too."""
    half = draws.shape[-1] // 2
    within, overall = _variances(draws[..., : 2 * half].reshape(*draws.shape[:-2], -1, half))
    return np.asarray(np.sqrt(overall / within))


def effective_size(draws: Floats) -> Floats:
    """How many independent draws would be as good. Autocorrelations are summed while their pairs are positive."""
    chains, length = draws.shape[-2:]
    size, (within, overall) = next_fast_len(2 * length, real=True), _variances(draws)
    spectrum = rfft(draws - draws.mean(axis=-1, keepdims=True), size)
    covariances = irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=-2), size)[..., : length - length % 2] / length
    correlations = 1 - (within[..., None] - covariances) / overall[..., None]
    pairs = correlations[..., ::2] + correlations[..., 1::2]
    time = 2 * (pairs * np.logical_and.accumulate(pairs > 0, axis=-1)).sum(axis=-1) - 1
    return np.asarray(chains * length / np.maximum(time, 1))


def _variances(draws: Floats) -> tuple[Floats, Floats]:
    length = draws.shape[-1]
    within = draws.var(axis=-1, ddof=1).mean(axis=-1) + 1e-100
    return within, within * (length - 1) / length + draws.mean(axis=-1).var(axis=-1, ddof=1)
