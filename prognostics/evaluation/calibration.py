"""Makes bands hold as often as they promise, going by out-of-fold forecasts.

A forecast maps normal scores to RUL. Each truth is mapped back to the score at which it fell; honest forecasts give
standard normal scores. Calibration reads each level at the score where that share of the truths really fell.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from prognostics.arrays import Bools, Floats
from prognostics.evaluation.trial import Trial
from prognostics.forecast import LEVELS
from prognostics.life.censored import censored_quantiles

STAGES = np.array([0.3, 0.65, 0.95])
"""The shares of life used at which stage-dependent quantities are learned. Between them they are interpolated."""

_SCORES: Floats = ndtri(LEVELS)
_LOW, _MIDDLE, _HIGH = (int(np.searchsorted(LEVELS, level)) for level in (0.05, 0.5, 0.95))

# Each is the number of failed units at which the evidence gets half the say.
_UNITS_FOR_SHAPE, _UNITS_FOR_STAGE, _UNITS_TO_NARROW = 60, 25, 8


def stage_shares(ages: Floats, medians: Floats) -> Floats:
    """How much each forecast belongs to each of `STAGES`, by the share of life that it says is used."""
    used = ages / np.maximum(ages + medians, 1e-300)
    return np.column_stack([np.interp(used, STAGES, row) for row in np.eye(len(STAGES))])


@dataclass(frozen=True)
class Calibration:
    scores: Floats
    """Per stage, the normal score at which to read each level."""
    offset: float
    """Work is done on log(RUL + offset), where errors are about even on both sides."""

    @classmethod
    def none(cls, offset: float) -> Calibration:
        return cls(np.tile(_SCORES, (len(STAGES), 1)), offset)

    @classmethod
    def fit(cls, trial: Trial, offset: float) -> Calibration:
        """Units, not rows, are the sample: one unit's forecasts err together."""
        forecast, units = trial.forecast, trial.failures
        if not units:
            return cls.none(offset)
        logs = np.log(np.minimum(forecast.quantiles, forecast.horizon) + offset)
        found = _scores_of(logs, np.log(trial.remaining + offset))
        overall = _fit_scores(found, trial.failed, trial.weights, units)
        shares, trust = stage_shares(forecast.ages, forecast.quantile(0.5)), units / (units + _UNITS_FOR_STAGE)
        stages = [
            _fit_scores(found, trial.failed, share * trial.weights, units)
            if share @ trial.failed >= units / 2
            else overall
            for share in shares.T
        ]
        return cls(trust * np.array(stages) + (1 - trust) * overall, offset)

    def apply(self, quantiles: Floats, ages: Floats, horizon: float) -> Floats:
        logs = np.log(np.minimum(quantiles, horizon) + self.offset)
        wanted = np.einsum("rs,sl->rl", stage_shares(ages, quantiles[:, _MIDDLE]), self.scores)
        place = np.interp(wanted, _SCORES, np.arange(len(LEVELS)))
        below = np.minimum(place.astype(np.int64), len(LEVELS) - 2)
        low, high = np.take_along_axis(logs, below, 1), np.take_along_axis(logs, below + 1, 1)
        down, up = _tail_slopes(logs)
        outside = down * np.minimum(wanted - _SCORES[0], 0) + up * np.maximum(wanted - _SCORES[-1], 0)
        calibrated = np.exp(np.minimum(low + (high - low) * (place - below) + outside, 700)) - self.offset
        return np.where(calibrated >= horizon * (1 - 1e-9), np.inf, np.maximum(calibrated, 0))


def _tail_slopes(logs: Floats) -> tuple[Floats, Floats]:
    middle = logs[:, [_MIDDLE]]
    return np.maximum((logs[:, :1] - middle) / _SCORES[0], 1e-4), np.maximum(
        (logs[:, -1:] - middle) / _SCORES[-1], 1e-4
    )


def _scores_of(logs: Floats, truths: Floats) -> Floats:
    inside = np.array([np.interp(truth, row, _SCORES) for truth, row in zip(truths, logs, strict=True)])
    down, up = (slope[:, 0] for slope in _tail_slopes(logs))
    outside = np.minimum(truths - logs[:, 0], 0) / down + np.maximum(truths - logs[:, -1], 0) / up
    return np.asarray(np.clip(inside + outside, -30, 30))


def _fit_scores(found: Floats, failed: Bools, weights: Floats, units: int) -> Floats:
    """A Student t of the observed spread, whose heavy tails stand for a small sample; with many units, the sample."""
    observed = censored_quantiles(found, failed, weights, LEVELS, spread=1)
    scale = (observed[_HIGH] - observed[_LOW]) / (_SCORES[_HIGH] - _SCORES[_LOW])
    if scale < 1:
        scale = max(scale, 0.2) ** (units / (units + _UNITS_TO_NARROW))
    say = units / (units + _UNITS_FOR_SHAPE)
    student = stdtrit(units + 1, LEVELS) * np.sqrt(1 + 1 / units)
    # Bands fitted exactly would fall short on every other fleet, so the spread gets one standard error more.
    observed = observed + (observed - observed[_MIDDLE]) / np.sqrt(2 * units)
    return np.asarray(say * observed + (1 - say) * scale * student)
