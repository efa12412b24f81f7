"""`trees`: tree ensembles estimate the RUL, and their errors on units that they never saw give the distribution."""

from __future__ import annotations

from dataclasses import dataclass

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
_MIDDLE = len(LEVELS) // 2


@dataclass(frozen=True)
class TreesOptions:
    rows: int = option(8000, "The most readings to learn from.", low=100, high=1_000_000)
    trees: int = option(24, "Extremely randomised trees in each of the four ensembles.", low=1, high=2000)
    rounds: int = option(70, "Boosting rounds in each of the four ensembles; 0 leaves boosting out.", low=0, high=5000)


@dataclass(frozen=True)
class Errors:
    """The distribution of the error of log RUL, as it changes with the estimate."""

    estimates: Floats
    quantiles: Floats

    @classmethod
    def fit(cls, estimates: Floats, truths: Floats, failed: Bools, failures: int) -> Errors:
        errors, ranks = truths - estimates, np.argsort(np.argsort(estimates, kind="stable")) / len(estimates)
        places, reach = np.linspace(0.02, 0.98, 11), 0.05 + 1 / failures
        spread = float(errors[failed].std()) + 0.01
        nearby = np.exp(-np.square((ranks - places[:, None]) / reach) / 2)
        quantiles = np.array([censored_quantiles(errors, failed, weights, LEVELS, spread) for weights in nearby])
        # A few units show too little of the tails: widen them as Student's t does the normal.
        scores = ndtri(LEVELS)
        widening = np.divide(stdtrit(2 * failures, LEVELS), scores, out=np.ones(len(LEVELS)), where=scores != 0)
        medians = quantiles[:, [_MIDDLE]]
        tails = (quantiles - medians) * widening + 0.005 * scores
        return cls(np.quantile(estimates, places), medians * failures / (failures + 10) + tails)

    def rul(self, estimates: Floats) -> Floats:
        errors = np.column_stack([np.interp(estimates, self.estimates, column) for column in self.quantiles.T])
        return np.asarray(np.maximum(np.exp(estimates[:, None] + errors) - OFFSET, 0))


@dataclass(frozen=True)
class Trees(Predictor):
    features: Features
    ensembles: tuple[tuple[float, Randomised | Boosted], ...]
    """Each with its weight."""
    errors: Errors

    def predict(self, queries: Queries) -> Answers:
        table = self.features.at(queries.tracks, queries.latest)
        estimates = np.sum([weight * ensemble.estimate(table) for weight, ensemble in self.ensembles], axis=0)
        return Answers(after_surviving(self.errors.rul(estimates) * self.features.typical_life, queries.gaps))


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

    def cross_fit(
        kind: type[Randomised | Boosted], rul: Floats, size: int
    ) -> tuple[list[Randomised | Boosted], Floats]:
        """One ensemble per fold, and each reading's estimate by the one that did not learn from its unit."""
        fitted, estimates = [kind.fit(table[fold != k], rul[fold != k], size, seed) for k in range(_FOLDS)], ages * 0
        for number, ensemble in enumerate(fitted):
            estimates[fold == number] = ensemble.estimate(table[fold == number])
        return fitted, estimates

    # A unit that has not failed is given a life: first by its age alone, then by what its last reading says.
    extra = np.zeros(len(fleet))
    if not failed.all():
        by_age = Queries.at(Tracks.empty(fleet), np.arange(len(fleet)), fleet.ends)
        extra = Weibull.fit(fleet.ends, fleet.failed).predict(by_age).quantiles[:, _MIDDLE] / scale * ~fleet.failed
        last = np.flatnonzero((np.diff(owners, append=-1) != 0) & ~failed)
        for _ in range(_IMPUTATIONS):
            estimates = cross_fit(Randomised, least + extra[owners], options.trees // 3 + 1)[1]
            ahead = Errors.fit(estimates, truths, failed, failures).rul(estimates[last])
            extra[owners[last]] = after_surviving(ahead, least[last])[:, _MIDDLE]

    rul = least + extra[owners]
    forests, estimates = cross_fit(Randomised, rul, options.trees)
    ensembles = [(1 / _FOLDS, forest) for forest in forests]
    if options.rounds and failures >= _FAILURES_FOR_BOOSTING:
        boosters, boosted = cross_fit(Boosted, rul, options.rounds)
        shares = np.linspace(0, 0.8, 5)
        misses = truths - (np.outer(1 - shares, estimates) + np.outer(shares, boosted))
        share = float(shares[np.where(failed, np.abs(misses), np.maximum(misses, 0)).sum(axis=1).argmin()])
        ensembles = [((1 - share) / _FOLDS, each) for each in forests] + [(share / _FOLDS, each) for each in boosters]
        estimates = (1 - share) * estimates + share * boosted
    kept = tuple((weight, ensemble) for weight, ensemble in ensembles if weight)
    return Trees(features, kept, Errors.fit(estimates, truths, failed, failures))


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
