from dataclasses import replace

import emcee
import numpy as np
import pytest
from scipy import signal, stats

import prognostics as pg
from prognostics.methods.bayes_mcmc.diagnostics import effective_size, r_hat
from prognostics.methods.bayes_mcmc.priors import FAMILIES, Prior
from prognostics.methods.bayes_mcmc.sampler import Sampler, _log
from prognostics.simulate.resistors import RESISTOR_OFFSET, RESISTOR_SIGNAL, RESISTOR_THRESHOLD, resistor_fleet

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PEERS = {
    "normal(0.5, 0.3)": stats.norm(0.5, 0.3),
    "lognormal(-1, 0.6)": stats.lognorm(0.6, scale=np.exp(-1)),
    "gamma(2, 0.25)": stats.gamma(2, scale=0.25),
    "weibull(1.6, 0.5)": stats.weibull_min(1.6, scale=0.5),
    "beta(2, 5, -1, 3)": stats.beta(2, 5, -1, 4),
    "uniform(0.1, 0.9)": stats.uniform(0.1, 0.8),
}
TIMES = np.linspace(0, 1, 8)
DESIGN, NOISE = np.vander(TIMES, 3, increasing=True), 0.15
READINGS = DESIGN @ [0.3, 0.5, 0.4] + np.random.default_rng(0).normal(0, NOISE, 8)


def sample(texts, design=DESIGN, steps=20_000):
    priors = tuple(map(Prior.parse, texts))
    location, scale = np.array([(prior.location, prior.scale) for prior in priors]).T
    scaled, residuals = design * scale / NOISE, (READINGS - design @ location) / NOISE
    draws = Sampler.of(priors, 4, 500, steps, 0).sample((scaled.T @ scaled)[None], (scaled.T @ residuals)[None])[0]
    return location + scale * draws.reshape(3, -1).T


def fit(history, **options):
    return pg.fit(history, "bayes-mcmc", RESISTOR_SIGNAL, RESISTOR_THRESHOLD, options=options)


def test_under_normal_priors_it_matches_the_closed_form():
    draws, means, deviations = (
        sample(["normal(0, 1)", "normal(1, 0.5)", "normal(-1, 2)"]),
        [0, 1, -1],
        np.array([1, 0.5, 2]),
    )
    covariance = np.linalg.inv(DESIGN.T @ DESIGN / NOISE**2 + np.diag(deviations**-2.0))
    mean, spread = covariance @ (DESIGN.T @ READINGS / NOISE**2 + means / deviations**2), np.sqrt(np.diag(covariance))
    assert np.abs((draws.mean(axis=0) - mean) / spread).max() < 0.05
    assert np.abs((np.cov(draws.T) - covariance) / np.outer(spread, spread)).max() < 0.06


@pytest.mark.parametrize("text", PEERS)
def test_with_no_information_it_returns_the_prior(text):
    assert stats.kstest(sample([text] * 3, 0 * DESIGN)[:, 1], PEERS[text].cdf).statistic < 0.03


@pytest.mark.long
@pytest.mark.parametrize("texts", [list(PEERS)[1:4], [list(PEERS)[i] for i in (4, 5, 2)]])
def test_under_other_priors_it_matches_emcee(texts):
    def log_posterior(points):
        priors = sum(PEERS[text].logpdf(column) for text, column in zip(texts, points.T, strict=True))
        return priors - np.square((READINGS - points @ DESIGN.T) / NOISE).sum(axis=1) / 2

    peer = emcee.EnsembleSampler(400, 3, log_posterior, vectorize=True)
    peer.random_state = np.random.RandomState(0).get_state()
    peer.run_mcmc(np.random.default_rng(0).uniform(0.2, 0.6, (400, 3)), 700)
    theirs, ours = peer.get_chain(discard=200, flat=True), sample(texts)
    apart = np.quantile(ours, [0.05, 0.5, 0.95], axis=0) - np.quantile(theirs, [0.05, 0.5, 0.95], axis=0)
    assert np.abs(apart / theirs.std(axis=0)).max() < 0.15


