"""Weibull's distribution on the likelihood: the likeliest curve, and the others that the lives leave possible."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp, softmax

from prognostics.arrays import Floats, Ints
from prognostics.errors import FitError
from prognostics.life.lifetimes import Lifetimes
from prognostics.life.likelihood import Likelihood, Support

_SHAPE_STEPS = np.exp(np.sinh(np.linspace(0, 5, 121)[1:]) / np.sinh(5) * 3)
_USUAL_SHAPES = np.geomspace(0.5, 60, 80)


def shape_limits(late: bool) -> tuple[float, float]:
    """Equal lives push the shape to infinity. Late entry can push it to zero, where every new unit fails at once."""
    return 0.2 if late else 0.02, 500.0


@dataclass(frozen=True)
class _Shape:
    """The distribution of this shape whose scale is the likelihood's unit. Any other scale multiplies its hazard."""

    shape: float

    def cumulative_hazard(self, logs: Floats, rows: Ints) -> Floats:
        return np.exp(self.shape * logs)

    def log_hazard(self, logs: Floats, rows: Ints) -> Floats:
        return math.log(self.shape) + self.shape * logs


@dataclass(frozen=True)
class WeibullFit:
    likelihood: Likelihood
    usual_entry: float

    @classmethod
    def of(cls, lives: Lifetimes) -> WeibullFit:
        # In units of the longest life, no power of an age overflows.
        likelihood = Likelihood.of(lives, float(lives.ends.max(initial=0)) or 1.0)
        if not likelihood.failures:
            raise FitError("No unit failed while it was watched, so there is no Weibull curve. Add failed units.")
        return cls(likelihood, float(np.median(lives.entries)))

    @cached_property
    def shape(self) -> float:
        """By maximum likelihood."""
        bounds = tuple(map(math.log, shape_limits(self.late)))
        found = minimize_scalar(lambda log: -self._at(math.exp(log)).peak, bounds=bounds, options={"xatol": 1e-8})
        return math.exp(found.x)

    @property
    def scale(self) -> float:
        return self.likelihood.unit * math.exp(-self._at(self.shape).best / self.shape)

    @property
    def late(self) -> bool:
        """Whether any life entered late."""
        return len(self.likelihood.entered.rows) > 0 or self.usual_entry > 0

    @property
    def shape_error(self) -> float:
        """The standard error of the shape, from the bend of its profile likelihood."""
        step = self.shape / 10
        below, best, above = (self._at(self.shape + side * step).peak for side in (-1, 0, 1))
        return step / math.sqrt(max(2 * best - below - above, 1e-12))

    def log_hazards(self, ages: Floats) -> Floats:
        """The log of the likeliest curve's cumulative hazard."""
        with np.errstate(divide="ignore"):
            return np.asarray(self.shape * np.log(ages / self.scale))

    def log_hazard_band(self, ages: Floats, tail: float) -> tuple[Floats, Floats]:
        """Likelihood-ratio bounds on `log_hazards`, each of which is passed with the chance `tail`."""
        floor, found = self._at(self.shape).peak - self.likelihood.allowed_fall(tail, 2), []
        for shapes in (np.append(self.shape, self.shape / _SHAPE_STEPS), self.shape * _SHAPE_STEPS):
            for shape in shapes:
                if (support := self._at(shape)).peak <= floor:
                    break
                found.append((shape, *support.multiples_above(floor)))
        shapes, least, most = np.array(found).T
        with np.errstate(divide="ignore"):
            logs = shapes * np.log(ages / self.likelihood.unit)[:, None]
        return (logs + least).min(axis=1), (logs + most).max(axis=1)

    def average_hazard(self, ages: Floats) -> Floats:
        """The cumulative hazard, but for a constant, of the average over all the curves that the lives leave possible.

        With flat priors on log shape and log scale, the scale integrates out: for shape k, d failures and T the sum of
        (end ** k - entry ** k), a unit of age a outlives t with probability (T / (T + t ** k - a ** k)) ** d.
        """
        supports, failures = [self._at(shape) for shape in _USUAL_SHAPES], self.likelihood.failures
        log_weights = np.array([support.peak for support in supports]) - np.log(_USUAL_SHAPES)
        log_totals = math.log(failures) - np.array([support.best for support in supports])
        with np.errstate(divide="ignore"):
            logs = np.log(np.append(self.usual_entry, ages) / self.likelihood.unit)[:, None] * _USUAL_SHAPES
        shares = np.exp(np.minimum(logs - log_totals, 600))
        # That a unit reached its entry says nothing of the curve, so the average is taken there and not at age zero.
        since = shares[1:] - shares[0]
        after = logsumexp(log_weights - failures * np.log1p(np.maximum(since, 0)), axis=1)
        before = failures * np.minimum(since, 0) @ softmax(log_weights)
        return np.asarray(before + logsumexp(log_weights) - after)

    def _at(self, shape: float) -> Support:
        return self.likelihood.under(_Shape(shape))
