"""`trees`: tree ensembles estimate the RUL, and their errors on units that they never saw give the distribution."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.special import ndtri, stdtrit

from prognostics.arrays import Bools, Floats, Ints
from prognostics.censored import censored_quantiles
from prognostics.errors import FitError
from prognostics.forecast import LEVELS
from prognostics.health import Tracks
from prognostics.methods.channels import Channels
from prognostics.methods.contract import Answers, Method, Predictor, Queries
from prognostics.methods.distributions import after_surviving
from prognostics.methods.history import History
from prognostics.methods.trees.ensemble import OFFSET, Boosted, Randomised
from prognostics.methods.trees.features import Duty, Features
from prognostics.methods.weibull import Weibull
from prognostics.options import option

_FEWEST_FAILURES, _FAILURES_FOR_BOOSTING = 5, 20
_FOLDS, _CHANNELS, _ROWS_PER_LIFE = 4, 4, 50
_IMPUTATIONS = 2
_DOUBTS_SHARE = 0.6
_MIDDLE = len(LEVELS) // 2

Ensemble = TypeVar("Ensemble", Randomised, Boosted)


@dataclass(frozen=True)
class TreesOptions:
    rows: int = option(8000, "The most readings to learn from.", low=100, high=1_000_000)
    trees: int = option(24, "Extremely randomised trees in each of the four ensembles.", low=1, high=2000)
    rounds: int = option(70, "Boosting rounds in each of the four ensembles; 0 leaves boosting out.", low=0, high=5000)


@dataclass(frozen=True)
class Errors:
    """The distribution of the error of log RUL, as it changes with the estimate and with the trees' disagreement."""

    estimates: Floats
    quantiles: Floats
    usual_doubt: float

    @classmethod
    def fit(cls, estimates: Floats, doubts: Floats, truths: Floats, failed: Bools, failures: int) -> Errors:
        usual = float(np.median(doubts)) + 1e-3
        errors = (truths - estimates) / _scales(doubts, usual)
        ranks = np.argsort(np.argsort(estimates, kind="stable")) / len(estimates)
        places, reach = np.linspace(0.02, 0.98, 11), 0.05 + 1 / failures
        spread = float(errors[failed].std()) + 0.01
        nearby = np.exp(-np.square((ranks - places[:, None]) / reach) / 2)
        quantiles = np.array([censored_quantiles(errors, failed, weights, LEVELS, spread) for weights in nearby])
        # A few units show too little of the tails: widen them as Student's t does the normal.
        scores = ndtri(LEVELS)
        widening = np.divide(stdtrit(2 * failures, LEVELS), scores, out=np.ones(len(LEVELS)), where=scores != 0)
        medians = quantiles[:, [_MIDDLE]]
        tails = (quantiles - medians) * widening + 0.005 * scores
        return cls(np.quantile(estimates, places), medians * failures / (failures + 10) + tails, usual)

    def rul(self, estimates: Floats, doubts: Floats) -> Floats:
        errors = np.column_stack([np.interp(estimates, self.estimates, column) for column in self.quantiles.T])
        logs = estimates[:, None] + errors * _scales(doubts, self.usual_doubt)[:, None]
        return np.asarray(np.maximum(np.exp(logs) - OFFSET, 0))


def _scales(doubts: Floats, usual: float) -> Floats:
    """Trees that agree can all be wrong, so only part of the error follows their disagreement."""
    return 1 - _DOUBTS_SHARE + _DOUBTS_SHARE * doubts / usual


@dataclass(frozen=True)
class Trees(Predictor):
    features: Features
    forests: tuple[Randomised, ...]
    boosters: tuple[Boosted, ...]
    boosted_share: float
    errors: Errors

    def predict(self, queries: Queries) -> Answers:
        table = self.features.at(queries.tracks, queries.latest)
        estimates, doubts = np.mean([forest.estimate(table) for forest in self.forests], axis=0).T
        if self.boosted_share:
            boosted = np.mean([booster.estimate(table) for booster in self.boosters], axis=0)
            estimates += self.boosted_share * (boosted - estimates)
        return Answers(after_surviving(self.errors.rul(estimates, doubts) * self.features.typical_life, queries.gaps))


