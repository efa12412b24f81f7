"""`weibull`: the fleet's lives alone, with no look at the signals. The reference that other methods must beat."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

from prognostics.arrays import Bools, Floats
from prognostics.forecast import LEVELS
from prognostics.methods.contract import Answers, Method, Predictor, Queries
from prognostics.methods.distributions import from_cdf
from prognostics.methods.history import History
from prognostics.options import NoOptions

_FEW_FAILURES = 10
_SHAPES = np.geomspace(0.5, 60, 80)
_SHAPE_LIMITS = (0.02, 500.0)


@dataclass(frozen=True)
class Weibull(Predictor):
    shape: float
    scale: float

    @classmethod
    def fit(cls, ends: Floats, failed: Bools) -> Weibull:
        """Maximum likelihood. A unit that has not failed counts as having lasted at least its age."""
        logs = np.log(ends)

        def slope(shape: float) -> float:
            return float(1 / shape + logs[failed].mean() - softmax(shape * logs) @ logs)

        # Equal lives push the shape to infinity.
        shape = brentq(slope, *_SHAPE_LIMITS) if slope(_SHAPE_LIMITS[1]) < 0 else _SHAPE_LIMITS[1]
        return cls(shape, float(np.exp((logsumexp(shape * logs) - np.log(failed.sum())) / shape)))

    def predict(self, queries: Queries) -> Answers:
        with np.errstate(divide="ignore"):
            spent = self.shape * np.log(queries.ages[:, None] / self.scale)
        lives = self.scale * np.exp(np.logaddexp(spent, np.log(-np.log1p(-LEVELS))) / self.shape)
        return Answers(lives - queries.ages[:, None])


@dataclass(frozen=True)
class UncertainWeibull(Predictor):
    """The average over all the Weibull distributions that a few failures leave possible.

    With flat priors on log shape and log scale, the scale integrates out: for shape k, d failures and
    T = sum of (end ** k), a new unit outlives t with probability (T / (T + t ** k)) ** d.
    """

    log_weights: Floats
    log_totals: Floats
    failures: int
    spans: Floats

    @classmethod
    def fit(cls, ends: Floats, failed: Bools, horizon: float) -> UncertainWeibull:
        logs, failures = np.log(ends), int(failed.sum())
        log_totals = logsumexp(_SHAPES[:, None] * logs, axis=1)
        log_weights = (failures - 1) * np.log(_SHAPES) + _SHAPES * logs[failed].sum() - failures * log_totals
        return cls(log_weights, log_totals, failures, np.append(0, np.geomspace(1e-4, 1, 300)) * horizon)

    def predict(self, queries: Queries) -> Answers:
        surviving = np.array([self._log_survival(age + self.spans) for age in queries.ages])
        return Answers(from_cdf(self.spans, -np.expm1(surviving - surviving[:, :1])))

    def notes(self) -> tuple[str, ...]:
        return (f"With so few failures ({self.failures}), the bands also allow for doubt about the Weibull curve.",)

    def _log_survival(self, ages: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            relative = np.log(ages)[:, None] * _SHAPES - self.log_totals
        return np.asarray(np.logaddexp.reduce(self.log_weights - self.failures * np.logaddexp(0, relative), axis=1))


def fit(history: History, options: NoOptions) -> Predictor:
    history.require_failures()
    ends, failed = history.lives.ends, history.lives.failed
    if failed.sum() < _FEW_FAILURES:
        return UncertainWeibull.fit(ends, failed, history.horizon)
    return Weibull.fit(ends, failed)


METHOD = Method("weibull", "Goes by age alone, from the fleet's past lives.", NoOptions, fit, 0.01, uses_signals=False)
