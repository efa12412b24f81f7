"""`Forecast`: a batch of remaining-useful-life distributions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prognostics.arrays import Bools, Dates, Floats, frozen
from prognostics.errors import OptionError
from prognostics.fleet import SECONDS_PER

_TAIL = np.array([0.001, 0.0025, 0.005, 0.01, 0.015, 0.02, 0.03, 0.04])
LEVELS: Floats = frozen(np.round(np.concatenate([_TAIL, np.linspace(0.05, 0.95, 37), 1 - _TAIL[::-1]]), 4), np.float64)
"""The probabilities at which every distribution is held. Between them it is linear."""

LEVEL_WEIGHTS: Floats = frozen(np.diff(np.concatenate([[0], (LEVELS[1:] + LEVELS[:-1]) / 2, [1]])), np.float64)
"""The share of probability that each level stands for; they sum to one."""

PAST_THRESHOLD = "It has already reached the threshold."
"""The caution on a unit that has failed by that measure, though it still runs."""

_LATEST_DATE = np.datetime64("9999-01-01", "s")


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """One distribution of remaining useful life (RUL) per row, each for one unit at one age."""

    method: str
    units: tuple[str, ...]
    ages: Floats
    quantiles: Floats
    """RUL at each of `LEVELS`: infinite beyond the horizon, NaN in a row that has a reason instead."""
    horizon: float
    """How far ahead the method looked."""
    reasons: tuple[str, ...] = ()
    """Per row, why there is no answer; empty text where there is one."""
    cautions: tuple[str, ...] = ()
    """Per row, why the answer deserves less trust than usual; mostly empty text."""
    time_unit: str = "cycles"
    starts: Dates | None = None
    """On calendar time, the moment at which each row's unit had age zero."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "ages", frozen(self.ages, np.float64))
        object.__setattr__(self, "quantiles", frozen(self.quantiles, np.float64))
        for name in ("reasons", "cautions"):
            object.__setattr__(self, name, tuple(getattr(self, name)) or ("",) * len(self))
        sizes = {len(self.ages), len(self.reasons), len(self.cautions)}
        if sizes != {len(self)} or self.quantiles.shape != (len(self), len(LEVELS)):
            raise ValueError("A forecast needs one age and one row of quantiles per unit.")

    @classmethod
    def concat(cls, parts: Sequence[Forecast]) -> Forecast:
        """The rows of several forecasts by one method, in order."""
        starts = [part.starts for part in parts if part.starts is not None]
        return replace(
            parts[0],
            units=tuple(unit for part in parts for unit in part.units),
            ages=np.concatenate([part.ages for part in parts]),
            quantiles=np.concatenate([part.quantiles for part in parts]),
            horizon=max(part.horizon for part in parts),
            reasons=tuple(reason for part in parts for reason in part.reasons),
            cautions=tuple(caution for part in parts for caution in part.cautions),
            starts=np.concatenate(starts) if len(starts) == len(parts) else None,
        )

    def __len__(self) -> int:
        return len(self.units)

    def __repr__(self) -> str:
        return f"<Forecast by {self.method}: {len(self)} rows, in {self.time_unit}>"

    @property
    def answered(self) -> Bools:
        return ~np.isnan(self.quantiles[:, 0])

    def take(self, which: ArrayLike) -> Forecast:
        """The rows at these positions, or where this mask is true."""
        chosen = np.asarray(which)
        rows = np.flatnonzero(chosen) if chosen.dtype == np.bool_ else chosen.astype(np.int64)
        listed = rows.tolist()
        return replace(
            self,
            units=tuple(self.units[row] for row in listed),
            ages=self.ages[rows],
            quantiles=self.quantiles[rows],
            reasons=tuple(self.reasons[row] for row in listed),
            cautions=tuple(self.cautions[row] for row in listed),
            starts=None if self.starts is None else self.starts[rows],
        )

    def quantile(self, level: float) -> Floats:
        """The RUL that each unit falls short of with this probability; infinite beyond the horizon."""
        if np.ndim(level) or not 0 <= level <= 1:
            raise OptionError(f"A quantile's level is a probability, and {level} is not. Give one from 0 to 1.")
        return quantiles_at(self.quantiles, np.full((len(self), 1), level))[:, 0]

    def mean(self, cap: float | None = None) -> Floats:
        """The expected value of min(RUL, cap). With no cap, life beyond the horizon counts as the horizon."""
        capped = np.minimum(self.quantiles, self.horizon if cap is None else cap)
        return np.asarray((capped * LEVEL_WEIGHTS).sum(axis=1))

    def failure_probability(self, within: ArrayLike) -> Floats:
        """The chance of failing within a span from now: one span for all rows, or one each.

        For a span past the horizon this is only the least that it can be: what lies beyond is unknown.
        """
        spans = np.asarray(within, dtype=np.float64)
        if spans.shape not in ((), (1,), self.ages.shape):
            raise OptionError(f"{spans.size} spans do not fit {len(self)} forecasts. Give one span, or one for each.")
        spans = np.broadcast_to(spans, self.ages.shape)
        chances = probability_below(self.quantiles, spans)
        for row in np.flatnonzero((spans == 0) & (chances > 0)):
            chances[row] *= PAST_THRESHOLD in self.cautions[row]
        return chances

    def beyond_horizon(self) -> Floats:
        """The chance of not failing within the horizon."""
        return 1 - self.failure_probability(self.horizon)

    def dates(self, spans: ArrayLike) -> Dates:
        """On calendar time, the moment at which each row's span from now runs out; NaT where it never does."""
        if self.starts is None:
            raise OptionError("This fleet has ages but no dates. Supply readings with dates to get dated forecasts.")
        starts = self.starts.astype("datetime64[s]")
        seconds = (self.ages + np.asarray(spans, dtype=np.float64)) * SECONDS_PER[self.time_unit]
        dated = seconds < (_LATEST_DATE - starts).astype(np.float64)
        moments = starts + np.round(np.where(dated, seconds, 0)).astype("timedelta64[s]")
        return np.where(dated, moments, np.datetime64("NaT", "s"))

    def to_frame(self) -> pd.DataFrame:
        """One row per forecast: the median and the 90 % band, as dates too on calendar time."""
        band = {f"p{round(100 * level):02}": self.quantile(level) for level in (0.05, 0.5, 0.95)}
        columns = {"unit": self.units, "age": self.ages, **{f"rul_{name}": rul for name, rul in band.items()}}
        if self.starts is not None:
            columns |= {"as_of": self.dates(0), **{f"date_{name}": self.dates(rul) for name, rul in band.items()}}
        notes = [reason or caution for reason, caution in zip(self.reasons, self.cautions, strict=True)]
        return pd.DataFrame(columns | {"method": self.method, "note": notes})


