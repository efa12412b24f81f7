"""Averages several methods' quantiles, with weights that change as a unit nears its end."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from prognostics.arrays import Floats
from prognostics.evaluation import Trial
from prognostics.evaluation.calibration import STAGES, stage_shares
from prognostics.forecast import LEVEL_WEIGHTS, LEVELS
from prognostics.life.risk_sets import RiskSets

OFFSET_IN_LIVES = 0.03

_MIDDLE = len(LEVELS) // 2
# Weights start in proportion to score ** -(_KEENNESS * sqrt(failures)), so nearly equal where failures are few.
_KEENNESS, _STAGES_OWN_SAY = 2.5, 0.75
# Fitted weights chase noise, so with one failure a move of length one must gain this many times the score.
_PULL_TO_START = 20.0
_MOST_UNCHECKED = 0.25


def urgency_of(members: Floats, ages: Floats, horizon: float) -> Floats:
    """How much each row's score counts: an error matters more, the nearer the methods put the failure."""
    rul = np.median(np.fmin(members[:, :, _MIDDLE], horizon), axis=0)
    return np.asarray(1 / (rul + 0.15 * (ages + rul) + 1e-4 * horizon))


def _against_best(scores: Floats) -> Floats:
    """Each method's score (down the rows) as a multiple of the best; 1 where there was nothing to score."""
    floor = 1e-9 * scores.max() + 1e-300
    return np.asarray((scores + floor) / (scores.min(axis=0) + floor))


@dataclass(frozen=True)
class Blend:
    weights: Floats
    """By stage of life and method; each row sums to one."""
    offset: float
    """Quantiles are averaged as log(RUL + offset), so that one method's far tail does not swamp the rest."""
    horizon: float
    checked_until: float = np.inf
    """The age past which many units live on, but too few were followed for a backtest to check anything."""

    @classmethod
    def equal(cls, count: int, offset: float, horizon: float) -> Blend:
        return cls(np.full((len(STAGES), count), 1 / count), offset, horizon)

    @classmethod
    def fit(cls, members: Floats, outcomes: Trial, offset: float, horizon: float) -> Blend:
        """The weights with the best censored score at each stage, pulled toward those that each method earns alone."""
        equal, ages = cls.equal(len(members), offset, horizon), outcomes.forecast.ages
        if not outcomes.failures:
            return equal
        logs, score, pull = equal._logs(members), outcomes.scorer(), _PULL_TO_START / outcomes.failures
        shares = equal._stages(logs, ages) * (outcomes.weights * urgency_of(members, ages, horizon))[:, None]
        alone = np.array([score(np.exp(each) - offset) for each in logs])
        together = score(np.exp(logs.mean(axis=0)) - offset)
        behind = _STAGES_OWN_SAY * _against_best(alone @ shares)
        behind += (1 - _STAGES_OWN_SAY) * _against_best(alone @ shares.sum(axis=1, keepdims=True))
        starts = softmax(-_KEENNESS * np.sqrt(outcomes.failures) * np.log(behind), axis=0).T

        def best(rows: Floats, start: Floats) -> Floats:
            def cost(weights: Floats) -> tuple[float, Floats]:
                shifted = np.exp(np.tensordot(weights, logs, 1))
                slopes = np.tensordot(logs, rows[:, None] * score.slopes(shifted - offset) * shifted, 2)
                away = weights - start
                return float(rows @ score(shifted - offset) + pull * away @ away), slopes + 2 * pull * away

            whole = {"type": "eq", "fun": lambda weights: weights.sum() - 1, "jac": np.ones_like}
            bounds, limits = [(0, 1)] * len(start), {"maxiter": 15, "ftol": 1e-4}
            found = minimize(cost, start, jac=True, method="SLSQP", bounds=bounds, constraints=whole, options=limits).x
            return np.asarray(np.maximum(found, 0) / np.maximum(found, 0).sum())

        weights = [
            best(share / total, start) if len(members) > 1 and (total := share @ together) > 0 else start
            for share, start in zip(shares.T, starts, strict=True)
        ]
        lives = outcomes.lifetimes
        oldest = float(np.quantile(lives.entries, 0.9)) + score.limit
        unchecked = RiskSets.of(lives).survival_at(np.array([oldest]))[0] > _MOST_UNCHECKED
        return cls(np.array(weights), offset, horizon, oldest if unchecked else np.inf)

    def row_weights(self, members: Floats, ages: Floats) -> Floats:
        """By row and method."""
        return np.asarray(np.einsum("rs,sm->rm", self._stages(self._logs(members), ages), self.weights))

    def apply(self, members: Floats, ages: Floats) -> Floats:
        """From quantiles by method, row and level to the blend's. Where methods disagree, the band widens."""
        logs, weights = self._logs(members), self.row_weights(members, ages)
        mean = np.einsum("rm,mrl->rl", weights, logs)
        middle = mean[:, [_MIDDLE]]
        within = (np.square(mean - middle) * LEVEL_WEIGHTS).sum(axis=1)
        between = np.einsum("rm,mr->r", weights, np.square(logs[:, :, _MIDDLE] - middle[:, 0]))
        # Where no backtest reaches, no method has earned more trust: the band takes in all of them alike.
        unchecked = (np.exp(mean) - self.offset + ages[:, None] > self.checked_until) @ LEVEL_WEIGHTS
        of_all = (np.square(logs - middle) * LEVEL_WEIGHTS).sum(axis=2).mean(axis=0)
        between += unchecked * np.maximum(of_all - within - between, 0)
        widened = middle + (mean - middle) * np.sqrt(1 + between / (within + 1e-8))[:, None]
        rul = np.exp(np.minimum(widened, 700)) - self.offset
        return np.where(rul >= self.horizon * (1 - 1e-9), np.inf, np.maximum(rul, 0))

    def _logs(self, members: Floats) -> Floats:
        """A method with no answer for a row goes along with the others."""
        logs = np.log(np.clip(members, 0, self.horizon) + self.offset)
        answers = (~np.isnan(logs)).sum(axis=0)
        return np.where(np.isnan(logs), np.nansum(logs, axis=0) / np.where(answers, answers, np.nan), logs)

    def _stages(self, logs: Floats, ages: Floats) -> Floats:
        return stage_shares(ages, np.exp(np.median(logs[:, :, _MIDDLE], axis=0)) - self.offset)
