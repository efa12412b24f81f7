"""Gaussian-process regression under the paper's kernel: squared exponential, white, linear and constant.

A kernel is its five hyperparameters: the signal's variance, the length scale, and the variances of the other three.
Increments are multiples of a typical one, to which the process returns far from its data.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize

from prognostics.arrays import Floats

_GUESS, _LEEWAY = np.log([0.03, 0.25, 0.02, 0.02, 0.02]), np.array([2, 0.7, 1, 2, 2])
"""A weak prior on the logs, so that a handful of points cannot drive the noise or the length scale to nothing."""


def fit_kernel(samples: Sequence[tuple[Floats, Floats]]) -> Floats:
    """The most probable kernel. Each sample holds states and their increments."""

    def cost(logs: Floats) -> tuple[float, Floats]:
        found, off = [evidence(np.exp(logs), *sample) for sample in samples], (logs - _GUESS) / _LEEWAY
        return float(off @ off / 2 - sum(value for value, _ in found)), off / _LEEWAY - sum(slope for _, slope in found)

    bounds = np.column_stack([_GUESS - 4, _GUESS + 5])
    best = minimize(cost, _GUESS, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxfun": 15, "ftol": 1e-3})
    return np.asarray(np.exp(best.x))


def evidence(kernel: Floats, states: Floats, increments: Floats) -> tuple[float, Floats]:
    """The log marginal likelihood, and its slope along the log of each hyperparameter."""
    smooth, linear, constant = _parts(kernel, states, states)
    white = kernel[2] * np.eye(len(states))
    covariance = smooth + white + linear + constant
    inverse = np.linalg.inv(covariance)
    pull = inverse @ (increments - 1)
    value = pull @ (increments - 1) + np.linalg.slogdet(covariance)[1] + len(states) * np.log(2 * np.pi)
    changes = smooth, smooth * np.square((states[:, None] - states) / kernel[1]), white, linear, constant
    return -float(value) / 2, np.einsum("hij,ij->h", np.array(changes), np.outer(pull, pull) - inverse) / 2


def predict(kernel: Floats, states: Floats, increments: Floats, at: Floats) -> tuple[Floats, Floats]:
    """The mean and standard deviation of a new increment at each of these states."""
    signal, _, white, linear, constant = kernel
    root = np.linalg.cholesky(sum(_parts(kernel, states, states)) + white * np.eye(len(states)))
    solved = solve_triangular(root, np.column_stack([increments - 1, sum(_parts(kernel, states, at))]), lower=True)
    variance = signal + linear * at**2 + constant - np.square(solved[:, 1:]).sum(axis=0)
    return 1 + solved[:, 0] @ solved[:, 1:], np.sqrt(np.maximum(variance, 0) + white)


def _parts(kernel: Floats, rows: Floats, columns: Floats) -> tuple[Floats, Floats, Floats]:
    smooth = kernel[0] * np.exp(-np.square((rows[:, None] - columns) / kernel[1]) / 2)
    return smooth, kernel[3] * np.outer(rows, columns), np.full(smooth.shape, kernel[4])
