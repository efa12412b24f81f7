"""`trees`: tree ensembles estimate the RUL, and their errors on units that they never saw give the distribution."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from prognostics.arrays import Bools, Floats, Ints
from prognostics.errors import FitError
from prognostics.forecast import LEVELS
from prognostics.health import Tracks
from prognostics.life import Lifetimes
from prognostics.methods.channels import Channels
from prognostics.methods.contract import Answers, Method, Predictor, Queries
from prognostics.methods.distributions import after_surviving
from prognostics.methods.history import History
from prognostics.methods.trees.ensemble import OFFSET, Boosted, Learner, Randomised, Smooth
from prognostics.methods.trees.errors import Errors
from prognostics.methods.trees.features import Duty, Features
from prognostics.methods.weibull import Weibull
from prognostics.options import option

Recipe = Callable[[Floats, Floats], Learner]

_FEWEST_FAILURES, _FAILURES_FOR_BOOSTING, _FAILURES_PER_PICK = 5, 60, 4
# With this many, a fit to all the units adds little to those that leave a quarter out.
_PLENTY_OF_FAILURES = 110
_FOLDS, _CHANNELS, _ROWS_PER_LIFE = 4, 4, 50
_IMPUTATIONS, _MOST_PICKS = 2, 40
_NEAR_AND_FAR = 0.15, 0.6  # in typical lives
_MIDDLE = len(LEVELS) // 2


@dataclass(frozen=True)
class TreesOptions:
    rows: int = option(5500, "The most readings to learn from.", low=100, high=1_000_000)
    trees: int = option(32, "Extremely randomised trees in each of the two forests.", low=1, high=2000)
    rounds: int = option(70, "Boosting rounds; 0 leaves boosting out.", low=0, high=5000)


@dataclass(frozen=True)
class Trees(Predictor):
    features: Features
    kinds: tuple[tuple[Learner, ...], ...]
    weights: Floats
    """Of each kind of learner, near failure and far from it."""
    errors: Errors

    def predict(self, queries: Queries) -> Answers:
        table = self.features.at(queries.tracks, queries.latest)
        votes = [np.vstack([learner.votes(table) for learner in kind]) for kind in self.kinds]
        rul = self.errors.rul(*_pooled(votes, self.weights))
        return Answers(after_surviving(rul * self.features.typical_life, queries.gaps))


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

    def recipes(trees: int) -> list[Recipe]:
        forests = [partial(Randomised.fit, trees=trees, seed=seed, relative=relative) for relative in (True, False)]
        boosting = options.rounds and failures >= _FAILURES_FOR_BOOSTING
        return [*forests, Smooth.fit, *[partial(Boosted.fit, rounds=options.rounds, seed=seed)] * bool(boosting)]

    def rehearse(recipe: Recipe, rul: Floats) -> tuple[tuple[Learner, ...], Floats]:
        """A learner per fold, and each reading's votes by the one that did not learn from its unit."""
        learners = tuple(recipe(table[fold != k], rul[fold != k]) for k in range(_FOLDS))
        votes = np.hstack([learner.votes(table[fold == k]) for k, learner in enumerate(learners)])
        return learners, votes[:, np.argsort(np.argsort(fold, kind="stable"))]

    rehearsed = recipes(options.trees // 3 + 1)

    # A unit that has not failed is given a life: first by its age alone, then by what its last reading says.
    extra = np.zeros(len(fleet))
    if not failed.all():
        extra = Weibull.of(Lifetimes.of(fleet)).quantiles(fleet.ends)[:, _MIDDLE] / scale * ~fleet.failed
        last = np.flatnonzero((np.diff(owners, append=-1) != 0) & ~failed)
        for _ in range(_IMPUTATIONS):
            estimates, doubts = _pooled([rehearse(rehearsed[0], least + extra[owners])[1]], np.ones((2, 1)))
            ahead = Errors.fit(estimates, doubts, truths, failed, failures).rul(estimates[last], doubts[last])
            extra[owners[last]] = after_surviving(ahead, least[last])[:, _MIDDLE]

    rul = least + extra[owners]
    kinds, votes = zip(*(rehearse(recipe, rul) for recipe in rehearsed), strict=True)
    if failures < _PLENTY_OF_FAILURES:
        kinds = tuple((whole(table, rul), *parts) for whole, parts in zip(recipes(options.trees), kinds, strict=True))
    misses = truths - np.array([each.mean(axis=0) for each in votes])
    weights = np.array([_weights(misses * share, failed, failures) for share in _stages(votes)])
    return Trees(features, kinds, weights, Errors.fit(*_pooled(votes, weights), truths, failed, failures))


def _stages(votes: Sequence[Floats]) -> Floats:
    """How much each row counts as near failure, and as far from it, going by the first kind of learner."""
    far = np.interp(votes[0].mean(axis=0), np.log(np.add(_NEAR_AND_FAR, OFFSET)), [0, 1])
    return np.array([1 - far, far])


def _pooled(votes: Sequence[Floats], weights: Floats) -> tuple[Floats, Floats]:
    """The weighted estimate, and how far the votes lie from it."""
    shares = weights.T @ _stages(votes)
    estimates = (shares * [each.mean(axis=0) for each in votes]).sum(axis=0)
    return estimates, np.sqrt((shares * [np.square(each - estimates).mean(axis=0) for each in votes]).sum(axis=0))


def _weights(misses: Floats, failed: Bools, failures: int) -> Floats:
    """From a small equal share each, add whichever learner helps most: the more failures, the more often."""
    picks = np.full(len(misses), 0.5)
    for _ in range(min(failures // _FAILURES_PER_PICK, _MOST_PICKS)):
        tried = picks @ misses + misses
        picks[np.where(failed, np.abs(tried), np.maximum(tried, 0)).sum(axis=1).argmin()] += 1
    return np.asarray(picks / picks.sum())


def _training_rows(tracks: Tracks, typical_life: float, at_most: int) -> Ints:
    """Readings evenly spaced in time, on a clock that is offset from unit to unit and faster for a weighted one.

    A last reading has the same chance as the one before it. Always taken, it would make failures look common.
    """
    fleet, is_last = tracks.fleet, np.diff(tracks.owners, append=-1) != 0
    step = max(typical_life / _ROWS_PER_LIFE, float(fleet.weights @ (fleet.ends - fleet.entries)) / at_most)
    waits = np.diff(tracks.ages, append=0)
    waits[is_last] = np.where(np.roll(is_last, 1), step, np.roll(waits, 1))[is_last]
    now, then = (
        np.floor(ages * fleet.weights[tracks.owners] / step + tracks.owners * 0.618 + 1e-6)
        for ages in (tracks.ages, tracks.ages + waits)
    )
    return np.flatnonzero(now != then)


METHOD = Method(
    "trees",
    "Learns from past units how recent levels and slopes of the signals relate to the time left.",
    TreesOptions,
    fit,
    cost=2.5,
    versatile=True,
)
