"""How well forecasts did: backtests, metrics, calibration, tuning and learning curves."""

from prognostics.evaluation.leaderboard import Backtest
from prognostics.evaluation.metrics import METRICS, Scoring, measure
from prognostics.evaluation.trial import Trial

__all__ = ["METRICS", "Backtest", "Scoring", "Trial", "measure"]
