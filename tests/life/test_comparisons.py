import numpy as np
import pandas as pd
import pytest
from scipy import stats

import prognostics as pg
from prognostics.study import compare_groups, compare_modes, fit_repairs
from tests.life.fleets import LIFE, ages, stopped

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_with_exponential_lives_the_test_of_groups_has_its_closed_form():
    site = np.repeat(["a", "b", "c"], 30)
    fleet = stopped(np.random.default_rng(0).exponential(100, 90), np.where(site == "c", 1, 80), site=site)
    failures, exposure = (pd.Series(each).groupby(site).sum() for each in (fleet.failed, fleet.ends))
    fleet = fleet.with_status(dict.fromkeys(np.array(fleet.units)[fleet.failed & (site != "c")], "failed"))
    failures["c"] = 0
    due = exposure * failures.sum() / exposure.sum()
    found = compare_groups(fleet, "site", "exponential")
    assert found.p_value == pytest.approx(stats.power_divergence(failures, due, lambda_="log-likelihood").pvalue)
    assert found.groups["a"].curve.b_life(50)[1] == pytest.approx(np.log(2) * exposure["a"] / failures["a"])
    assert found.groups["c"].curve.b_life(50) == pytest.approx((np.log(2) * exposure["c"] / np.log(20), np.inf, np.inf))


@pytest.mark.long
def test_pooling_draws_a_warning_only_where_an_attribute_matters():
    def warned(seed, ratio):
        random = np.random.default_rng(seed)
        make, others = random.integers(2, size=120), {name: random.integers(3, size=120) for name in "abc"}
        fleet = stopped(LIFE.rvs(120, random) * ratio**make, 100, make=make, **others)
        return list(pg.fit_life(fleet, "weibull").attributes_that_matter)

    assert sum(bool(warned(seed, 1)) for seed in range(20)) <= 2
    assert all(warned(seed, 2)[0] == "make" for seed in range(5))


def test_groups_that_age_differently_each_get_their_own_shape():
    random = np.random.default_rng(0)
    lives = 100 * np.append(random.weibull(0.8, 80), random.weibull(4, 80))
    found = compare_groups(ages(lives, make=np.repeat(["a", "b"], 80)), "make", "weibull")
    assert found.shapes_p_value < 0.001
    assert found.groups["b"].curve.b_life(10) == pytest.approx(pg.fit_life(ages(lives[80:]), "weibull").b_life(10))


def test_one_bad_lot_among_many_is_found_and_shown():
    def lots(seed, ratio):
        numbers = np.repeat(np.arange(20), 30)
        lives = LIFE.rvs(600, np.random.default_rng(seed)) * np.where(numbers == 15, ratio, 1)
        return stopped(lives, 70, lot=[f"L{number}" for number in numbers])

    found = compare_groups(lots(0, 0.5), "lot")
    assert found.p_value < 0.001
    assert (len(found.groups), len(found.groups["L15"].data.seen)) == (8, 30)
    assert sum(bool(pg.fit_life(lots(seed, 1), "weibull").attributes_that_matter) for seed in range(30)) <= 2


def test_modes_are_not_told_apart_between_far_inspections():
    random = np.random.default_rng(0)
    (first, second), seen_at = random.exponential(100, (2, 500)), random.uniform(10, 150, 500)
    fleet = ages(seen_at, np.minimum(first, second) < seen_at, last_ok=0, mode=np.where(first < second, "a", "b"))
    with pytest.raises(pg.PrognosticsError, match="too far apart"):
        compare_modes(fleet)


def test_the_modes_together_and_without_one_match_the_lives_that_were_drawn():
    random = np.random.default_rng(0)
    early, worn = 900 * random.weibull(0.7, 4_000), 100 * random.weibull(4, 4_000)
    found = compare_modes(stopped(np.minimum(early, worn), 110, mode=np.where(early < worn, "Surge", "Wear")))
    for without, lives in ((None, np.minimum(early, worn)), ("Surge", worn)):
        low, estimate, high = found.b_life(30, without)
        assert estimate == pytest.approx(np.quantile(lives, 0.3), rel=0.02)
        assert low < estimate < high < 1.06 * low
    assert found.b_life(10, "Surge") == pytest.approx(found.fits["Wear"].b_life(10), rel=0.005)


def repaired(seed, shape, assets=40, frailty=0.0):
    """The fleet, and each asset's failure ages and end. The mean is (age / 50) ** shape."""
    random, rows, records = np.random.default_rng(seed), [], []
    for asset in range(assets):
        end, proneness = random.uniform(60, 120), random.gamma(1 / frailty, frailty) if frailty else 1
        times = np.sort(end * random.random(random.poisson(proneness * (end / 50) ** shape)) ** (1 / shape))
        rows += [(asset, gap, "failed") for gap in np.diff(times, prepend=0)] + [
            (asset, end - times.max(initial=0), "running")
        ]
        records.append((times, end))
    return pg.Fleet.from_tables(pd.DataFrame(rows, columns=["asset", "end", "status"])), records


def test_the_mean_cumulative_number_and_its_variance_match_a_slow_sum():
    fleet, records = repaired(0, 1.5, frailty=0.5)
    mean, residuals = 0, np.zeros(len(records))
    for age in np.sort(np.concatenate([times[times <= 80] for times, _ in records])):
        watched, failing = np.array([(end >= age, age in times) for times, end in records]).T
        mean, residuals = mean + 1 / watched.sum(), residuals + watched * (failing - 1 / watched.sum()) / watched.sum()
    factor = np.exp(stats.norm.ppf(0.95) * np.linalg.norm(residuals) / mean)
    assert fit_repairs(fleet).mean_failures(80) == pytest.approx((mean / factor, mean, mean * factor))


def test_one_machines_power_law_is_crows_closed_form():
    fleet, [(times, end)] = repaired(3, 4, assets=1)
    shape = len(times) / np.log(end / times).sum()
    assert fit_repairs(fleet).parameters == pytest.approx({"shape": shape, "scale": end / len(times) ** (1 / shape)})


@pytest.mark.long
def test_a_trend_is_named_when_there_is_one_and_seldom_otherwise():
    assert [fit_repairs(repaired(0, shape)[0]).trend for shape in (0.5, 2)] == ["better", "worse"]
    for assets, until_last_failure in ((8, False), (30, False), (30, True)):
        fleets = (repaired(seed, 1, assets, frailty=1)[0] for seed in range(30))
        fits = [fit_repairs(fleet.take(fleet.failed) if until_last_failure else fleet) for fleet in fleets]
        assert [fit.trend for fit in fits].count("no trend shown") >= 24
        assert bool(fits[0].warnings) == until_last_failure


def test_the_mean_does_not_reach_across_ages_at_which_no_asset_was_watched():
    lives = {"asset": list("aaabbbb"), "entry": [0, 0, 0, 500, 0, 0, 0], "end": [10, 30, 60, 520, 10, 20, 50]}
    fit = fit_repairs(ages(lives.pop("end"), [True, True, False, True, True, True, False], **lives))
    assert (fit.span, fit.mean_failures(560)[1]) == ((500, 600), 3)
    assert np.isnan(fit.mean_failures(50)[1])
    assert "covers only 500 to 600" in fit.warnings[0]


@pytest.mark.parametrize("call", [fit_repairs, compare_modes, lambda fleet: compare_groups(fleet, "site")])
def test_a_fleet_that_lacks_what_it_takes_is_told_so(call):
    with pytest.raises(pg.PrognosticsError, match=r"Give|Choose"):
        call(ages([10, 20, 30, 40], site="a"))
