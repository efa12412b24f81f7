"""Adds up several forecasts' failure rates, with the weights under which the backtest's failures are likeliest.

Averaging quantiles distorts the small, near chances that a worklist is made of. A sum of rates keeps them, and at the
best weights it expects as many failures as happened.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from prognostics.arrays import Floats
from prognostics.evaluation import Trial
from prognostics.methods.distributions import from_hazards, hazards_at

# In the fleet's usual horizons. Chances are compared between these edges, and weighted anew at some of them.
_EDGES = np.array([0, 0.125, 0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24, 32])
_RANGES = np.array([0, 1, 4, np.inf])
_RANGE_COUNTS = (0.6, 0.3, 0.1)
"""The ranges see the same failures, so together they count each once. The near one is what people act on."""
_FAINT = 0.02
"""A forecast's first share of hazard has a weight of its own: thousands of slight chances can add up to a miscount."""

# Each is the number of failures that the prior is worth.
_PULL_TO_EQUAL, _PULL_TO_OVERALL = 2.0, 12.0
_ROUNDS, _CERTAIN, _SURPRISE = 100, 5.0, 1e-3


@dataclass(frozen=True)
class Mixture:
    weights: Floats
    """By range of time ahead, forecast, and kind of hazard: the faint, and the rest."""
    shares: Floats
    """Each forecast's share of the failures expected."""
    span: float
    horizon: float

    @classmethod
    def fit(cls, parts: Floats, outcomes: Trial, span: float) -> Mixture:
        """`parts` holds quantiles by forecast, row and level."""
        tallies = Tally.by_range(parts, outcomes, span)
        whole = Tally.joined(tallies)
        overall = whole.overall_weights()
        expected = (overall * whole.expected).sum(axis=1) + 1e-300
        weights = np.array([tally.best_weights(overall, _PULL_TO_OVERALL) for tally in tallies])
        return cls(weights, expected / expected.sum(), span, outcomes.forecast.horizon)

    def apply(self, parts: Floats) -> Floats:
        turns = np.tile(np.append(_RANGES[:-1] * self.span, self.horizon), (parts.shape[1], 1))
        spans = np.sort(np.fmin(np.hstack([turns, *parts]), self.horizon), axis=1)
        ranges = np.searchsorted(_RANGES * self.span, (spans[:, 1:] + spans[:, :-1]) / 2, "right") - 1
        total = np.zeros(spans.shape)
        for number, quantiles in enumerate(parts):
            total[:, 1:] += (_between(quantiles, spans) * self.weights[ranges, number]).sum(axis=2)
        return from_hazards(spans, np.cumsum(total, axis=1))


@dataclass(frozen=True)
class Tally:
    """What the likelihood needs of some range of time ahead. A failure counts once, however often it was forecast."""

    failing: Floats
    """By row that saw a failure, forecast and kind: the hazard of the stretch in which it came."""
    counts: Floats
    survived: Floats
    """By forecast and kind: the hazard that all the rows came through."""
    floors: Floats
    """The least chance that each failure is taken to have had, so that no single surprise decides a comparison."""

    @classmethod
    def by_range(cls, parts: Floats, outcomes: Trial, span: float) -> list[Tally]:
        edges = span * _EDGES
        if step := outcomes.lifetimes.step:
            # Ages in whole years put every failure at a year's end, which would favour any rate that rises.
            edges = np.ceil(edges / step - 1e-6) * step * (1 + 1e-6)
        return [
            cls.of(parts, outcomes, np.unique(edges[(low <= _EDGES) & (high >= _EDGES)]))
            for low, high in pairwise(_RANGES)
        ]

    @classmethod
    def of(cls, parts: Floats, outcomes: Trial, edges: Floats) -> Tally:
        left, lives = outcomes.remaining, outcomes.lifetimes
        seen = np.flatnonzero(outcomes.failed & (left > edges[0]) & (left <= edges[-1]))
        once = len(np.unique(outcomes.owners[seen])) / outcomes.weights[seen].sum() if len(seen) else 0.0
        stretches = edges[np.searchsorted(edges, left[seen])[:, None] + np.arange(-1, 1)]
        lived = np.minimum(edges[[0, -1]], left[:, None])
        lived[seen, 1] = stretches[:, 0]
        failing = np.stack([np.minimum(_between(each[seen], stretches)[:, 0], _CERTAIN) for each in parts], axis=1)
        survived = np.array([outcomes.weights @ _between(each, lived)[:, 0] for each in parts])
        usual = np.diff(stretches)[:, 0] * (lives.weights @ lives.failed) / (lives.weights @ lives.watched)
        return cls(failing, once * outcomes.weights[seen], once * survived, _SURPRISE * usual)

    @classmethod
    def joined(cls, tallies: list[Tally]) -> Tally:
        counted = list(zip(_RANGE_COUNTS, tallies, strict=True))
        return cls(
            np.concatenate([each.failing for each in tallies]),
            np.concatenate([share * each.counts for share, each in counted]),
            np.sum([share * each.survived for share, each in counted], axis=0),
            np.concatenate([each.floors for each in tallies]),
        )

    @property
    def expected(self) -> Floats:
        return np.asarray(self.survived + np.einsum("r,rpk->pk", self.counts, self.failing))

    def overall_weights(self) -> Floats:
        return self.best_weights(np.full(self.survived.shape, 1 / len(self.survived)), _PULL_TO_EQUAL, tied=True)

    def best_weights(self, prior: Floats, pull: float, tied: bool = False) -> Floats:
        """By expectation-maximisation, under gamma priors with these means. `tied` gives both kinds one weight."""
        weights, expected = prior, self.expected
        for _ in range(_ROUNDS):
            blame = weights * self.failing
            seen = np.einsum("r,rpk->pk", self.counts / (1e-300 - np.expm1(-blame.sum(axis=(1, 2)))), blame)
            seen, due = (each.sum(axis=1, keepdims=True) if tied else each for each in (seen, expected))
            weights = (seen + pull * prior) / (due + pull)
        return weights

    def log_likelihood(self, weights: Floats) -> float:
        chances = -np.expm1(-(weights * self.failing).sum(axis=(1, 2)))
        return float(self.counts @ np.log(chances + self.floors) - (weights * self.survived).sum())


def support(parts: Floats, outcomes: Trial, span: float, as_given: bool = False) -> float:
    """The log-likelihood of the backtest under the best mixture of these forecasts, or under one just as it is."""
    whole = Tally.joined(Tally.by_range(parts, outcomes, span))
    return whole.log_likelihood(np.ones(2) if as_given else whole.overall_weights())


def _between(quantiles: Floats, spans: Floats) -> Floats:
    """The hazard between each two of a row's spans, of each kind."""
    hazards = hazards_at(quantiles, spans)
    return np.diff(np.stack([np.minimum(hazards, _FAINT), np.maximum(hazards - _FAINT, 0)], axis=-1), axis=1)
