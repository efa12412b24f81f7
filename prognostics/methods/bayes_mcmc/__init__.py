"""`bayes-mcmc`: a quadratic-exponential signal under priors of any family, updated by MCMC (Youn and Wang)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from prognostics.arrays import Floats
from prognostics.errors import OptionError
from prognostics.health.smoothing import noise_of
from prognostics.life.sampling import representative
from prognostics.methods.bayes_mcmc.predictor import PARAMETERS, QUADRATIC, JointPrior, LogScale, McmcPredictor
from prognostics.methods.bayes_mcmc.priors import FAMILIES, Prior
from prognostics.methods.bayes_mcmc.sampler import THINNING, Sampler
from prognostics.methods.contract import Method
from prognostics.methods.general_path.population import Population, fit_population
from prognostics.methods.history import History
from prognostics.methods.projection import Goals, even_normal_draws
from prognostics.methods.rehearsal import Correction
from prognostics.methods.thinning import whole_records
from prognostics.options import option

__all__ = ["METHOD", "McmcOptions"]

_GAPS = (0.03, 0.1, 0.3, 1.0, 10.0)
_MOST_UNITS, _REFINEMENTS, _UNITS_TO_TELL_FAMILIES = 200, 8, 20
_PRIOR_HELP = 'A family to fit, such as gamma, or a whole prior, such as "normal(0, 1)". If none, the best fit.'


@dataclass(frozen=True)
class McmcOptions:
    offset: float | None = option(None, "The level that the signal grows away from. Learned if not given.")
    intercept: str | None = option(None, f"The prior of log|signal - offset| at age zero. {_PRIOR_HELP}")
    slope: str | None = option(None, f"The prior of its coefficient of age. {_PRIOR_HELP}")
    curvature: str | None = option(None, f"The prior of its coefficient of age squared. {_PRIOR_HELP}")
    chains: int = option(4, "How many chains to run for each forecast.", low=2, high=16)
    warmup: int = option(300, "Steps in which each chain adapts, and which are discarded.", low=10, high=20_000)
    steps: int = option(1024, "Steps of each chain after that. Every fourth is kept.", low=32, high=50_000)
    wander: bool = option(True, "Let a unit drift away from its path, as far as past units did.")
    may_turn: bool = option(False, "Follow a path that bends away from the threshold, rather than its tangent.")
    calibrate: bool = option(True, "Centre and widen the forecasts by their errors on the history.")


def fit(history: History, options: McmcOptions) -> McmcPredictor:
    """Try each offset with short chains and normal priors, and keep the one that forecasts the history best."""
    history.failure_spread()
    goals, gaps = Goals.of(history), _gaps(history, options)
    quick = replace(options, chains=2, warmup=100, steps=512)

    def loss(gap: float) -> float:
        return goals.rehearse(_predictor(history, quick, gap, choose_families=False).quantiles)[1]

    fitted = _predictor(history, options, min(gaps, key=loss) if len(gaps) > 1 else gaps[0], choose_families=True)
    correction = goals.rehearse(fitted.quantiles)[0] if options.calibrate else Correction()
    return replace(fitted, correction=correction, remarks=goals.remarks)


def _gaps(history: History, options: McmcOptions) -> list[float]:
    """How far below a new unit the offset may lie. Nearly all readings must stay above it to have a logarithm."""
    health = history.health
    if options.offset is None:
        lowest = -float(np.quantile(history.tracks.damage, 0.002))
        return sorted({max(gap, 1.2 * lowest) for gap in _GAPS})
    new, failed = health.display(np.array([0.0, 1.0]))
    if not 0 < (gap := float((new - options.offset) / (failed - new))) < np.inf:
        raise OptionError(
            f"The offset is {options.offset:g}, but {health.quantity} goes from {new:.4g} to {failed:.4g}. "
            f"Give an offset {'below' if failed > new else 'above'} its start, or none to have it learned."
        )
    return [gap]


def _predictor(history: History, options: McmcOptions, gap: float, choose_families: bool) -> McmcPredictor:
    tracks, health = history.tracks, history.health
    scale = LogScale(gap, float(np.ptp(health.display(np.array([0.0, 1.0])))), history.typical_life)
    read = np.flatnonzero(tracks.counts > 1)
    whole = whole_records(tracks, read[representative(tracks.fleet.weights[read], _MOST_UNITS)])
    records, covariates = scale.records(whole), tracks.covariates[whole.latest]
    noise = float(noise_of(tracks.owners, tracks.ages, scale.of(tracks.damage)[:, None])[0])
    population = fit_population(
        QUADRATIC, records, covariates, noise, np.zeros(3, np.bool_), options.wander, _REFINEMENTS
    )
    estimates = population.update(records, covariates).mean - population.means(covariates)
    prior = _joint_prior(
        population, estimates, scale, options, choose_families and len(records) >= _UNITS_TO_TELL_FAMILIES
    )
    sampler = Sampler.of(prior.priors, options.chains, options.warmup, options.steps, history.seed)
    kept = options.chains * (options.steps // THINNING)
    normal = even_normal_draws(4, 1 << (kept - 1).bit_length(), history.seed)[:, :kept]
    return McmcPredictor(
        scale,
        prior,
        population.scatter,
        sampler,
        health,
        history.failure_spread(),
        normal,
        Correction(),
        options.may_turn,
    )


def _joint_prior(
    population: Population, estimates: Floats, scale: LogScale, options: McmcOptions, choose_families: bool
) -> JointPrior:
    """A given prior stands alone. Fitted ones keep the fleet's correlations: each is for its coefficient less what
    the earlier coefficients predict of it."""
    texts = [getattr(options, name) and getattr(options, name).strip().lower() for name in PARAMETERS]
    fitted = np.array([text is None or text in FAMILIES for text in texts])
    root = np.linalg.cholesky(np.where(np.outer(fitted, fitted), population.covariance, np.eye(3)))
    scores = np.linalg.solve(root, (estimates - estimates.mean(axis=0)).T)
    scores /= scores.std(axis=1, keepdims=True) + 1e-12
    priors = tuple(
        Prior.fit(own, text or (None if choose_families else "normal")) if is_fitted else Prior.parse(text)
        for text, own, is_fitted in zip(texts, scores, fitted, strict=True)
    )
    shift, factor = scale.in_own_units()
    root = root / np.where(fitted, 1, factor)[:, None]
    centre = np.where(fitted, population.mean, -shift / factor) + root @ [prior.location for prior in priors]
    return JointPrior(priors, centre, population.effects * fitted, root * [prior.scale for prior in priors])


METHOD = Method(
    "bayes-mcmc",
    "Samples the accelerating wear curves that agree with both the unit's readings and the fleet's priors.",
    McmcOptions,
    fit,
    0.8,
)
