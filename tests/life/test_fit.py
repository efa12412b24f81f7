import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import prognostics as pg
from prognostics.decisions import weibull_curve
from prognostics.life import Lifetimes
from prognostics.life.likelihood import Likelihood
from prognostics.life.lognormal import Lognormal
from tests.life.fleets import LIFE, ages, stopped, watched

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PEERS = {"weibull": "Weibull", "lognormal": "LogNormal", "log-logistic": "LogLogistic", "exponential": "Exponential"}


def of_every_kind():
    parts = watched(0, 60), watched(1, 60, (0, 0), 120, inspected_every=30), watched(2, 60, inspected_every=10)
    table = pd.concat(
        pd.DataFrame({"entry": part.entries, "end": part.ends, "last_ok": part.last_ok, "status": part.status})
        for part in parts
    )
    return table.assign(count=np.random.default_rng(0).integers(1, 4, len(table))).reset_index(drop=True)


def censored(count, seed=0):
    random = np.random.default_rng(seed)
    return stopped(LIFE.rvs(count, random), random.uniform(40, 200, count))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("distribution", PEERS)
def test_each_distribution_matches_surpyval_on_every_kind_of_life(distribution):
    peer, table = getattr(pytest.importorskip("surpyval"), PEERS[distribution]), of_every_kind()
    kinds = np.select([table.last_ok == 0, table.last_ok.notna(), table.status == "failed"], [-1, 2, 0], 1)
    given = [
        [row.last_ok, row.end] if kind == 2 else row.end for row, kind in zip(table.itertuples(), kinds, strict=True)
    ]
    # SurPyval wants an interval to begin after the entry.
    theirs = peer.fit(given, kinds, table["count"].to_numpy(), tl=table.entry.to_numpy() * (1 - 1e-12))
    ours = pg.fit_life(pg.Fleet.from_tables(table), distribution)
    assert [ours.b_life(percent)[1] for percent in (10, 60)] == pytest.approx(theirs.qf([0.1, 0.6]), rel=2e-4)
    assert ours.log_likelihood == pytest.approx(-theirs.neg_ll(), abs=1e-4)
    assert ours.curve().hazards([30, 90])[1] == pytest.approx(theirs.hf([30, 90]), rel=1e-3)


def test_the_likelihood_is_the_one_that_the_methods_use():
    fleet = pg.Fleet.from_tables(of_every_kind())
    fit = pg.fit_life(fleet, "lognormal")
    same = Lognormal(np.full(len(fleet), fit.parameters["mu"]), fit.parameters["sigma"])
    assert fit.log_likelihood == pytest.approx(Likelihood.of(Lifetimes.of(fleet)).under(same).log_likelihood())
    assert pg.fit_life(fleet, "weibull").b_life(10) == pytest.approx(weibull_curve(fleet).b_life(10), rel=2e-3)


@pytest.mark.parametrize(("distribution", "standard"), [("lognormal", stats.norm), ("log-logistic", stats.logistic)])
def test_the_bounds_are_where_the_profile_likelihood_falls_to_its_limit(distribution, standard):
    fleet = censored(25)
    fit, logs = pg.fit_life(fleet, distribution), np.log(fleet.ends)

    def profile(b10):
        def loss(sigma):
            life = standard(np.log(b10) - sigma * standard.ppf(0.1), sigma)
            return -np.where(fleet.failed, life.logpdf(logs) - logs, life.logsf(logs)).sum()

        return -optimize.minimize_scalar(loss, bounds=(0.05, 3)).fun

    reached = 1 - stats.ecdf(stats.CensoredData.right_censored(fleet.ends, ~fleet.failed)).sf.probabilities[-1]
    limit = stats.chi2.ppf(0.9, 1) / 2 * (1 + (0.25 + 1.25 * reached) / fleet.failed.sum())
    assert [fit.log_likelihood - profile(b10) for b10 in fit.b_life(10)] == pytest.approx([limit, 0, limit], abs=0.01)


