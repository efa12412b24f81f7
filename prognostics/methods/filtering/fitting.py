"""From a history and options to a fitted `particle-filter` or `ekf`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from prognostics.errors import FitError, OptionError
from prognostics.methods.filtering.curve import Alignment, Records, WearCurve
from prognostics.methods.filtering.detection import FaultDetector, FaultModel
from prognostics.methods.filtering.engine import AS_DAMAGE, Sampled
from prognostics.methods.filtering.illustrative import illustrative_model
from prognostics.methods.filtering.inspections import Inspections
from prognostics.methods.filtering.kalman import KalmanFilter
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
    inspections = Inspections.learn(history.tracks, options.inspection, health.noise) if options.inspection else None
    exponent = 1.0 if options.load_exponent is None else options.load_exponent
    loading = Loading.of(history.tracks, options.load, exponent, options.future_load, options.load_period)
    scale, remarks = AS_DAMAGE, []
    if isinstance(options.model, StateModel) or options.model.startswith("illustrative"):
        if not health.tracked:
            raise OptionError("This state model is in a signal's own units. Name that signal with signal=.")
        given = options.model
        model = given if isinstance(given, StateModel) else illustrative_model(gaussian=given.endswith("gaussian"))
        scale, width = health.scale, min(width, model.step)
        loading = replace(loading, reference=1.0) if isinstance(given, StateModel) else loading
    elif options.model == "fault-onset":
        if not isinstance(options, ParticleOptions):
            raise OptionError("A Kalman filter cannot track a Boolean state. Use particle-filter, or another model.")
        model = FaultModel.learn(history).state_model(recovers=False)
    else:
        paris = None
        if options.model == "paris":
            paris = options.paris_exponent or _paris_exponent(history, replace(loading, plan=()), inspections)
            loading = replace(loading, exponent=paris) if options.load_exponent is None else loading
            remarks.append(f"The exponent of Paris' law is {paris:.2g}.")
        loading = with_effects(history, loading)
        model, spread = history.shared(_wear, options.model, paris, replace(loading, plan=()), inspections)

    stated = options.hazard_level is not None or options.hazard_spread is not None
    if stated and not health.tracked:
        raise OptionError("The hazard zone is in a signal's own units. Name that signal with signal=.")
    goal = 1.0 if options.hazard_level is None else float(health.scale.damage(np.array(options.hazard_level)))
    if options.hazard_spread is not None:
        spread = options.hazard_spread / abs(health.scale.failed - health.scale.new)

    particles = ParticleFilter(model, options.particles, history.seed)
    engine = Sampled(particles, spans_ahead(model.step, history.horizon), spread, scale=scale)
    detector = None
    if isinstance(options, ParticleOptions):
        particles = replace(particles, resample_below=options.resample_below)
        engine = replace(engine, particles=particles, resample=options.predictor == "resampling")
        detector = FaultDetector.fit(history, options.type_i_error, options.confidence)
    else:
        engine = replace(engine, kalman=KalmanFilter(model))
    prognosis = Prognosis(engine, health, width, goal, loading=loading, inspections=inspections, detector=detector)
    if options.model_error:
        goals = Goals.of(history)
        quick = replace(engine, particles=replace(particles, particles=min(options.particles, _REHEARSAL_PARTICLES)))
        error, _ = goals.rehearse(replace(prognosis, engine=quick, loading=replace(loading, plan=())).band)
        prognosis, remarks = replace(prognosis, model_error=error), [*remarks, *goals.remarks]
    if options.future_load:
        remarks.append(f"The forecast is for the planned load, with wear going as load ** {loading.exponent:.2g}.")
    return replace(prognosis, corrects_drift=options.correction, thresholds=options.thresholds, remarks=tuple(remarks))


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
    return replace(loading, effects=Alignment.exponential(records_of(history, loading)).covariate_effects())


def _wear(
    history: History, law: str, paris: float | None, loading: Loading, inspections: Inspections | None
) -> tuple[StateModel, float]:
    records = records_of(history, loading, inspections)
    if paris:
        aligned = Alignment.of(records, WearCurve.paris(paris, _growth_ratio(history)))
    else:
        aligned = Alignment.learned(records) if law == "learned" else Alignment.exponential(records)
    return Wear(aligned, history.typical_life / BLOCKS_PER_LIFE).fit(history.health.noise, history.failure_spread())


def _paris_exponent(history: History, loading: Loading, inspections: Inspections | None) -> float:
    """From the shape of the paths alone."""
    records, ratio = records_of(history, loading, inspections), _growth_ratio(history)
    curves = [WearCurve.paris(exponent, ratio) for exponent in _EXPONENTS]
    best = Alignment.best(records, curves, (_EXPONENTS - 3) ** 2).curve
    return float(next(exponent for exponent, curve in zip(_EXPONENTS, curves, strict=True) if curve is best))


def _growth_ratio(history: History) -> float:
    scale = history.health.scale
    if not history.health.tracked or not 0 < scale.new < scale.failed:
        raise FitError(
            "Paris' law needs a crack length that starts above zero and grows. "
            "Name that signal with signal=, or use the learned model."
        )
    return scale.failed / scale.new
