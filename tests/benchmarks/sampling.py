"""Effective samples of a quadratic-exponential signal's three coefficients, against emcee."""

import numpy as np

from prognostics.methods.bayes_mcmc import McmcOptions
from prognostics.methods.bayes_mcmc.diagnostics import effective_size
from prognostics.methods.bayes_mcmc.priors import Prior
from prognostics.methods.bayes_mcmc.sampler import Sampler
from tests.benchmarks.harness import Result, agree

PRIORS = Prior("normal"), Prior("gamma", (3,)), Prior("lognormal", (0.5,))
TRUTH, NOISE, READINGS = np.array([0.3, 2.5, 1.2]), 0.2, 100
WALKERS = 32


def log_posterior(points, precision, information):
    """The same sufficient statistics as ours, for all of the walkers at once."""
    intercept, slope, curvature = points.T
    with np.errstate(invalid="ignore"):
        log = np.log(curvature)
        prior = -(intercept**2) / 2 + 2 * np.log(slope) - slope - log - log**2 / (2 * 0.5**2)
    return np.where(np.isnan(prior), -np.inf, prior + ((information - points @ precision / 2) * points).sum(axis=1))


def mcmc(run):
    import emcee

    random, units, usual = np.random.default_rng(0), run.size(64, 4), McmcOptions()
    design = np.linspace(0, 1, READINGS)[:, None] ** np.arange(3) / NOISE
    readings = design @ TRUTH + random.normal(size=READINGS)
    precision, information = design.T @ design, design.T @ readings
    # A fleet's units are sampled in one call, so the same posterior is asked for many times over.
    batch = np.tile(precision, (units, 1, 1)), np.tile(information, (units, 1))
    ours, our_time = run.time_compiled(
        lambda: Sampler.of(PRIORS, usual.chains, usual.warmup, usual.steps, 0).sample(*batch)[0]
    )
    starts = random.multivariate_normal(TRUTH, np.linalg.inv(precision) / 100, WALKERS)

    def ensemble(move):
        sampler = emcee.EnsembleSampler(
            WALKERS, 3, log_posterior, moves=move, args=(precision, information), vectorize=True
        )
        sampler.random_state = np.random.RandomState(0).get_state()
        sampler.run_mcmc(starts, run.size(2000, 600))
        return sampler.get_chain(discard=200).transpose(2, 1, 0)

    tried = [run.time(lambda move=move: ensemble(move())) for move in (emcee.moves.StretchMove, emcee.moves.DEMove)]
    moments = np.array(
        [[draws.mean(axis=(1, 2)), draws.std(axis=(1, 2))] for draws in (ours, *(each[0] for each in tried))]
    )
    off = np.abs(moments[1:] - moments[0]) / moments[0, 1]
    yield Result(
        "MCMC, per effective sample",
        "emcee, vectorised",
        our_time / units / effective_size(ours).min(),
        min(seconds / effective_size(draws).min() for draws, seconds in tried),
        500,
        agree("means and spreads, in deviations,", off.max(), 0.25),
    )
