"""Failures per period, and the spares that cover them."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prognostics.arrays import Floats
from prognostics.decisions.worklist import count_interval, count_quantiles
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
    check_periods(period, periods, service_level)
    planned, behind = (np.broadcast_to(each, forecast.ages.shape)[forecast.answered] for each in (replace_in, lag))
    ends = period * np.arange(1, periods + 1, dtype=np.float64)
    spans = behind[:, None] + ends
    failed = chances_by(forecast.take(forecast.answered), np.minimum(spans, planned[:, None]))
    return by_period(failed, np.where(planned[:, None] <= spans, 1 - failed, 0), ends, service_level)


def by_period(
    failed: Floats, replaced: Floats, ends: Floats, service_level: float, needed: Floats | None = None
) -> pd.DataFrame:
    """As `schedule`, from each unit's chances of having failed, and of having been replaced, by each period's end.

    Its chance of having `needed` a part is the sum of the two, unless that is given.
    """
    needed = failed + replaced if needed is None else needed
    rows, failing, replacing = [], np.diff(failed, prepend=0).clip(0), np.diff(replaced, prepend=0).clip(0)
    for number, fresh in enumerate(failing.T):
        spares = spares_needed(needed[:, number], service_level)
        counts = fresh.sum(), *count_interval(fresh), replacing[:, number].sum(), spares
        rows.append((ends[number - 1] if number else 0.0, ends[number], *counts))
    return pd.DataFrame(rows, columns=["start", "end", "failures", "low", "high", "replacements", "spares"])


def chances_by(forecast: Forecast, spans: Floats) -> Floats:
    """Each row's chance of failing within each of its spans."""
    return np.column_stack([forecast.failure_probability(column) for column in spans.T])


def check_periods(period: float, periods: int, service_level: float) -> None:
    if not 0 < period < math.inf or periods < 1:
        raise OptionError(f"{periods} periods of {period:g} cover no time. Give a count and a length above zero.")
    if not 0 < service_level < 1:
        raise OptionError(f"The service level is {service_level:g}. Give a probability between 0 and 1.")


def spares_needed(chances: Floats, service_level: float) -> int:
    """The smallest stock that meets the demand with this probability, where each unit needs a part with its chance."""
    return int(count_quantiles(chances, service_level - 1e-12))