def fit(history: History, options: TreesOptions) -> Trees:
    history.require_failures(_FEWEST_FAILURES)
    tracks, scale, seed = history.tracks, history.typical_life, history.seed
    fleet, rows = tracks.fleet, _training_rows(tracks, scale, options.rows)
    owners, ages = tracks.owners[rows], tracks.ages[rows] / scale
    failures = len(np.unique(owners[fleet.failed[owners]]))
    if failures < _FEWEST_FAILURES:
        raise FitError(f"This method needs readings from {_FEWEST_FAILURES} or more failed units. Supply more of them.")
    features = Features(history.shared(Channels.fit, _CHANNELS), Duty.fit(history.health, tracks), scale)
    table = features.at(tracks, rows)
    failed, least = fleet.failed[owners], fleet.ends[owners] / scale - ages
    truths = np.log(least + OFFSET)
    fold = (np.argsort(np.lexsort((~fleet.failed, tracks.counts == 0))) % _FOLDS)[owners]

    def cross_fit(kind: type[Ensemble], rul: Floats, size: int) -> tuple[tuple[Ensemble, ...], Floats]:
        """One ensemble per fold, and each reading's estimate by the one that did not learn from its unit."""
        fitted = tuple(kind.fit(table[fold != k], rul[fold != k], size, seed) for k in range(_FOLDS))
        estimates = np.concatenate([ensemble.estimate(table[fold == k]) for k, ensemble in enumerate(fitted)])
        return fitted, estimates[np.argsort(np.argsort(fold, kind="stable"))]

    # A unit that has not failed is given a life: first by its age alone, then by what its last reading says.
    extra = np.zeros(len(fleet))
    if not failed.all():
        by_age = Queries.at(Tracks.empty(fleet), np.arange(len(fleet)), fleet.ends)
        extra = Weibull.fit(fleet.ends, fleet.failed).predict(by_age).quantiles[:, _MIDDLE] / scale * ~fleet.failed
        last = np.flatnonzero((np.diff(owners, append=-1) != 0) & ~failed)
        for _ in range(_IMPUTATIONS):
            estimates, doubts = cross_fit(Randomised, least + extra[owners], options.trees // 3 + 1)[1].T
            ahead = Errors.fit(estimates, doubts, truths, failed, failures).rul(estimates[last], doubts[last])
            extra[owners[last]] = after_surviving(ahead, least[last])[:, _MIDDLE]

    rul = least + extra[owners]
    forests, found = cross_fit(Randomised, rul, options.trees)
    (estimates, doubts), share = found.T, 0.0
    boosters: tuple[Boosted, ...] = ()
    if options.rounds and failures >= _FAILURES_FOR_BOOSTING:
        boosters, boosted = cross_fit(Boosted, rul, options.rounds)
        shares = np.linspace(0, 0.8, 5)
        misses = truths - (np.outer(1 - shares, estimates) + np.outer(shares, boosted))
        share = float(shares[np.where(failed, np.abs(misses), np.maximum(misses, 0)).sum(axis=1).argmin()])
        estimates = (1 - share) * estimates + share * boosted
    return Trees(features, forests, boosters, share, Errors.fit(estimates, doubts, truths, failed, failures))


def _training_rows(tracks: Tracks, typical_life: float, at_most: int) -> Ints:
    """Readings evenly spaced in time, on a clock that is offset from unit to unit; and each unit's last."""
    step = max(typical_life / _ROWS_PER_LIFE, tracks.fleet.ends.sum() / at_most)
    ticks = np.floor(tracks.ages / step + tracks.owners * 0.618 + 1e-6)
    return np.flatnonzero((np.diff(ticks, append=-1) != 0) | (np.diff(tracks.owners, append=-1) != 0))


METHOD = Method(
    "trees",
    "Learns from past units how recent levels and slopes of the signals relate to the time left.",
    TreesOptions,
    fit,
    cost=2.5,
    versatile=True,
)
