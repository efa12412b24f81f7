"""From a history and options to a fitted `particle-filter` or `ekf`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from prognostics.errors import FitError, OptionError
from prognostics.health.index import DamageScale
from prognostics.methods.filtering.curve import Alignment, Records, WearCurve
from prognostics.methods.filtering.detection import FaultDetector, FaultModel
from prognostics.methods.filtering.engine import AS_DAMAGE, Sampled
from prognostics.methods.filtering.fault_types import FaultTypes
from prognostics.methods.filtering.handover import FromDetection
from prognostics.methods.filtering.illustrative import illustrative_model
from prognostics.methods.filtering.inspections import Inspections
from prognostics.methods.filtering.kalman import KalmanFilter
from prognostics.methods.filtering.load_choice import as_power, other_covariates, with_law
from prognostics.methods.filtering.load_laws import LearnedLaw, PowerLaw
from prognostics.methods.filtering.loading import Loading
from prognostics.methods.filtering.options import EkfOptions, ParticleOptions
from prognostics.methods.filtering.particles import ParticleFilter, spans_ahead
from prognostics.methods.filtering.prognosis import BLOCKS_PER_LIFE, Prognosis
from prognostics.methods.filtering.state_model import StateModel
from prognostics.methods.filtering.wear import Wear
from prognostics.methods.history import History
from prognostics.methods.projection import Goals

_EXPONENTS = np.arange(6, 81, 2) / 10
_REHEARSAL_PARTICLES = 200


def fit_filter(history: History, options: EkfOptions) -> Prognosis:
    """With `ParticleOptions` the readings go through the particle filter, and otherwise through the extended one."""
    spread, health, width = history.failure_spread(), history.health, history.typical_life / BLOCKS_PER_LIFE
    inspections = _inspections(history, options)
    spread = _spread_in_damage(spread, 1.0, inspections)
    loading = Loading.of(history.tracks, options.load, options.future_load, options.load_period)
    scale, remarks = AS_DAMAGE, []
    if isinstance(options.model, StateModel) or options.model.startswith("illustrative"):
        if not health.tracked:
            raise OptionError("This state model is in a signal's own units. Name that signal with signal=.")
        given = options.model
        model = given if isinstance(given, StateModel) else illustrative_model(gaussian=given.endswith("gaussian"))
        scale, width = health.scale, min(width, model.step)
        if isinstance(given, StateModel):
            loading = replace(loading, law=PowerLaw(1.0, _given_or(options.load_exponent, 1.0)))
        else:
            loading = with_law(history, loading, options.load_exponent, inspections)
    elif options.model == "fault-onset":
        if not isinstance(options, ParticleOptions):
            raise OptionError("A Kalman filter cannot track a Boolean state. Use particle-filter, or another model.")
        model = FaultModel.learn(history).state_model(recovers=False)
        loading = with_law(history, loading, options.load_exponent, inspections)
    else:
        paris = None
        if options.model == "paris":
            shaped = as_power(replace(loading, plan=()), _given_or(options.load_exponent, 1.0), "")
            paris = options.paris_exponent or _paris_exponent(history, shaped, inspections)
            remarks.append(f"The exponent of Paris' law is {paris:.2g}.")
        if paris and options.load_exponent is None:
            loading = as_power(loading, paris, "as Paris' law has it")
        else:
            loading = with_law(history, loading, options.load_exponent, inspections)
        loading = with_effects(history, loading)
        model, spread = history.shared(_wear, options.model, paris, replace(loading, plan=()), inspections)
    if min(loading.plan, default=0) < 0 and isinstance(loading.law, PowerLaw):
        raise OptionError("The future load is negative, and here wear goes as a power of it. Give loads from zero up.")

    stated = options.hazard_level is not None or options.hazard_spread is not None
    if stated and not health.tracked:
        raise OptionError("The hazard zone is in a signal's own units. Name that signal with signal=.")
    goal = 1.0 if options.hazard_level is None else float(health.scale.damage(np.array(options.hazard_level)))
    if options.hazard_spread is not None:
        spread = _spread_in_damage(
            options.hazard_spread / abs(health.scale.failed - health.scale.new), goal, inspections
        )

    particles = ParticleFilter(model, options.particles, history.seed)
    engine = Sampled(particles, spans_ahead(model.step, history.horizon), spread, scale=scale)
    kind, detector, types = Prognosis, None, None
    if isinstance(options, ParticleOptions):
        particles = replace(particles, resample_below=options.resample_below)
        engine = replace(engine, particles=particles, resample=options.predictor == "resampling")
        detector = FaultDetector.fit(history, options.type_i_error, options.confidence)
        kind = FromDetection if options.start == "detection" else Prognosis
        types = FaultTypes.learn(history, options.fault_types)
    else:
        engine = replace(engine, kalman=KalmanFilter(model))
    prognosis = kind(engine, health, width, goal, loading=loading, inspections=inspections, detector=detector)
    if options.model_error:
        goals = Goals.of(history)
        quick = replace(engine, particles=replace(particles, particles=min(options.particles, _REHEARSAL_PARTICLES)))
        prognosis = replace(_rehearsed(replace(prognosis, engine=quick), goals), engine=engine)
        remarks += goals.remarks
    if (loading.column or loading.plan) and (law := loading.summary()):
        remarks.append(law)
    if loading.plan:
        remarks.append("The forecast is for the planned load.")
    prognosis = replace(prognosis, corrects_drift=options.correction, thresholds=options.thresholds)
    return replace(prognosis, fault_types=types, remarks=tuple(remarks))


def _rehearsed(prognosis: Prognosis, goals: Goals) -> Prognosis:
    """With its errors on the history: as the units carried on, and as if their loads had been planned."""
    unplanned, rehearsal = replace(prognosis.loading, plan=()), goals.rehearsal
    rows = np.flatnonzero(prognosis.answerable(rehearsal.queries))
    rehearsal = replace(rehearsal, queries=rehearsal.queries.take(rows), truth=rehearsal.truth[rows])
    goals = replace(goals, rehearsal=rehearsal, levels=goals.levels[rows])
    error, planned = goals.rehearse(replace(prognosis, loading=unplanned).band)[0], None
    if unplanned.varied:
        planned = goals.rehearse(replace(prognosis, loading=replace(unplanned, hindsight=True)).band)[0]
    return replace(prognosis, model_error=error, planned_error=planned)


def _inspections(history: History, options: EkfOptions) -> Inspections | None:
    curved = options.feature_map == "curved"
    if curved and not options.inspection:
        raise OptionError("A curved map is learned from true damage. Name the column that holds it with inspection=.")
    return (
        Inspections.learn(history.tracks, options.inspection, history.health.noise, curved)
        if options.inspection
        else None
    )


def _spread_in_damage(spread: float, level: float, inspections: Inspections | None) -> float:
    """A spread of the readings about a level, on the scale that the filter follows."""
    if not (inspections and inspections.curve):
        return spread
    return float(np.ptp(inspections.straightened(level + np.array([-spread, spread])))) / 2


def _given_or(exponent: float | None, usual: float) -> float:
    return usual if exponent is None else exponent


def records_of(history: History, loading: Loading, inspections: Inspections | None = None) -> Records:
    tracks = history.tracks
    damage = inspections.revise_all(tracks) if inspections else tracks.damage
    return Records.of(
        tracks, damage, loading.clock(tracks), history.typical_life / BLOCKS_PER_LIFE, history.health.noise
    )


def with_effects(history: History, loading: Loading) -> Loading:
    """The loading, with what the history shows of its units' fixed conditions."""
    if not history.tracks.covariates.size:
        return loading
    records = records_of(history, loading)
    if isinstance(loading.law, LearnedLaw):
        # A load that is fixed for each unit is in the law already, and must not follow the unit into a plan.
        records = replace(records, covariates=records.covariates * other_covariates(history, loading.column))
    return replace(loading, effects=Alignment.exponential(records).covariate_effects())


