"""Effective samples of a quadratic-exponential signal's three coefficients, against emcee."""

import numpy as np

from prognostics.methods.bayes_mcmc import McmcOptions
from prognostics.methods.bayes_mcmc.diagnostics import effective_size
from prognostics.methods.bayes_mcmc.priors import Prior
from prognostics.methods.bayes_mcmc.sampler import Sampler
from tests.benchmarks.harness import Result, agree

PRIORS = Prior("normal"), Prior("gamma", (3,)), Prior("lognormal", (0.5,))
TRUTH, NOISE, READINGS = np.array([0.3, 2.5, 1.2]), 0.2, 100
SEEDS, DISCARDED = 32, 100
AGREEING = "means and spreads, in deviations,"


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

    def our_sampler(seed):
        return Sampler.of(PRIORS, usual.chains, usual.warmup, usual.steps, seed)

    _, our_time = run.time_compiled(lambda: our_sampler(0).sample(*batch))
    # A batch shares its random numbers, so one seed's luck would hold for all of it.
    runs = np.concatenate([our_sampler(seed).sample(precision[None], information[None]) for seed in range(SEEDS)])
    ours, chains = np.concatenate(runs, axis=1), units * usual.chains
    our_cost = our_time / units / effective_size(runs).mean(axis=0).min()
    step = 2.38 / 3**0.5 * np.linalg.cholesky(np.cov(ours.reshape(3, -1)))

    def tuned_walk(points, state):
        """emcee's own `GaussianMove` gives all walkers the same step when it is told a full covariance."""
        return points + state.standard_normal(points.shape) @ step.T, np.zeros(len(points))

    def cost_with(move, walkers):
        """Seconds for an effective sample, and how far its answer is from ours."""
        starts = random.multivariate_normal(TRUTH, np.linalg.inv(precision) / 100, walkers)

        def ensemble():
            sampler = emcee.EnsembleSampler(
                walkers, 3, log_posterior, moves=move, args=(precision, information), vectorize=True
            )
            sampler.random_state = np.random.RandomState(0).get_state()
            sampler.run_mcmc(starts, 1000)
            return sampler.get_chain(discard=DISCARDED).transpose(2, 1, 0)

        theirs, seconds = run.time(ensemble)
        apart = np.abs([moment(theirs, axis=(1, 2)) - moment(ours, axis=(1, 2)) for moment in (np.mean, np.std)])
        return seconds / effective_size(theirs).min(), (apart / ours.std(axis=(1, 2))).max()

    moves = {
        "differential evolution": (emcee.moves.DEMove(), (2, 4)),
        "Metropolis with a tuned step": (emcee.moves.MHMove(tuned_walk), (4, 16)),
    }
    for name, (move, multiples) in moves.items():
        tried = {chains * times: cost_with(move, chains * times) for times in (1, *run.size(multiples, ()))}
        for walkers, why in ((chains, "as many as our chains"), (min(tried, key=tried.get), "its best")):
            cost, off = tried[walkers]
            peer, agreement = f"emcee, {name}, {walkers:,} walkers: {why}", agree(AGREEING, off, 0.25)
            yield Result("MCMC, per effective sample", peer, our_cost, cost, 500, agreement)
