"""Which way a unit is likely to fail, if it does."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from prognostics.arrays import Floats
from prognostics.fleet import Fleet
from prognostics.methods.hazard.inputs import Feature
from prognostics.methods.hazard.moments import Moments
from prognostics.methods.hazard.smooth import unit_terms

_FEWEST_ALIKE, _MOST_MODES = 3, 12
_OTHER = "Other modes"
_PRIOR_VARIANCE = 0.15


@dataclass(frozen=True)
class Modes:
    features: tuple[Feature, ...]
    ages: Floats
    """The failures' deciles of age, by which an age is ranked."""
    model: Any

    @classmethod
    def fit(cls, fleet: Fleet, features: tuple[Feature, ...], codes: Floats, moments: Moments) -> Modes | None:
        """A ridge multinomial regression among the failures whose mode is known; None if they show no choice."""
        modes = np.array(fleet.modes, dtype=object)
        rows = np.flatnonzero(moments.failed & (modes[moments.units] != ""))
        units = moments.units[rows]
        names, counts = np.unique(modes[np.unique(units)].astype(str), return_counts=True)
        common = names[np.argsort(-counts, kind="stable")[: min((counts >= _FEWEST_ALIKE).sum(), _MOST_MODES)]]
        labels = np.where(np.isin(modes[units], common), modes[units], _OTHER)
        if len(set(labels)) < 2:
            return None
        from sklearn.linear_model import LogisticRegression  # Slow to import.

        ages, once = np.quantile(moments.ages[rows], np.linspace(0, 1, 11)), np.bincount(units, moments.weights[rows])
        found = cls(features, ages, LogisticRegression(solver="lbfgs", max_iter=500))
        # Scaling the weights sets the penalty, whose own parameter has another name in each version of scikit-learn.
        weights = _PRIOR_VARIANCE * moments.weights[rows] / once[units]
        found.model.fit(found._terms(codes[rows], moments.ages[rows]), labels, weights)
        return found

    def shares(self, codes: Floats, ages: Floats) -> dict[str, float]:
        """For one unit, the likeliest first."""
        chances = self.model.predict_proba(self._terms(codes, ages))[0]
        return {str(self.model.classes_[place]): float(chances[place]) for place in np.argsort(-chances)}

    def _terms(self, codes: Floats, ages: Floats) -> Floats:
        terms, _, fades = unit_terms(self.features, codes)
        return np.column_stack([np.interp(ages, self.ages, np.linspace(-2, 2, len(self.ages))), terms[:, ~fades]])