def test_the_quick_logarithm_is_as_good_as_it_says():
    values = np.append(np.geomspace(1e-300, 1e300, 301), np.linspace(0.5, 2, 61))
    np.testing.assert_allclose([_log(value) for value in values], np.log(values), rtol=1e-10, atol=1e-15)


def test_the_diagnostics_match_an_autoregression_and_notice_a_stray_chain():
    chains = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(4, 20_000)))
    assert effective_size(chains) == pytest.approx(80_000 * 0.2 / 1.8, rel=0.1)
    assert r_hat(chains) < 1.01
    assert r_hat(chains + np.array([[0], [0], [0], [3]])) > 1.2
    assert r_hat(chains + np.linspace(0, 6, 20_000)) > 1.2


@pytest.mark.parametrize("family", FAMILIES)
def test_a_fitted_prior_has_the_moments_and_the_skew_of_the_scores(family):
    scores = -stats.zscore(np.random.default_rng(0).gamma(5, size=300))
    prior = Prior.fit(scores, family)
    draws = prior.location + prior.scale * prior.standard_quantiles((np.arange(4000) + 0.5) / 4000)
    assert (draws.mean(), draws.std()) == pytest.approx((0, 1), abs=0.01)
    assert family in ("normal", "uniform") or stats.skew(draws) < -0.3


def test_the_family_is_normal_unless_the_units_say_otherwise():
    random = np.random.default_rng(0)
    assert Prior.fit(stats.zscore(random.normal(size=100)), None).family == "normal"
    assert Prior.fit(stats.zscore(random.lognormal(0, 0.4, 200)), None).family in ("lognormal", "gamma")


@pytest.mark.parametrize(
    "text", ["cauchy(0, 1)", "normal(1)", "normal(0, -1)", "gamma(a, b)", "uniform(2, 1)", "normal(nan, 1)", "3"]
)
def test_a_bad_prior_is_explained(text):
    with pytest.raises(pg.PrognosticsError, match="is not a prior"):
        Prior.parse(text)


def test_given_priors_are_in_the_signals_and_the_fleets_own_units():
    given = {"intercept": "normal(-1.6, 0.2)", "slope": "gamma(6, 3e-4)", "curvature": "lognormal(-12.2, 0.6)"}
    model, unit = fit(resistor_fleet(), offset=RESISTOR_OFFSET, wander=False, **given), resistor_fleet(1, 7).until(300)
    drawn = model.explain(unit, "R1")[1]
    assert np.median(drawn.prior["slope"]) == pytest.approx(stats.gamma.median(6, scale=3e-4), rel=0.02)
    assert np.median(drawn.prior["intercept"]) == pytest.approx(-1.6, abs=0.01)
    own = np.polyfit(unit.times, np.log(unit.values[:, 0] - RESISTOR_OFFSET), 2)[::-1]
    for draws, value in zip(drawn.posterior.values(), own, strict=True):
        assert abs(draws.mean() - value) < 1.5 * draws.std()


def test_a_falling_signal_with_an_unknown_offset_is_forecast_as_well():
    history, unseen = (replace(fleet, values=40 - fleet.values) for fleet in (resistor_fleet(), resistor_fleet(20, 1)))
    model = pg.fit(history, "bayes-mcmc", RESISTOR_SIGNAL, 32.5)
    lives = np.array([unseen.times[unseen.rows(i)][unseen.values[unseen.rows(i), 0] < 32.5][0] for i in range(20)])
    forecast = model.predict(unseen.until(0.7 * lives))
    assert np.median(np.abs(forecast.quantile(0.5) / lives - 0.3)) < 0.025
    with pytest.raises(pg.PrognosticsError, match="Give an offset above"):
        pg.fit(history, "bayes-mcmc", RESISTOR_SIGNAL, 32.5, options={"offset": 0})


def test_chains_that_have_not_converged_are_reported():
    history, running = resistor_fleet(), resistor_fleet(10, 1).until(200)
    assert not any("converged" in text for text in fit(history).predict(running).cautions)
    assert all("Raise the options" in text for text in fit(history, warmup=10, steps=32).predict(running).cautions)
