"""The paths of a fleet that is too young for its failures to show their shape."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from prognostics import wording
from prognostics.arrays import Floats
from prognostics.life.sampling import representative
from prognostics.methods.contract import Queries
from prognostics.methods.general_path.mixed import Sightings, fit_mixed
from prognostics.methods.general_path.options import GeneralPathOptions
from prognostics.methods.general_path.predictor import DRAWS, PathPredictor, records_of
from prognostics.methods.general_path.shapes import FLAT, SHAPES
from prognostics.methods.history import History
from prognostics.methods.projection import Goals, even_normal_draws
from prognostics.methods.rehearsal import BAND, Correction, Rehearsal
from prognostics.methods.thinning import Thinned, whole_records

NO_WEAR = "No wear stands out from the noise yet, so only the early end of each band means anything."
TOO_LITTLE_WEAR = "No unit has worn enough yet to check the forecasts on its own readings."

_MOST_UNITS = 100
_SHOWN, _CLEAR_DEVIANCE = 0.6, 6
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
    """A shape's deviance adds up how well it foresaw each reading from those before, which is what weighs it."""
    records, noise = records_of(queries, history.typical_life, for_shape=True), history.health.noise
    amplitude = max(float(_rises(records).max()), noise, 1e-6)
    seen = Sightings.of(records, queries.tracks.covariates[queries.latest], amplitude, noise)
    # Where watching began late, a new unit's level lies as far back as the wear before then.
    starts = amplitude * np.median(records.ages[:, -1] / np.maximum(np.ptp(records.ages, axis=1), 1e-3)).clip(1)
    # A walk could pass off real wear as none.
    fits = [fit_mixed(each.family(amplitude, starts), seen, each is not FLAT and options.wander) for each in SHAPES]
    deviances = np.nan_to_num([each.deviance for each in fits], nan=np.inf)
    # Errors that the units share are not so many separate pieces of evidence.
    misfit = fits[deviances.argmin()].shared_misfit
    shares = softmax(np.log([each.odds for each in SHAPES]) - deviances / (2 * misfit))
    # Any shape fits noise if it is slow enough, and together they would put a date on it.
    if unworn := deviances[SHAPES.index(FLAT)] - deviances.min() < _CLEAR_DEVIANCE * misfit:
        shares[SHAPES.index(FLAT)] += 2
    kept = [at for at in np.argsort(-shares)[:_MOST_SHAPES] if shares[at] >= _LEAST_SHARE]
    shapes = tuple((fits[at].population, float(shares[at] / shares[kept].sum())) for at in kept)
    normal = even_normal_draws(max(len(each.population.mean) for each in fits) + 2, DRAWS, history.seed)
    plain = PathPredictor(shapes[0][0], history.health, history.typical_life, 1, 0, normal, Correction())
    remarks = (NO_WEAR,) if unworn else ()
    return replace(plain, noisy_crossing=options.calibrate, remarks=remarks, shapes=shapes, shared_misfit=misfit)


def _rises(records: Thinned) -> Floats:
    """How far a straight line through each record rises."""
    ages = records.ages - np.average(records.ages, axis=1, weights=records.counts)[:, None]
    slopes = (records.counts * ages * records.values).sum(axis=1) / ((records.counts * ages**2).sum(axis=1) + 1e-300)
    return np.asarray(slopes * np.ptp(records.ages, axis=1))


def _replayed(predictor: PathPredictor, goals: Goals) -> float:
    """The spread needed over whole records, at every stage. It shows how far a unit strays from a known shape."""
    if not len(goals.rehearsal):
        return 0.0
    found = goals.rehearsal.correction(predictor.quantiles(goals.rehearsal.queries, goals.levels, BAND))
    return min(float(np.hypot(found.spread, found.shift)), _LARGEST_ERROR)


def _checked(early: PathPredictor, earlier: Queries, goals: Goals) -> tuple[float, str]:
    """The spread that forecasts of the hidden wear needed to hold, and their record. A bias counts as spread."""
    levels, ends = np.full((2, len(earlier.tracks)), np.nan)
    asked = goals.rehearsal.queries
    levels[asked.units], ends[asked.units] = goals.levels, asked.ages + goals.rehearsal.truth
    queries = earlier.take(np.flatnonzero(np.isfinite(levels[earlier.units])))
    hidden = Rehearsal(queries, ends[queries.units] - queries.tracks.ages[queries.latest])
    if not len(queries):
        return _UNCHECKED_ERROR, TOO_LITTLE_WEAR
    band = early.quantiles(queries, levels[queries.units], BAND)
    found, missed = hidden.correction(band), float(np.median(np.abs(band[:, 1] / hidden.truth - 1)))
    return min(float(np.hypot(found.spread, found.shift)), _LARGEST_ERROR), (
        f"With the last {wording.percent(1 - _SHOWN)} of each record hidden, the time that "
        f"{wording.counted(len(queries), 'units')} took to wear as far as they have was typically missed by "
        f"{wording.percent(missed) if missed < 0.99 else 'more than its length'}."
    )
