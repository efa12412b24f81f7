"""`Rates`: the failure rate of a unit over the time ahead, from what is known of it now."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from prognostics.arrays import Floats, Ints
from prognostics.fleet import Fleet
from prognostics.life import Lifetimes
from prognostics.life.sampling import deal_assets
from prognostics.methods.hazard.attributes import EARLIER_LIVES, attributes_of
from prognostics.methods.hazard.boosting import FOLDS, Boosted
from prognostics.methods.hazard.clock import Clock, lead_edges
from prognostics.methods.hazard.columns import Column
from prognostics.methods.hazard.fading import Fading
from prognostics.methods.hazard.inputs import Inputs, most_telling
from prognostics.methods.hazard.modes import Modes
from prognostics.methods.hazard.moments import Moments
from prognostics.methods.hazard.options import HazardOptions
from prognostics.methods.hazard.round_ages import RoundAges
from prognostics.methods.hazard.smooth import Smooth, regression

FAILURES_FOR_BOOSTING = 25

# In first stretches of lead; a little short, so that a regular reading falls clearly on one side.
_LAGS = 0.999 * np.array([2, 6, 18])
_MOMENTS_PER_FAILURE, _FEWEST_MOMENTS = 400, 8_000
_EARLIER_LIVES_HIDDEN = 0.3


@dataclass(frozen=True)
class Rates:
    inputs: Inputs
    clock: Clock
    smooth: Smooth
    boosted: Boosted | None
    fading: Fading | None
    modes: Modes | None
    typical_age: float

    @classmethod
    def fit(cls, fleet: Fleet, columns: list[Column], options: HazardOptions, seed: int) -> Rates | None:
        """With `columns`, it learns only from the time after a unit's first reading; None if no failure came then."""
        lives, random = Lifetimes.of(fleet), np.random.default_rng(seed)
        edges = lead_edges(fleet, lives) if columns else np.zeros(2)
        count = min(max(_MOMENTS_PER_FAILURE * int(lives.failed.sum()), _FEWEST_MOMENTS), options.moments)
        (rounds, ends), lags = RoundAges.find(fleet), edges[1] * _LAGS
        moments = Moments.draw(replace(lives, ends=ends), edges, rounds, count if columns else count // 2, random)
        if not moments.tell_apart:
            return None
        inputs = Inputs(attributes_of(fleet), tuple(most_telling(columns, fleet, moments, lags, options.columns)), lags)
        values, gaps = inputs.values(fleet, moments.units, moments.landmarks)
        usable = ~np.isnan(gaps) | (not columns)
        moments, values, gaps = moments.take(usable), values[usable], np.nan_to_num(gaps[usable])
        if not moments.tell_apart:
            return None
        # Units may come to be forecast without their assets' past, so it learns to do without as well.
        earlier = np.array([source.name == EARLIER_LIVES for source in inputs.sources], dtype=np.bool_)
        values[np.ix_(random.random(len(values)) < _EARLIER_LIVES_HIDDEN, earlier)] = np.nan

        inputs, clock = inputs.with_features(values, moments), Clock.fit(moments, lives.ends.max(), edges, rounds)
        codes, bins = inputs.codes(values), clock.bins(moments.ages, gaps + moments.leads)
        failed = np.isin(np.arange(len(fleet)), moments.units[moments.failed])
        folds = deal_assets(fleet, failed, FOLDS, random)[moments.units]
        # A failure is looked at from several landmarks, but is evidence only once.
        sizes = moments.weights * (lives.weights @ failed) / (moments.weights @ moments.failed)
        fitted = regression(inputs.features, clock, codes, bins, moments.failed, sizes)
        if options.rounds and len(set(np.array(fleet.assets, dtype=object)[failed])) >= FAILURES_FOR_BOOSTING:
            boosted, informed = Boosted.fit(inputs.features, clock, codes, bins, fitted, folds, options.rounds, seed)
        else:
            boosted, informed = None, fitted.unseen_log_rates(folds)
        fading = None
        if columns:
            fixed = inputs.features[: len(inputs.attributes)]
            plain = regression(fixed, clock, codes[:, : len(fixed)], bins, moments.failed, sizes)
            unseen = plain.unseen_log_rates(folds), informed
            fading = Fading.fit(Smooth.of(fixed, clock, plain.weights), moments, bins[1], *unseen)
        at_risk = moments.weights * ~moments.failed
        return cls(
            *(inputs, clock, Smooth.of(inputs.features, clock, fitted.weights), boosted, fading),
            modes=Modes.fit(fleet, inputs.features, codes, moments),
            typical_age=float(np.quantile(moments.ages, 0.5, weights=at_risk, method="inverted_cdf")),
        )

    def ahead(self, values: Floats, ages: Floats, gaps: Floats, horizon: float) -> tuple[Floats, Floats]:
        """Per unit, spans from now up to the horizon, and the cumulative hazard at each. It is linear between them."""
        codes, spans = self.inputs.codes(values), self.clock.spans(ages, gaps, horizon)
        steps = np.diff(spans)
        rows, places = np.nonzero(steps)
        middles = spans[rows, places] + steps[rows, places] / 2
        steps[rows, places] *= np.exp(
            self._log_rates(codes, rows, self.clock.bins(ages[rows] + middles, gaps[rows] + middles))
        )
        return spans, np.cumsum(np.pad(steps, ((0, 0), (1, 0))), axis=1)

    def _log_rates(self, codes: Floats, rows: Ints, bins: tuple[Ints, Ints]) -> Floats:
        logs = self.smooth.log_rates(codes, rows, *bins)
        if self.boosted:
            logs = self.boosted.log_rates(codes, rows, bins, logs)
        if self.fading:
            logs = self.fading.log_rates(codes, rows, bins, logs)
        return np.minimum(logs, 200)
