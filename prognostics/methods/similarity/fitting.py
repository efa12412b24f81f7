"""Builds the library, and chooses the settings that were left open by forecasting each past unit from the others."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from operator import itemgetter
from typing import Any

import numpy as np

from prognostics.arrays import Floats, Ints, evenly
from prognostics.errors import FitError
from prognostics.forecast import LEVELS
from prognostics.health.smoothing import noise_of
from prognostics.methods.history import History
from prognostics.methods.rehearsal import BAND, Correction, Rehearsal
from prognostics.methods.similarity.library import Curve, Distance, Library, Matches
from prognostics.methods.similarity.options import SimilarityOptions
from prognostics.methods.similarity.predictor import Features, SimilarityPredictor
from prognostics.methods.similarity.smoothers import SMOOTHERS, best_width
from prognostics.methods.thinning import Thinned, whole_records

_CURVE_POINTS, _WIDTH_SAMPLE = 128, 12
_WIDTHS = np.geomspace(0.005, 0.16, 8)
_RECENCIES, _SHARPNESSES = (0.3, 0.1, 1.0), (1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0)
_MOST_COMPONENTS = 4
_WELL_WORN = 0.5
_BAND_COLUMNS = np.searchsorted(LEVELS, BAND - 1e-9)


@dataclass(frozen=True)
class Design:
    """The settings that the library depends on."""

    components: int
    distance: Distance
    smoother: str


def fit(history: History, options: SimilarityOptions) -> SimilarityPredictor:
    history.require_failures(2)
    tracks, fleet = history.tracks, history.fleet
    failed = np.flatnonzero(fleet.failed & (tracks.counts > 1))
    if len(failed) < 2:
        raise FitError("Fewer than two failed units have a record to compare with. Supply readings from failed units.")
    failed = failed[evenly(len(failed), options.library_size)]
    rehearsal, limit = Rehearsal.of(tracks, failed, fleet.ends), options.outlier_limit * float(fleet.ends.max())

    @cache
    def smoothed(components: int, smoother: str) -> tuple[Features, list[Curve]]:
        features = _features(history, components)
        return features, _curves(history, features, smoother, options.width, failed, fleet.ends[failed])

    @cache
    def trial(design: Design) -> tuple[float, SimilarityPredictor]:
        features, curves = smoothed(design.components, design.smoother)
        library = Library.of(curves, design.distance, history.typical_life)
        plain = SimilarityPredictor(library, features, history.typical_life, _RECENCIES[0], 4, limit, Correction())
        return _tuned(plain, rehearsal, failed, options)

    available = min(history.health.significant, _MOST_COMPONENTS) if len(history.health.signals) > 1 else 0
    design = Design(
        available * (options.features == "components"), options.distance or "acceleration", options.smoother or "kernel"
    )
    changes: list[tuple[object, dict[str, Any]]] = [
        (options.distance, {"distance": "lag"}),
        (options.smoother, {"smoother": "exponential"}),
        (options.features, {"components": available}),
    ]
    for change in (change for given, change in changes if given is None):
        rival = replace(design, **change)
        # Two smoothers give nearly the same forecasts, so luck plays little part between them.
        handicap = 1 if "smoother" in change else rehearsal.handicap
        design = rival if trial(rival)[0] * handicap < trial(design)[0] else design
    best = trial(design)[1]
    chosen = (
        f"Past units are compared by their {'components' if design.components else 'health index'}: distance "
        f"{design.distance}, smoother {design.smoother}, recency {best.recency:g}, sharpness {best.sharpness:g}."
        + " Those that wore at another pace count for less."
        * best.favours_pace
    )
    best = replace(best, remarks=(chosen,))
    return _with_unfailed(best, history, design, options) if options.unfailed else best


def _features(history: History, components: int) -> Features:
    tracks = history.tracks
    values = np.column_stack([tracks.damage, tracks.components[:, :components]])
    noise = noise_of(tracks.owners, tracks.ages, values)
    # In units of noise, but a nearly noiseless component must not drown the others.
    scales = np.maximum(noise, 0.1 * values.std(axis=0) + 1e-12)
    return Features(scales, float(np.square(noise / scales).sum()))


def _curves(
    history: History, features: Features, smoother: str, width: float | None, units: Ints, lives: Floats
) -> list[Curve]:
    thinned = Thinned.of(whole_records(history.tracks, units), features.of(history.tracks), _CURVE_POINTS, 1.3)
    records = [(thinned.ages[i, kept], thinned.values[i, kept]) for i, kept in enumerate(thinned.counts > 0)]
    sample = [records[i] for i in evenly(len(records), _WIDTH_SAMPLE)]
    typical, smooth = history.typical_life, SMOOTHERS[smoother]
    learns_width = width is None and smoother != "exponential"
    width = best_width(sample, _WIDTHS * typical) if learns_width else (width or 0) * typical
    return [
        Curve(history.fleet.units[unit], ages, smooth(ages, values, width), float(life))
        for unit, life, (ages, values) in zip(units, lives, records, strict=True)
    ]


def _tuned(
    plain: SimilarityPredictor, rehearsal: Rehearsal, units: Ints, options: SimilarityOptions
) -> tuple[float, SimilarityPredictor]:
    """The best recency and weights with each unit left out of its own forecast, and that loss."""
    if not len(rehearsal):
        return 0, replace(plain, correction=rehearsal.correction(np.zeros((0, len(BAND)))))
    records, itself = plain.records(rehearsal.queries), rehearsal.queries.units[:, None] == units

    @cache
    def matches(recency: float) -> Matches:
        found = replace(plain, recency=recency).align(records)
        columns = found.rul, np.where(itself, np.inf, found.distance), found.rate, found.lag
        order = np.argsort(found.rul, axis=1)
        return Matches(*(np.take_along_axis(each, order, 1) for each in columns))

    def trials(base: SimilarityPredictor) -> Iterator[tuple[float, SimilarityPredictor]]:
        found = matches(base.recency)
        unlikeness = base.unlikeness(found)
        for sharpness in _SHARPNESSES if options.sharpness is None else (options.sharpness,):
            trial = replace(base, sharpness=sharpness)
            band = _band(found.rul, trial.weights(unlikeness))
            yield rehearsal.loss(rehearsal.correction(band).on_band(band)), trial

    recencies = _RECENCIES if options.recency is None else (options.recency,)
    loss, best = min((each for r in recencies for each in trials(replace(plain, recency=r))), key=itemgetter(0))
    if plain.library.grid.logarithmic:
        loss, best = min((loss, best), *trials(replace(best, favours_pace=True)), key=itemgetter(0))
    rul, unlikeness = matches(best.recency).rul, best.unlikeness(matches(best.recency))
    band = best.quantiles(rul, best.weights(unlikeness))[:, _BAND_COLUMNS]
    return loss, replace(best, correction=rehearsal.correction(band))


def _band(rul: Floats, weights: Floats) -> Floats:
    """Weighted quantiles at `BAND` of rows that are in order already."""
    below, rows = np.cumsum(weights, axis=1) - weights / 2, np.arange(len(rul))[:, None]
    passed = np.column_stack([np.count_nonzero(below < level, axis=1) for level in BAND])
    lower, upper = np.maximum(passed - 1, 0), np.minimum(passed, rul.shape[1] - 1)
    share = np.clip((BAND - below[rows, lower]) / (below[rows, upper] - below[rows, lower] + 1e-300), 0, 1)
    return np.asarray(rul[rows, lower] + share * (rul[rows, upper] - rul[rows, lower]))


def _with_unfailed(
    fitted: SimilarityPredictor, history: History, design: Design, options: SimilarityOptions
) -> SimilarityPredictor:
    """The longest lives are the likeliest to be unfinished, so a library of failures alone runs short."""
    tracks, fleet, curves = history.tracks, history.fleet, list(fitted.library.curves)
    units = np.flatnonzero(~fleet.failed & (tracks.counts > 2))
    units = units[tracks.damage[tracks.offsets[units + 1] - 1] > _WELL_WORN]
    units = units[evenly(len(units), options.library_size - len(curves))]
    if not len(units):
        return fitted
    queries = replace(whole_records(tracks, units), ages=fleet.ends[units])
    lives = queries.ages + fitted.predict(queries).quantiles[:, _BAND_COLUMNS[1]]
    curves += _curves(history, fitted.features, design.smoother, options.width, units, lives)
    note = f"Well-worn units that have not failed are compared with too, with estimated lives: {len(units)}."
    return replace(
        fitted, library=Library.of(curves, design.distance, history.typical_life), remarks=(*fitted.remarks, note)
    )
