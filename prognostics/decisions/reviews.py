"""The policy of planning afresh at every review, walked through the forecasts of past units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prognostics import wording
from prognostics.arrays import Bools, Floats, Ints
from prognostics.decisions.replacement import Costs, advise
from prognostics.evaluation import Trial

# Forecasts wait for readings, so their steps vary. A review that is only a little longer would drop some at random.
AS_OFTEN = 1.2


@dataclass(frozen=True)
class Walk:
    """Every review of every past unit, unit by unit and in the order of age."""

    reviews: Trial
    owners: Ints
    """Each review's unit, by its number in the trial that was walked."""
    replace_in: Floats
    """The advice at each review, as things then stood."""
    replaced_at: Floats
    """The age at which the policy replaces a unit that is in service at this review; infinite if it never does."""
    in_service: Bools
    """The reviews that the policy gets to, having ordered nothing for the unit before."""

    @classmethod
    def of(cls, trial: Trial, costs: Costs, values: Floats | float, review: float = 0.0) -> Walk:
        """Each plan stands until the next review. Once its order is due, it can no longer be changed.

        `values` are what each unit's time is worth. Reviews are `review` apart, or as close as the forecasts are.
        """
        rows = _in_order(trial)
        if review > AS_OFTEN * forecast_step(trial):
            ages, owners = trial.forecast.ages[rows], trial.owners[rows]
            ticks = (ages - pd.Series(ages).groupby(owners).transform("min").to_numpy()) // (review * (1 - 1e-9))
            rows = rows[(np.diff(owners, prepend=-1) != 0) | (np.diff(ticks, prepend=-1) != 0)]
        reviews, owners = trial.take(rows), trial.owners[rows]
        ages = reviews.forecast.ages
        worth = values[owners] if isinstance(values, np.ndarray) else values
        replace_in = advise(reviews.forecast, costs, worth)["replace_in"].to_numpy()
        following = np.where(np.diff(owners, append=-1) == 0, np.roll(ages, -1), np.inf)
        ordered = pd.Series(ages + replace_in - costs.lead_time < following)
        replaced_at = pd.Series(ages + replace_in).where(ordered).groupby(owners).bfill().fillna(np.inf)
        in_service = ordered.groupby(owners).cumsum() == ordered
        return cls(reviews, owners, replace_in, replaced_at.to_numpy(), in_service.to_numpy())

    def ages(self, units: int) -> Floats:
        """The age at which the policy replaces each unit; infinite if it never does."""
        ages, (numbers, first) = np.full(units, np.inf), np.unique(self.owners, return_index=True)
        ages[numbers] = self.replaced_at[first]
        return ages

    @property
    def replaced(self) -> Bools:
        """Whether the replacement that follows each review was seen to come in time."""
        ends = self.reviews.ends
        return np.where(self.reviews.failed, self.replaced_at < ends, self.replaced_at <= ends)


def forecast_step(trial: Trial) -> float:
    """The usual span between a past unit's forecasts; infinite if none had two."""
    rows = _in_order(trial)
    steps = np.diff(trial.forecast.ages[rows])[np.diff(trial.owners[rows]) == 0]
    return wording.significant(float(np.median(steps)), 2) if len(steps) else np.inf


def usual_review(trial: Trial | None, period: float) -> float:
    """As often as the backtest forecast, which is the policy that it can vouch for, and at least once a period."""
    return period if trial is None else min(forecast_step(trial), period)


def _in_order(trial: Trial) -> Ints:
    answered = np.flatnonzero(trial.forecast.answered)
    return np.asarray(answered[np.lexsort((trial.forecast.ages[answered], trial.owners[answered]))])
