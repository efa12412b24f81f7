"""Four ways to turn a past unit's noisy record into a curve (Wang, 2010, section 3.4.1).

Each takes ages, a column of values per feature, and a width in time, and returns the curve at the same ages.
"""

from collections.abc import Callable

import numpy as np

from prognostics.arrays import Floats, evenly

Smoother = Callable[[Floats, Floats, float], Floats]

_BENDS = np.concatenate([-np.geomspace(10, 0.1, 12), np.geomspace(0.1, 40, 40)])
_MOST_VECTORS, _RVM_STEPS, _RVM_WIDENING = 40, 30, 4


def kernel_matrix(ages: Floats, width: float) -> Floats:
    """Gaussian kernel regression as a matrix. It fits a local line: a local mean lags just where wear is fastest."""
    apart = (ages - ages[:, None]) / width
    weights = np.exp(-np.minimum(np.square(apart) / 2, 200))
    weights /= weights.sum(axis=1, keepdims=True)
    centre = (weights * apart).sum(axis=1, keepdims=True)
    variance = (weights * np.square(apart - centre)).sum(axis=1, keepdims=True)
    return np.asarray(weights * (1 - centre * (apart - centre) / (variance + 1e-9)))


def kernel(ages: Floats, values: Floats, width: float) -> Floats:
    return kernel_matrix(ages, width) @ values


def moving_average(ages: Floats, values: Floats, width: float) -> Floats:
    """The window narrows towards each end, so that it stays centred."""
    reach = np.minimum(2 * width, np.minimum(ages - ages[0], ages[-1] - ages))
    inside = np.abs(ages - ages[:, None]) <= reach[:, None] * (1 + 1e-9)
    return np.asarray(inside / inside.sum(axis=1, keepdims=True) @ values)


def exponential(ages: Floats, values: Floats, width: float) -> Floats:
    """a exp(b t) + d. For each b the rest is linear, so a scan over b cannot diverge as a general solver can."""
    shapes = np.exp(_BENDS[:, None] * (ages - ages[-1]) / np.ptp(ages))
    shapes -= shapes.mean(axis=1, keepdims=True)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    amounts = shapes @ values
    best = np.abs(amounts).argmax(axis=0)
    return np.asarray(values.mean(axis=0) + shapes[best].T * amounts[best, np.arange(len(best))])


def relevance_vectors(ages: Floats, values: Floats, width: float) -> Floats:
    """Tipping's (2001) sparse Bayesian regression on Gaussian bumps and a straight line."""
    centres = ages[evenly(len(ages), _MOST_VECTORS)]
    bumps = np.exp(-np.square((ages[:, None] - centres) / (_RVM_WIDENING * width)) / 2)
    basis = np.column_stack([np.ones(len(ages)), (ages - ages.mean()) / np.ptp(ages), bumps])
    spread = values.std(axis=0) + 1e-12
    targets = ((values - values.mean(axis=0)) / spread).T
    gram, size = basis.T @ basis, basis.shape[1]
    precisions, noise = np.ones((len(targets), size)), np.full((len(targets), 1), 0.1)
    for _ in range(_RVM_STEPS):
        covariance = np.linalg.inv(gram / noise[:, :, None] + precisions[:, :, None] * np.eye(size))
        weights = np.einsum("fij,fj->fi", covariance, targets @ basis / noise)
        used = np.maximum(1 - precisions * np.einsum("fii->fi", covariance), 1e-12)
        precisions = np.clip(used / (np.square(weights) + 1e-24), 1e-3, 1e9)
        misfit = np.square(targets - weights @ basis.T).sum(axis=1, keepdims=True)
        noise = np.maximum(misfit / np.maximum(len(ages) - used.sum(axis=1, keepdims=True), 1), 1e-6)
    return np.asarray(values.mean(axis=0) + basis @ weights.T * spread)


SMOOTHERS: dict[str, Smoother] = {
    "kernel": kernel,
    "moving-average": moving_average,
    "exponential": exponential,
    "relevance-vectors": relevance_vectors,
}


def best_width(records: list[tuple[Floats, Floats]], widths: Floats) -> float:
    """The kernel width that best predicts each reading from the others, by generalised cross-validation."""

    def error(width: float) -> float:
        matrices = [kernel_matrix(ages, width) for ages, _ in records]
        misfit = sum(np.square(own @ values - values).sum() for own, (_, values) in zip(matrices, records, strict=True))
        freedom = sum(len(own) - np.trace(own) for own in matrices)
        return float(misfit / freedom**2) if freedom > 0.5 else np.inf

    return float(min(widths, key=error))
