"""Features as a few ordered bins, so that neither a column's units nor its wildest value can matter."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from prognostics.arrays import Floats

_BINS = 32
_MOST_FOR_ONE_VALUE = 0.15


@dataclass(frozen=True)
class Bins:
    edges: Floats
    scores: Floats
    """Per bin, the normal score of its rank in the time at risk; a counter that has left zero lies far out."""

    @classmethod
    def fit(cls, values: Floats, at_risk: Floats, importance: Floats) -> Bins:
        """Bins of equal `importance`. A value that most units share gets one, and leaves the rest to the others."""
        known = ~np.isnan(values)
        distinct, which = np.unique(values[known], return_inverse=True)
        if len(distinct) < 2:
            return cls(np.zeros(0), np.zeros(1))
        masses = np.bincount(which, importance[known])
        masses = np.minimum(masses, _MOST_FOR_ONE_VALUE * (masses.sum() - masses.max()) + 1e-300)
        groups = np.floor(_BINS * (np.cumsum(masses) - masses / 2) / masses.sum() + 1e-9)
        cuts = np.flatnonzero(np.diff(groups)) if len(distinct) > _BINS else np.arange(len(distinct) - 1)
        edges = (distinct[cuts] + distinct[cuts + 1]) / 2
        shares = np.bincount(np.searchsorted(edges, values[known]), at_risk[known], len(edges) + 1) + 1e-300
        shares = 0.999 * shares / shares.sum() + 0.001 / len(shares)
        scores = ndtri(np.cumsum(shares) - shares / 2)
        return cls(edges, scores - shares @ scores)

    def codes(self, values: Floats) -> Floats:
        return np.where(np.isnan(values), np.nan, np.searchsorted(self.edges, values))

    def scored(self, codes: Floats) -> Floats:
        """A blank scores zero, the mean."""
        return np.where(np.isnan(codes), 0, self.scores[np.nan_to_num(codes).astype(np.int64)])