def quantiles_at(quantiles: Floats, levels: Floats) -> Floats:
    """Read each row of `quantiles` at its own row of `levels`, or all of them at one row."""
    place = np.interp(levels, LEVELS, np.arange(len(LEVELS), dtype=np.float64))
    place = np.broadcast_to(np.round(place, 9), (len(quantiles), levels.shape[-1]))
    low = np.take_along_axis(quantiles, np.floor(place).astype(np.int64), axis=1)
    high = np.take_along_axis(quantiles, np.ceil(place).astype(np.int64), axis=1)
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(high), high, low + (high - low) * (place % 1))


def probability_below(quantiles: Floats, spans: Floats) -> Floats:
    """P(RUL <= span) for each row. Below the first level it runs down to zero at RUL zero."""
    passed = (quantiles <= spans[:, None]).sum(axis=1)
    rows, last = np.arange(len(spans)), len(LEVELS) - 1
    low = np.where(passed > 0, quantiles[rows, np.maximum(passed - 1, 0)], 0)
    high = quantiles[rows, np.minimum(passed, last)]
    edges = np.concatenate([[0], LEVELS, [1]])
    with np.errstate(invalid="ignore", divide="ignore"):
        share = np.where(passed > last, 1, np.clip(np.nan_to_num((spans - low) / (high - low)), 0, 1))
    probability = edges[passed] + share * (edges[passed + 1] - edges[passed])
    return np.where(np.isnan(quantiles[:, 0]) | np.isnan(spans), np.nan, np.where(spans < 0, 0, probability))
