"""The paths of a fleet that is too young for its failures to show their shape."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import expit

from prognostics import wording
from prognostics.arrays import Floats
from prognostics.life.sampling import representative
from prognostics.methods.contract import Queries
from prognostics.methods.general_path.options import GeneralPathOptions
from prognostics.methods.general_path.predictor import DRAWS, PathPredictor, records_of
from prognostics.methods.general_path.verdict import Verdict
from prognostics.methods.history import History
from prognostics.methods.projection import Goals, even_normal_draws
from prognostics.methods.rehearsal import BAND, Correction, Rehearsal
from prognostics.methods.thinning import whole_records

NO_WEAR = "No wear stands out from the noise yet, so only the early end of each band means anything."
TOO_LITTLE_WEAR = "No unit has worn enough yet to check the forecasts on its own readings."

_MOST_UNITS = 100
_SHOWN = 0.6
_BENEFIT_OF_DOUBT, _STRAY_MISFIT = 4.0, 3.0
_LEAST_SHARE, _MOST_SHAPES = 0.02, 6
_UNCHECKED_ERROR, _LARGEST_ERROR = 0.45, 0.8


def fit_young(history: History, options: GeneralPathOptions) -> PathPredictor:
    """Average the shapes that the readings allow. Then hide the later readings, and see how wrong that would be."""
    tracks, goals = history.tracks, Goals.of(history)
    read = np.flatnonzero(tracks.counts > 1)
    whole = whole_records(tracks, read[representative(tracks.fleet.weights[read], _MOST_UNITS)])
    predictor = _averaged(history, whole, options)
    predictor = replace(predictor, remarks=(*predictor.remarks, *goals.remarks))
    if not options.calibrate:
        return predictor
    first = tracks.ages[tracks.offsets[whole.units]]
    earlier = Queries.at(tracks, whole.units, first + _SHOWN * (whole.ages - first))
    error, record = _checked(_averaged(history, earlier, options), earlier, goals)
    correction = Correction(0, np.sqrt(max(_replayed(predictor, goals) ** 2 - error**2, 0)), goals.unseen(error))
    return replace(predictor, correction=correction, remarks=(*predictor.remarks, record))


def _averaged(history: History, queries: Queries, options: GeneralPathOptions) -> PathPredictor:
    """The shapes of the fleet. A few odd units count towards them only as far as the others bear those shapes out."""
    records, covariates = records_of(queries, history.typical_life, True), queries.tracks.covariates[queries.latest]
    found = Verdict.of(records, covariates, history.health.noise, options.wander)
    shares = found.shares
    if len(usual := found.usual_units) < len(records):
        others = records.take(usual), covariates[usual]
        whole, found = found, Verdict.of(*others, history.health.noise, options.wander)
        with_odd, without = (each.best.population.update(*others).deviance.sum() for each in (whole, found))
        borne_out = float(expit(_BENEFIT_OF_DOUBT - (with_odd - without) / (2 * found.best.shared_misfit)))
        shares = [
            (fit, part * share)
            for each, part in ((whole, borne_out), (found, 1 - borne_out))
            for fit, share in each.shares
        ]
    kept = [each for each in sorted(shares, key=lambda each: -each[1])[:_MOST_SHAPES] if each[1] >= _LEAST_SHARE]
    shapes = tuple((fit.population, share / sum(share for _, share in kept)) for fit, share in kept)
    normal = even_normal_draws(max(len(each.mean) for each, _ in shapes) + 2, DRAWS, history.seed)
    return replace(
        PathPredictor(shapes[0][0], history.health, history.typical_life, 1, 0, normal, Correction()),
        noisy_crossing=options.calibrate,
        remarks=(NO_WEAR,) if found.unworn else (),
        shapes=shapes,
        shared_misfit=found.best.shared_misfit,
        stray_misfit=max(_STRAY_MISFIT, 2 * float(np.quantile(found.best.misfits, 0.9))),
    )


def _replayed(predictor: PathPredictor, goals: Goals) -> float:
    """The spread needed over whole records, at every stage. It shows how far a unit strays from a known shape."""
    if not len(goals.rehearsal):
        return 0.0
    return _spread_needed(goals.rehearsal, predictor.quantiles(goals.rehearsal.queries, goals.levels, BAND))


def _spread_needed(rehearsal: Rehearsal, band: Floats) -> float:
    """A bias counts as spread."""
    found = rehearsal.correction(band)
    return min(float(np.hypot(found.spread, found.shift)), _LARGEST_ERROR)


def _checked(early: PathPredictor, earlier: Queries, goals: Goals) -> tuple[float, str]:
    """The spread that forecasts of the hidden wear needed to hold, and their record."""
    levels, ends = np.full((2, len(earlier.tracks)), np.nan)
    asked = goals.rehearsal.queries
    levels[asked.units], ends[asked.units] = goals.levels, asked.ages + goals.rehearsal.truth
    queries = earlier.take(np.flatnonzero(np.isfinite(levels[earlier.units])))
    hidden = Rehearsal(queries, ends[queries.units] - queries.tracks.ages[queries.latest])
    if not len(queries):
        return _UNCHECKED_ERROR, TOO_LITTLE_WEAR
    band = early.quantiles(queries, levels[queries.units], BAND)
    missed = float(np.median(np.abs(band[:, 1] / hidden.truth - 1)))
    return _spread_needed(hidden, band), (
        f"With the last {wording.percent(1 - _SHOWN)} of each record hidden, the time that "
        f"{wording.counted(len(queries), 'units')} took to wear as far as they have was typically missed by "
        f"{wording.percent(missed) if missed < 0.99 else 'more than its length'}."
    )
