"""`Tally`: the terms of the likelihood in as few rows as will do, ready for any family."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from prognostics.arrays import Floats, Ints
from prognostics.life.lifetimes import Lifetimes
from prognostics.life.likelihood import Ages, Likelihood

_KEPT_APART = 2_000
# In standard deviations of the failures' log ages. A hazard summed over such a step errs by 1 part in 100,000.
_STEP = 0.01


class Terms(NamedTuple):
    rows: Floats
    """Minus a life's design, and then its log age: times a point, they give its score."""
    weights: Floats


@dataclass(frozen=True)
class Tally:
    """Lives that are alike in every way are one, so that counts cost nothing."""

    likelihood: Likelihood
    design: Floats
    """A row per kind of life: a one, and then its covariates."""
    lives: float

    @classmethod
    def of(cls, lives: Lifetimes, covariates: Floats | None = None, unit: float | None = None) -> Tally:
        columns = np.zeros((len(lives), 0)) if covariates is None else covariates
        kinds = like_rows(np.column_stack([lives.entries, lives.ends, lives.failed, lives.last_ok, columns]))
        first = np.unique(kinds, return_index=True)[1]
        distinct = lives.take(first).weighted(np.bincount(kinds, lives.weights).astype(np.float64))
        typical = distinct.ends[distinct.failed] if distinct.failed.any() else distinct.ends.max(keepdims=True)
        likelihood = Likelihood.of(distinct, unit or float(np.median(typical)) or 1.0)
        return cls(likelihood, np.column_stack([np.ones(len(first)), columns[first]]), float(lives.weights.sum()))

    @property
    def failures(self) -> float:
        return self.likelihood.failures

    @property
    def rows(self) -> int:
        return sum(len(terms.weights) for terms in (self.exposed, self.exact, self.found_failed))

    @cached_property
    def survived(self) -> Terms:
        return self._merged(self.likelihood.survived)

    @cached_property
    def exposed(self) -> Terms:
        """The ages survived, and with negative weights those of entry."""
        rows, weights = self._merged(self.likelihood.entered)
        return Terms(np.concatenate([self.survived.rows, rows]), np.append(self.survived.weights, -weights))

    @cached_property
    def exact(self) -> Terms:
        return self._merged(self.likelihood.exact)

    @cached_property
    def last_ok(self) -> Terms:
        return self._terms(self.likelihood.last_ok)

    @cached_property
    def found_failed(self) -> Terms:
        return self._terms(self.likelihood.found_failed)

    def _terms(self, ages: Ages) -> Terms:
        return Terms(np.column_stack([-self.design[ages.rows], np.nan_to_num(ages.logs, neginf=0)]), ages.weights)

    def _merged(self, ages: Ages) -> Terms:
        """Among thousands of ages, close neighbours stand at their mean."""
        (rows, weights), known = self._terms(ages), self.likelihood
        logs = np.append(known.exact.logs, known.found_failed.logs)
        if len(rows) <= _KEPT_APART or not len(logs) or not (step := _STEP * logs.std()):
            return Terms(rows, weights)
        return Terms(*means_of(rows, weights, like_rows(np.column_stack([rows[:, :-1], rows[:, -1] // step]))))


def like_rows(rows: Floats) -> Ints:
    """A number for each row, the same for those that are equal."""
    return np.asarray(pd.factorize(pd.util.hash_pandas_object(pd.DataFrame(rows), index=False))[0])


def means_of(rows: Floats, weights: Floats, kinds: Ints) -> tuple[Floats, Floats]:
    """The mean row of each kind, and its total weight."""
    totals = np.bincount(kinds, weights).astype(np.float64)
    return np.column_stack([np.bincount(kinds, weights * column) / totals for column in rows.T]), totals
