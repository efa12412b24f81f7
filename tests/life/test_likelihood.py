from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import prognostics as pg
from prognostics.life import Lifetimes
from prognostics.life.likelihood import Likelihood
from prognostics.life.lognormal import Lognormal
from prognostics.life.sampling import keeping_failures, representative, sample_of
from prognostics.methods.life_scaled.mode import LifePrior
from prognostics.methods.weibull import Weibull
from tests.life.fleets import LIFE, watched

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def of_every_kind():
    lives = Lifetimes.of(watched(0, 60)).joined(Lifetimes.of(watched(1, 60, (0, 0), 120, inspected_every=30)))
    lives = lives.joined(Lifetimes.of(watched(2, 60, inspected_every=10)))
    return replace(lives, weights=np.random.default_rng(0).integers(1, 4, len(lives)).astype(float))


def parameters(lives):
    fitted = Weibull.of(lives)
    return fitted.shape, fitted.scale


def test_the_likelihood_is_the_textbook_product():
    lives, life = of_every_kind(), stats.lognorm(0.5, scale=90)
    failing = np.where(np.isnan(lives.last_ok), life.pdf(lives.ends), life.sf(lives.last_ok) - life.sf(lives.ends))
    expected = lives.weights @ np.log(np.where(lives.failed, failing, life.sf(lives.ends)) / life.sf(lives.entries))
    support = Likelihood.of(lives, unit=7.0).under(Lognormal(np.full(len(lives), np.log(90 / 7)), 0.5))
    assert support.log_likelihood() == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore")
def test_the_weibull_fit_matches_surpyval():
    peer, lives = pytest.importorskip("surpyval"), of_every_kind()
    between = np.isfinite(lives.last_ok)
    kinds = np.select([lives.last_ok == 0, between, lives.failed], [-1, 2, 0], 1)
    ages = [[low, end] if kind == 2 else end for low, end, kind in zip(lives.last_ok, lives.ends, kinds, strict=True)]
    # SurPyval wants an interval to begin after the entry.
    scale, shape = peer.Weibull.fit(ages, kinds, lives.weights.astype(int), tl=lives.entries * (1 - 1e-12)).params
    assert parameters(lives) == pytest.approx((shape, scale), rel=1e-4)


def test_published_fits_with_late_entry_and_inspections(datasets):
    def fitted(table, **columns):
        lives = pd.DataFrame(columns).assign(count=table.get("count", 1))
        lives["status"] = np.where(table["event"].isin([0, "Right"]), "suspended", "failed")
        return parameters(Lifetimes.counted(pg.Fleet.from_tables(lives)))

    late, tubes, wheels = (
        pd.read_csv(datasets / "life" / f"{name}.csv") for name in ("power_transformer", "heatexchanger", "turbine")
    )
    assert fitted(late, end=late["time"], entry=late["entry"]) == pytest.approx((3.466, 81.44), rel=3e-4)
    since = tubes["lower"].mask(tubes["event"] == "Left", 0)
    assert fitted(tubes, end=tubes["upper"], last_ok=since) == pytest.approx((1.3455, 23.62), rel=3e-4)
    assert fitted(wheels, end=wheels["hours"], last_ok=0) == pytest.approx((2.176, 46.78), rel=3e-4)


def test_a_weighted_sample_gives_the_whole_fleets_curve():
    fleet = watched(0, 8_000, (0, 60), 4)
    sample = sample_of(fleet, 1_000)
    assert sample.failed.sum() == fleet.failed.sum()
    assert parameters(Lifetimes.of(sample)) == pytest.approx(parameters(Lifetimes.of(fleet)), rel=0.05)


def test_a_methods_own_sample_keeps_rare_failures_or_stands_for_the_fleet():
    failed = np.arange(3_000) % 100 == 7
    weights = keeping_failures(failed, 200)
    assert ((weights > 0).sum(), weights[failed].tolist()) == (200, [1] * 30)
    assert weights.sum() == pytest.approx(3_000)
    assert failed[weights > 0][representative(weights[weights > 0], 100)].sum() <= 3


@pytest.mark.long
@pytest.mark.parametrize(("count", "entries", "span"), [(40, (40, 90), 10), (300, (78, 80), 8), (400, (40, 90), 40)])
def test_forecasts_hold_however_little_late_entry_says_of_the_shape(count, entries, span):
    held, unit = [], pg.Fleet.from_tables(pd.DataFrame({"end": [85.0], "status": "running"}))
    for seed in range(60):
        if (fleet := watched(seed, count, entries, span)).failed.any():
            forecast = pg.fit(fleet, "weibull").predict(unit)
            low, high = LIFE.sf([85 + forecast.quantile(level)[0] for level in (0.05, 0.95)]) / LIFE.sf(85)
            held.append(low - high)
    assert 0.84 < np.mean(held) < 0.95


@pytest.mark.parametrize(
    "columns",
    [
        {"end": [5.0, 6, 7], "last_ok": 0.0},
        {"end": [5.0] * 12, "last_ok": 4.0},
        {"end": [1000.001] * 11 + [2000], "entry": 1000.0},
        {"end": [1e-6, 1e9]},
    ],
)
def test_lives_that_say_little_still_give_a_forecast(columns):
    fleet = pg.Fleet.from_tables(pd.DataFrame(columns).assign(status="failed"))
    assert pg.fit(fleet, "weibull").predict(fleet).answered.all()
    assert 0 < Weibull.of(Lifetimes.of(fleet)).scale < np.inf


def test_the_life_prior_is_not_misled_by_late_entry():
    random = np.random.default_rng(0)
    life, entry = random.lognormal(0, 0.4, 3_000), random.uniform(0.6, 1.4, 3_000)
    lives = Lifetimes.from_new(np.minimum(life, entry + 0.5), life <= entry + 0.5)
    lives = replace(lives, entries=entry).take(life > entry)
    prior = LifePrior.of(np.zeros((len(lives), 0)), lives)
    assert (prior.weights[0], prior.spread) == pytest.approx((0, 0.4), abs=0.05)
    assert prior.started(np.zeros((len(lives), 0)), lives) < 3_100