def test_the_best_is_found_and_its_bounds_allow_for_its_rivals():
    clear = pg.fit_life(ages(stats.lognorm(0.8, scale=50).rvs(1500, np.random.default_rng(0))))
    assert (clear.distribution, clear.rivals, clear.notes, clear.warnings) == ("lognormal", (), (), ())
    close = pg.fit_life(stopped(LIFE.rvs(500, np.random.default_rng(0)), 25))
    assert "cannot tell" in close.notes[0]
    (low, _, high), light, heavy = (fit.b_life(90) for fit in (close, close.only("weibull"), close.only("lognormal")))
    assert low < light[1] < heavy[1] < high
    assert low < heavy[0] and light[2] < high


def test_a_handful_of_like_lives_is_not_taken_for_random_failures():
    assert pg.fit_life(ages([700, 950, 1020, 1300])).b_life(10)[1] == pytest.approx(700, rel=0.1)


def test_ages_in_whole_months_draw_a_warning_until_their_rounding_is_given():
    lives = np.random.default_rng(0).exponential(100, 20_000)
    for how, rounding in (("up", np.ceil), ("down", np.floor)):
        fleet = ages(np.where(lives < 12, rounding(lives), 12), lives < 12)
        assert "Say how they were rounded" in pg.fit_life(fleet, "weibull").warnings[0]
        fit = pg.fit_life(fleet, "weibull", rounded=how)
        assert fit.weibull_shape[0] < 1 < fit.weibull_shape[2]
        assert not fit.warnings


def test_units_of_age_zero_count_as_failures_and_among_those_that_may_fail():
    fit = pg.fit_life(ages([0, 10, 40, 70, 0], [True] * 4 + [False], count=[2, 1, 1, 1, 100]), "exponential")
    same = pg.fit_life(ages([10, 10, 40, 70], last_ok=[0, None, None, None], count=[2, 1, 1, 1]), "exponential")
    assert fit.parameters == pytest.approx(same.parameters)
    assert fit.expected_failures(5)[1] == pytest.approx(-100 * np.expm1(-5 / fit.parameters["scale"]))


def test_counts_stay_counts():
    counts = np.array([3, 1, 9_000, 100_000])
    fit = pg.fit_life(ages([100, 250, 300, 400], [True, True, False, False], count=counts), "exponential")
    assert fit.parameters["scale"] == pytest.approx(counts @ [100, 250, 300, 400] / 4)
    assert len(fit.fits[0].tally.design) == 4


def test_thousands_of_distinct_ages_are_merged_with_no_loss_that_shows():
    fleet = censored(20_000)
    fit, plain = pg.fit_life(fleet, "weibull"), weibull_curve(fleet)
    assert fit.fits[0].tally.rows < 3_000
    assert fit.parameters == pytest.approx(plain.parameters, rel=1e-4)


def test_a_given_shape_has_its_closed_form_with_few_failures_or_none():
    ends = np.array([30.0, 50, 80, 90, 120])
    few, none = pg.fit_life(ages(ends, ends < 60), shape=2), pg.fit_life(ages(ends, False), shape=2)
    assert few.parameters == pytest.approx({"shape": 2, "scale": np.sqrt((ends**2).sum() / 2)})
    least_scale = np.sqrt((ends**2).sum() / -np.log(0.05))
    assert none.b_life(10) == pytest.approx((least_scale * np.sqrt(-np.log(0.9)), np.inf, np.inf))
    assert none.reliability(100) == pytest.approx((np.exp(-((100 / least_scale) ** 2)), 1, 1))
    assert none.expected_failures(100)[2] >= 1


