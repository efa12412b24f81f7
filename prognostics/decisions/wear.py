"""The share of units still working at each age, from their paths of wear."""

import numpy as np

from prognostics.decisions.survival import SurvivalCurve
from prognostics.errors import OptionError
from prognostics.life.curve import tails
from prognostics.methods.general_path.lives import possible_fleets
from prognostics.methods.general_path.predictor import PathPredictor
from prognostics.methods.model import Model

_POINTS = 600


def wear_curve(model: Model, level: float = 0.9) -> SurvivalCurve:
    """The population's failure-time distribution by a `general-path` model, which needs no unit to have failed.

    The band holds at each age on its own. The curve ends at the model's horizon, and says nothing beyond.
    """
    tail, predictor = tails(level)[0], model.predictor
    if not isinstance(predictor, PathPredictor):
        raise OptionError(
            "A curve from wear needs a whole fleet's paths. Fit general-path with its Bayesian update and one mode."
        )
    fleets = possible_fleets(predictor)
    reached = np.quantile(np.minimum(fleets, model.horizon), np.linspace(0, 1, _POINTS))
    ages = np.union1d(np.linspace(0, reached[-1], _POINTS // 4), reached)
    working = 1 - np.array([np.searchsorted(lives, ages, side="right") for lives in fleets]) / fleets.shape[1]
    low, survival, high = np.quantile(working, [tail, 0.5, 1 - tail], axis=0)
    return SurvivalCurve(ages, survival, low, high, stepped=False, seen=(0.0, model.longest_life))
