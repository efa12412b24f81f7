"""Small kernels that the filters and the state models share.

numba does not notice that a cached caller in another file is stale: after editing this file, delete `__pycache__`.
"""

import math

from prognostics.arrays import Floats
from prognostics.kernels import kernel

GATE = 5.0
"""A reading further than this many deviations from its forecast counts as only this far off."""

WIDENING, MOST_WIDENINGS = 1.5, 12
"""When such readings keep coming, the filter is the one at fault, and its spread grows by this factor each time."""


@kernel
def fast_exp(power: float) -> float:
    """exp within 60 of zero, to seven digits or better. Unlike the library call, it lets a loop vectorise."""
    x = min(max(power, -60.0), 60.0) / 256
    result = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x / 5040))))))
    for _ in range(8):
        result *= result
    return result


@kernel
def substeps(elapsed: float, step: float) -> int:
    """How many steps of about the model's size cross a span, with a bound on the work for a very long one."""
    return min(max(int(min(elapsed / step, 1e6) + 0.4), 1), 500) if elapsed > 0 else 0


@kernel
def cholesky(covariance: Floats, root: Floats) -> None:
    """The lower root. A direction with no variance left gets a zero column, where the textbook version fails."""
    for j in range(len(root)):
        for i in range(len(root)):
            rest = covariance[max(i, j), j]
            for k in range(min(i, j)):
                rest -= root[i, k] * root[j, k]
            if i < j:
                root[i, j] = 0.0
            elif i == j:
                root[j, j] = math.sqrt(rest) if rest > 1e-13 * abs(covariance[j, j]) else 0.0
            else:
                root[i, j] = rest / root[j, j] if root[j, j] > 0 else 0.0
