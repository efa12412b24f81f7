"""Failures per period, and the spares that cover them."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prognostics.arrays import Floats
from prognostics.decisions.worklist import count_interval, failure_count
from prognostics.errors import OptionError
from prognostics.forecast import Forecast


def schedule(
    forecast: Forecast,
    period: float,
    periods: int = 6,
    service_level: float = 0.95,
    replace_in: ArrayLike = math.inf,
    lag: ArrayLike = 0.0,
) -> pd.DataFrame:
    """A row per period from now, for units that fail independently and are replaced after `replace_in` if they last.

    `failures` is the number expected in the period, `low` and `high` its 90 % interval, and `replacements` the
    planned ones expected. `spares` covers both, from now to the period's `end`, with the chance `service_level`.
    `lag` is the time from each row's age to now; a failure in that time counts in the first period. The new units
    that are fitted are not followed, and nor are rows with no forecast.
    """
    if not 0 < period < math.inf or periods < 1:
        raise OptionError(f"{periods} periods of {period:g} cover no time. Give a count and a length above zero.")
    if not 0 < service_level < 1:
        raise OptionError(f"The service level is {service_level:g}. Give a probability between 0 and 1.")
    planned, behind = (np.broadcast_to(each, forecast.ages.shape)[forecast.answered] for each in (replace_in, lag))
    forecast = forecast.take(forecast.answered)
    rows, failed_before, needed_before = [], np.zeros(len(forecast)), np.zeros(len(forecast))
    for number in range(periods):
        span = (number + 1) * period + behind
        failed = forecast.failure_probability(np.minimum(span, planned))
        needed, fresh = np.where(planned <= span, 1, failed), failed - failed_before
        replacements = max((needed - needed_before - fresh).sum(), 0.0)
        counts = fresh.sum(), *count_interval(fresh), replacements, spares_needed(needed, service_level)
        rows.append((number * period, (number + 1) * period, *counts))
        failed_before, needed_before = failed, needed
    return pd.DataFrame(rows, columns=["start", "end", "failures", "low", "high", "replacements", "spares"])


def spares_needed(chances: Floats, service_level: float) -> int:
    """The smallest stock that meets the demand with this probability, where each unit needs a part with its chance."""
    sure = chances >= 1
    return int(sure.sum() + np.searchsorted(np.cumsum(failure_count(chances[~sure])), service_level - 1e-12))