def test_the_failures_expected_are_the_sum_of_the_running_units_chances():
    fleet = censored(3_000)
    fit, running = pg.fit_life(fleet, "weibull"), fleet.ends[~fleet.failed]
    life = stats.weibull_min(fit.parameters["shape"], scale=fit.parameters["scale"])
    assert fit.expected_failures(20)[1] == pytest.approx((1 - life.sf(running + 20) / life.sf(running)).sum())
    assert fit.expected_failures(1e5) == pytest.approx((len(running),) * 3)
    assert pg.fit_life(fleet.with_status("failed")).expected_failures(20) == (0, 0, 0)


def test_plotting_positions_are_johnsons_ranks_by_hand():
    points = pg.fit_life(ages([10, 20, 30, 40, 50], [True, False, True, False, True])).points()
    assert points["failed"].tolist() == pytest.approx((np.array([1, 2.25, 4.125]) - 0.3) / 5.4)
    tied = pg.fit_life(ages([10, 20, 30], count=[1, 3, 1])).points()
    assert tied["failed"].tolist() == pytest.approx((np.array([1, 3, 5]) - 0.3) / 5.4)


def test_plotting_positions_of_single_inspections_are_their_isotonic_regression():
    random = np.random.default_rng(0)
    seen_at = random.choice([40.0, 60, 70, 75, 90, 130], 300)
    found = LIFE.rvs(300, random) < seen_at
    shares = pd.Series(found).groupby(seen_at).agg(["mean", "size"])
    points = pg.fit_life(ages(seen_at, found, last_ok=0)).points()
    assert points["failed"].tolist() == pytest.approx(
        optimize.isotonic_regression(shares["mean"], weights=shares["size"]).x, abs=2e-3
    )


def test_plotting_positions_allow_for_late_entry():
    points = pg.fit_life(watched(0, 5_000), "weibull").points()
    assert np.abs(points["failed"] - LIFE.cdf(points["age"])).max() < 0.04


def test_a_curve_that_misses_the_points_says_so():
    random = np.random.default_rng(0)
    lives = np.where(random.random(600) < 0.15, 5 * random.weibull(1, 600), 100 * random.weibull(5, 600))
    assert "fits poorly" in pg.fit_life(ages(lives)).warnings[0]
    assert not any(pg.fit_life(censored(300, seed), "weibull").warnings for seed in range(20))


def test_single_inspections_are_not_taken_for_a_poor_fit():
    for random in map(np.random.default_rng, range(3)):
        seen_at = random.uniform(20, 150, 400)
        assert not pg.fit_life(ages(seen_at, LIFE.rvs(400, random) < seen_at, last_ok=0), "weibull").warnings


def test_a_youth_that_nobody_watched_draws_a_warning():
    assert "early ones would not show" in pg.fit_life(watched(0), "weibull").warnings[0]


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda fleet: pg.fit_life(fleet, "gamma"), "log-logistic"),
        (lambda fleet: pg.fit_life(fleet, "lognormal", shape=2), "Choose weibull"),
        (lambda fleet: pg.fit_life(fleet, shape=-1), "above 0"),
        (lambda fleet: pg.fit_life(fleet, mode="Leak"), "column of modes"),
        (lambda fleet: pg.fit_life(fleet, level=90), "such as 0.9"),
        (lambda fleet: pg.fit_life(fleet.with_status("running")), "Weibayes"),
        (lambda fleet: pg.fit_life(fleet).b_life(100), "between 0 and 100"),
        (lambda fleet: pg.fit_life(fleet).expected_failures(0), "above zero"),
        (lambda fleet: pg.fit_life(fleet).b_life(10, at={"volts": 3}), "give no level"),
        (lambda _: pg.fit_life(ages([50] * 20, np.arange(20) < 2)), "do not show a shape"),
        (lambda _: pg.fit_life(ages([50, 60, 70], last_ok=0)), "passed an inspection"),
        (lambda fleet: pg.fit_life(fleet, rounded="off"), "up or down"),
        (lambda fleet: pg.fit_life(fleet.to_frame()), "read_fleet"),
    ],
)
def test_bad_input_is_explained(call, remedy):
    with pytest.raises(pg.PrognosticsError, match=remedy):
        call(censored(10))