def _wear(
    history: History, law: str, paris: float | None, loading: Loading, inspections: Inspections | None
) -> tuple[StateModel, float]:
    records = records_of(history, loading, inspections)
    if paris:
        aligned = Alignment.of(records, WearCurve.paris(paris, _growth_ratio(history, inspections)))
    else:
        aligned = Alignment.learned(records) if law == "learned" else Alignment.exponential(records)
    zone = _spread_in_damage(history.failure_spread(), 1.0, inspections)
    return Wear(aligned, history.typical_life / BLOCKS_PER_LIFE).fit(history.health.noise, zone)


def _paris_exponent(history: History, loading: Loading, inspections: Inspections | None) -> float:
    """From the shape of the paths alone."""
    records, ratio = records_of(history, loading, inspections), _growth_ratio(history, inspections)
    curves = [WearCurve.paris(exponent, ratio) for exponent in _EXPONENTS]
    best = Alignment.best(records, curves, (_EXPONENTS - 3) ** 2).curve
    return float(next(exponent for exponent, curve in zip(_EXPONENTS, curves, strict=True) if curve is best))


def _growth_ratio(history: History, inspections: Inspections | None) -> float:
    scale, is_length = history.health.scale, bool(history.health.tracked)
    if inspections and inspections.curve:
        scale, is_length = DamageScale(inspections.new, inspections.new + inspections.span, None), True
    if not is_length or not 0 < scale.new < scale.failed:
        raise FitError(
            "Paris' law needs a crack length that starts above zero and grows. "
            "Name that signal with signal=, or use the learned model."
        )
    return scale.failed / scale.new
