"""From an estimate to a distribution, by the errors made on units that were left out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from prognostics.arrays import Bools, Floats
from prognostics.forecast import LEVELS
from prognostics.life.censored import censored_quantiles
from prognostics.methods.trees.ensemble import OFFSET

_DOUBTS_SHARE = 0.6
_MIDDLE = len(LEVELS) // 2


@dataclass(frozen=True)
class Errors:
    """The distribution of the error of log RUL, as it changes with the estimate and with the trees' disagreement."""

    estimates: Floats
    quantiles: Floats
    usual_doubt: float

    @classmethod
    def fit(cls, estimates: Floats, doubts: Floats, truths: Floats, failed: Bools, failures: int) -> Errors:
        usual = float(np.median(doubts)) + 1e-3
        errors = (truths - estimates) / _scales(doubts, usual)
        ranks = np.argsort(np.argsort(estimates, kind="stable")) / len(estimates)
        places, reach = np.linspace(0.02, 0.98, 11), 0.05 + 1 / failures
        spread = float(errors[failed].std()) + 0.01
        nearby = np.exp(-np.square((ranks - places[:, None]) / reach) / 2)
        quantiles = np.array([censored_quantiles(errors, failed, weights, LEVELS, spread) for weights in nearby])
        # A few units show too little of the tails: widen them as Student's t does the normal.
        scores = ndtri(LEVELS)
        widening = np.divide(stdtrit(2 * failures, LEVELS), scores, out=np.ones(len(LEVELS)), where=scores != 0)
        medians = quantiles[:, [_MIDDLE]]
        tails = (quantiles - medians) * widening + 0.005 * scores
        return cls(np.quantile(estimates, places), medians * failures / (failures + 10) + tails, usual)

    def rul(self, estimates: Floats, doubts: Floats) -> Floats:
        errors = np.column_stack([np.interp(estimates, self.estimates, column) for column in self.quantiles.T])
        logs = estimates[:, None] + errors * _scales(doubts, self.usual_doubt)[:, None]
        return np.asarray(np.maximum(np.exp(logs) - OFFSET, 0))


def _scales(doubts: Floats, usual: float) -> Floats:
    """Trees that agree can all be wrong, so only part of the error follows their disagreement."""
    return 1 - _DOUBTS_SHARE + _DOUBTS_SHARE * doubts / usual
