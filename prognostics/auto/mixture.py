"""Adds up several forecasts' failure rates, with the weights under which the backtest's failures are likeliest.

Averaging quantiles distorts the small, near chances that a worklist is made of. A sum of rates keeps them, and at the
best weights it expects as many failures as happened.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Floats
from prognostics.evaluation import Trial
from prognostics.methods.distributions import from_hazards, hazards_at

# In the fleet's usual horizons. Rates are compared between these edges, and weighted anew at some of them.
_EDGES = np.array([0, 0.25, 0.5, 1, 2, 4, 8, 16, 32])
_RANGES = np.array([0, 1, 4, np.inf])
_FAINT = 0.02
"""A forecast's first share of hazard has a weight of its own: thousands of slight chances can add up to a miscount."""

# Each is the number of failures that the prior is worth.
_PULL_TO_EQUAL, _PULL_TO_OVERALL = 2.0, 40.0
_ROUNDS = 60
_SURPRISE = 1e-3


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
        equal = np.full((len(parts), 2), 1 / len(parts))
        tallies = [Tally.of(parts, outcomes, span, *_RANGES[number : number + 2]) for number in range(len(_RANGES) - 1)]
        whole = Tally.joined(tallies)
        overall = whole.best_weights(equal, _PULL_TO_EQUAL, tied=True)
        expected = (overall * whole.expected).sum(axis=1) + 1e-300
        weights = np.array([tally.best_weights(overall, _PULL_TO_OVERALL) for tally in tallies])
        return cls(weights, expected / expected.sum(), span, outcomes.forecast.horizon)

    def apply(self, parts: Floats) -> Floats:
        turns = np.tile(np.append(_RANGES[:-1] * self.span, self.horizon), (parts.shape[1], 1))
        spans = np.sort(np.fmin(np.hstack([turns, *parts]), self.horizon), axis=1)
        ranges = np.searchsorted(_RANGES * self.span, (spans[:, 1:] + spans[:, :-1]) / 2, "right") - 1
        total = np.zeros(spans.shape)
        for number, quantiles in enumerate(parts):
            steps = np.diff(_kinds(hazards_at(quantiles, spans)), axis=1)
            total[:, 1:] += (steps * self.weights[ranges, number]).sum(axis=2)
        return from_hazards(spans, np.cumsum(total, axis=1))


@dataclass(frozen=True)
class Tally:
    """What the likelihood needs of some range of time ahead. Each failure counts once, however often it was forecast."""

    rates: Floats
    """By row that saw a failure, forecast and kind: the rate in the stretch where it came."""
    counts: Floats
    expected: Floats
    """By forecast and kind: the hazard that the rows lived through."""

    @classmethod
    def of(cls, parts: Floats, outcomes: Trial, span: float, nearest: float, furthest: float) -> Tally:
        edges, left = span * _EDGES[(nearest <= _EDGES) & (furthest >= _EDGES)], outcomes.remaining
        seen = np.flatnonzero(outcomes.failed & (left > edges[0]) & (left <= edges[-1]))
        once = len(np.unique(outcomes.owners[seen])) / outcomes.weights[seen].sum() if len(seen) else 0.0
        stretches = edges[np.searchsorted(edges, left[seen])[:, None] + [-1, 0]]
        lived = np.minimum(edges[[0, -1]], left[:, None])
        # Within the stretch, the rate is that of the time lived: past the failure a sharp forecast's is boundless.
        stretches[:, 1] = np.minimum(stretches[:, 1], np.maximum(left[seen], stretches.mean(axis=1)))
        rates = [np.diff(_kinds(hazards_at(each[seen], stretches)), axis=1)[:, 0] for each in parts]
        expected = [outcomes.weights @ np.diff(_kinds(hazards_at(each, lived)), axis=1)[:, 0] for each in parts]
        per_span = np.stack(rates, axis=1) * (span / np.diff(stretches))[:, :, None]
        return cls(per_span, once * outcomes.weights[seen], once * np.array(expected))

    @classmethod
    def joined(cls, tallies: list[Tally]) -> Tally:
        """The ranges share one count of each failure."""
        counts = np.concatenate([each.counts for each in tallies]) / len(tallies)
        expected = np.mean([each.expected for each in tallies], axis=0)
        return cls(np.concatenate([each.rates for each in tallies]), counts, expected)

    def best_weights(self, prior: Floats, pull: float, tied: bool = False) -> Floats:
        """By expectation-maximisation, under gamma priors with these means. `tied` gives both kinds one weight."""
        weights = prior
        for _ in range(_ROUNDS):
            blame = weights * self.rates
            credited = np.einsum("r,rpk->pk", self.counts / (blame.sum(axis=(1, 2)) + 1e-300), blame)
            seen, expected = (each.sum(axis=1, keepdims=True) if tied else each for each in (credited, self.expected))
            weights = (seen + pull * prior) / (expected + pull)
        return weights

    def log_likelihood(self, weights: Floats, floor: float) -> float:
        rates = (weights * self.rates).sum(axis=(1, 2))
        return float(self.counts @ np.log(rates + floor) - (weights * self.expected).sum())


def support(parts: Floats, outcomes: Trial, span: float, as_given: bool = False) -> float:
    """The log-likelihood of the backtest under the best mixture of these forecasts, or under one just as it is."""
    ranges = range(len(_RANGES) - 1)
    whole = Tally.joined([Tally.of(parts, outcomes, span, *_RANGES[number : number + 2]) for number in ranges])
    equal, lives = np.full((len(parts), 2), 1 / len(parts)), outcomes.lifetimes
    # No one failure that a forecast ruled out may decide the matter.
    floor = _SURPRISE * span * (lives.weights @ lives.failed) / (lives.weights @ lives.watched) + 1e-300
    return whole.log_likelihood(equal if as_given else whole.best_weights(equal, _PULL_TO_EQUAL, tied=True), floor)


def _kinds(hazards: Floats) -> Floats:
    return np.stack([np.minimum(hazards, _FAINT), np.maximum(hazards - _FAINT, 0)], axis=-1)
