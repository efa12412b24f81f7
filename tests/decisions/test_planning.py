"""The planning arithmetic, against fleets of lives that are drawn at random and counted."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import prognostics as pg
from prognostics.decisions import Costs, plan_replacements, replay_history
from prognostics.decisions.replacement import advise, observed_interval, weibull_interval
from prognostics.decisions.replay import ADVICE, FIXED, RUN_TO_FAILURE, advised_ages
from prognostics.decisions.spares import schedule, spares_needed
from prognostics.evaluation import Trial
from prognostics.forecast import LEVELS, Forecast
from prognostics.methods.model import PAST_THRESHOLD

LIFE = stats.weibull_min(3, scale=100)


def forecast_of(lefts, ages, units=None, horizon=1e4):
    quantiles = np.array([left.ppf(LEVELS) for left in lefts])
    names = units or [str(row) for row in range(len(lefts))]
    return Forecast("test", tuple(names), ages, np.where(quantiles > horizon, np.inf, quantiles), horizon)


def lives_of(ends, failed=True):
    frame = pd.DataFrame({"unit": range(len(ends)), "time": ends})
    status = np.where(np.broadcast_to(failed, len(ends)), "failed", "suspended")
    return pg.Fleet.from_frame(frame, status=dict(enumerate(status)))


def counted_rate(lives, planned, costs):
    """Total cost over total working time."""
    paid = np.where(lives <= planned, costs.failure, costs.replacement)
    return paid.sum() / np.minimum(lives, planned).sum()


def trial_of(lives, spread, step=4.0, bias=1.0, seen=None):
    """Forecasts every `step` of a life, centred on `bias` times that life."""
    ends = lives if seen is None else np.minimum(lives, seen)
    ticks = [np.arange(0, end, step) for end in ends]
    owners, ages = np.repeat(np.arange(len(lives)), [len(each) for each in ticks]), np.concatenate(ticks)
    quantiles = (bias * lives[owners] - ages)[:, None] + spread * stats.norm.ppf(LEVELS)
    forecast = Forecast("test", tuple(map(str, owners)), ages, np.maximum(quantiles, 0), 1e4)
    return Trial(forecast, ends[owners], (ends == lives)[owners])


@pytest.mark.parametrize("rule", [weibull_interval, observed_interval])
@pytest.mark.parametrize("failure", [3, 10, 50])
def test_the_fixed_interval_is_the_cheapest_in_simulation(rule, failure):
    random, costs = np.random.default_rng(0), Costs(failure)
    past, seen, future = LIFE.rvs(40_000, random), random.uniform(0, 300, 40_000), LIFE.rvs(200_000, random)
    found = rule(np.minimum(past, seen), past <= seen, costs)
    best = min(counted_rate(future, age, costs) for age in np.arange(10, 150, 2))
    assert counted_rate(future, found.age, costs) == pytest.approx(best, rel=0.02)
    assert found.cost_rate == pytest.approx(best, rel=0.04)


def test_no_interval_pays_where_units_do_not_wear():
    lives = stats.weibull_min(0.9, scale=100).rvs(5_000, np.random.default_rng(0))
    found = weibull_interval(lives, np.ones(len(lives), dtype=bool), Costs())
    assert found.age == np.inf
    assert found.cost_rate == pytest.approx(10 / lives.mean(), rel=0.03)


@pytest.mark.long
@pytest.mark.parametrize(("failure", "lead_time", "lag"), [(10, 0, 0), (2, 0, 0), (10, 45, 0), (10, 20, 25), (4, 5, 3)])
def test_each_units_replacement_time_loses_least_in_simulation(failure, lead_time, lag):
    costs, value = Costs(failure, 1, lead_time), 0.03
    lefts = [stats.lognorm(0.25, scale=60), stats.weibull_min(2, scale=150), stats.uniform(30, 40)]
    advice = advise(forecast_of(lefts, [150.0] * 3), costs, value, lag)
    for left, row in zip(lefts, advice.itertuples(), strict=True):
        lives = left.rvs(100_000, np.random.default_rng(1))

        def loss(span, lives=lives):
            return np.where(lives <= span, failure, 1).mean() - value * np.minimum(lives, span).mean()

        assert row.replace_in >= lead_time + lag
        assert row.order_in == pytest.approx(row.replace_in - lead_time)
        assert loss(row.replace_in) <= min(map(loss, np.arange(lead_time + lag, 300, 2))) + 0.01
        assert row.risk == pytest.approx((lives <= row.replace_in).mean(), abs=0.005)


def test_advice_from_age_alone_is_the_best_fixed_interval():
    lives = LIFE.rvs(20_000, np.random.default_rng(0))
    fixed = weibull_interval(lives, np.ones(len(lives), dtype=bool), Costs())
    advice = advise(forecast_of([LIFE], [0.0]), Costs(), fixed.cost_rate)
    assert advice["replace_in"].iloc[0] == pytest.approx(fixed.age, rel=0.07)


def test_nothing_is_planned_without_a_reason_to():
    forecast = forecast_of([stats.uniform(2e4, 1), stats.uniform(30, 40), stats.norm(np.nan)], [10.0] * 3)
    far_off, worn, unknown = advise(forecast, Costs(), 0.03)["replace_in"]
    assert (far_off, np.isfinite(worn), np.isnan(unknown)) == (np.inf, True, True)
    assert advise(forecast, Costs(1, 1), 0.03)["replace_in"].iloc[1] == np.inf


def test_spares_match_every_combination_of_failures():
    chances = np.array([0.05, 0.3, 0.3, 0.5, 0.9, 1.0, 0.0, 0.72])
    cases = np.array(list(product([0, 1], repeat=len(chances))))
    likelihoods = np.where(cases, chances, 1 - chances).prod(axis=1)
    for level in (0.1, 0.5, 0.9, 0.99, 0.999):
        enough = [stock for stock in range(9) if likelihoods[cases.sum(axis=1) <= stock].sum() >= level]
        assert spares_needed(chances, level) == enough[0]


def test_the_schedule_matches_simulated_fleets():
    random = np.random.default_rng(2)
    lefts = [stats.lognorm(0.4, scale=scale) for scale in random.uniform(10, 150, 40)]
    planned, lag = np.where(random.random(40) < 0.5, random.uniform(10, 100, 40), np.inf), random.uniform(0, 5, 40)
    table = schedule(forecast_of(lefts, np.zeros(40)), 20, 5, 0.9, planned, lag)
    lives = np.column_stack([left.rvs(40_000, random) for left in lefts])
    period = np.maximum(np.ceil((np.minimum(lives, planned) - lag) / 20) - 1, 0)
    for number, row in enumerate(table.itertuples()):
        failures, replacements = (
            ((period == number) & kind).sum(axis=1) for kind in (lives <= planned, lives > planned)
        )
        demand = (period <= number).sum(axis=1)
        assert (row.failures, row.replacements) == pytest.approx((failures.mean(), replacements.mean()), abs=0.05)
        assert (row.low, row.high) == pytest.approx(np.quantile(failures, [0.05, 0.95]), abs=1)
        assert ((failures >= row.low) & (failures <= row.high)).mean() >= 0.895
        assert (demand <= row.spares).mean() >= 0.895
        assert (demand <= row.spares - 1).mean() < 0.905


def test_a_plan_says_what_to_do_and_who_is_left_out():
    forecast = forecast_of([stats.uniform(300, 40), stats.uniform(12, 4), stats.norm(np.nan)], [90.0] * 3)
    plan = plan_replacements(forecast, lives_of(LIFE.rvs(50, np.random.default_rng(0))), Costs(), period=20)
    assert list(plan.units.index) == ["1", "0", "2"]
    assert plan.summary() == (
        "Replace 1 unit within 20 cycles, and have 1 spare at hand.",
        "Failures to expect in that time: under 0.1, against 1.0 if nothing is done. "
        "Units left out because they have no forecast: 1.",
    )


def test_a_plan_counts_the_time_since_the_last_reading_and_stocks_for_the_service_level():
    forecast, lives = forecast_of([stats.uniform(0, 100)] * 30, [90.0] * 30), lives_of([80.0, 100, 120])
    for level in (0.6, 0.99):
        plan = plan_replacements(forecast, lives, Costs(1, 1), period=20, service_level=level, lag=10)
        assert plan.units["period_risk"].tolist() == pytest.approx([0.3] * 30)
        assert plan.advised["spares"][0] == plan.unplanned["spares"][0] == stats.binom.ppf(level, 30, 0.3)


def test_nothing_is_planned_beyond_the_furthest_span():
    forecast = forecast_of([stats.uniform(300, 40), stats.uniform(12, 4), stats.uniform(100, 40)], [90.0] * 3)
    lives = lives_of(LIFE.rvs(50, np.random.default_rng(0)))
    units = plan_replacements(forecast, lives, Costs(), period=20, furthest=200).units
    assert np.isinf(units["replace_in"]).to_dict() == {"1": False, "2": False, "0": True}
    assert units["period_risk"].tolist() == pytest.approx([1, 0, 0], abs=1e-3)


@pytest.mark.parametrize("others", [0, 1])
def test_a_unit_past_the_threshold_takes_a_spare_at_once_and_is_no_failure_to_expect(others):
    forecast = forecast_of([stats.uniform(300, 40)] * others + [stats.uniform(0, 1e-9)], [90.0] * (others + 1))
    forecast = replace(forecast, cautions=("",) * others + (PAST_THRESHOLD,))
    lives = lives_of(LIFE.rvs(50, np.random.default_rng(0)))
    plan = plan_replacements(forecast, lives, Costs(lead_time=30), period=20)
    assert plan.units["past"].tolist() == [True] + [False] * others
    for table in (plan.advised, plan.unplanned):
        assert table["failures"].sum() < 0.01
        assert table["replacements"].tolist() == [1, 0, 0, 0, 0, 0]
        assert table["spares"].tolist() == [1] * 6
    action, effect = plan.summary()
    assert action == "Replace 1 unit within 20 cycles, and have 1 spare at hand."
    assert effect.endswith("The replacements include 1 unit already past the threshold.")


@pytest.mark.parametrize("costs", [Costs(lead_time=30), Costs(1, 1)])
def test_a_unit_past_the_threshold_is_due_now_whatever_the_costs(costs):
    forecast = forecast_of([stats.uniform(300, 40), stats.uniform(0, 1e-9)], [90.0] * 2)
    forecast = replace(forecast, cautions=("", PAST_THRESHOLD))
    lives = lives_of(LIFE.rvs(50, np.random.default_rng(0)))
    units = plan_replacements(forecast, lives, costs, period=20, lag=[0, 4]).units
    assert units.loc["1", ["order_in", "replace_in"]].tolist() == [4, 4]
    assert units.loc["0", "order_in"] > 200


@pytest.mark.parametrize("lead_time", [0, 9])
def test_the_replay_matches_a_planner_who_walks_through_each_life(lead_time):
    lives, costs = LIFE.rvs(25, np.random.default_rng(3)), Costs(10, 1, lead_time)
    trial = trial_of(lives, spread=3, bias=1.1)
    ages = advised_ages(trial, costs, np.full(len(lives), 0.03))
    for unit, life in enumerate(lives):
        own = trial.forecast.take(trial.owners == unit)
        plans = own.ages + advise(own, costs, 0.03)["replace_in"].to_numpy()
        clock = np.arange(0, life, 0.01)
        standing = plans[np.searchsorted(own.ages, clock, side="right") - 1]
        ordered = standing[clock >= standing - lead_time - 1e-9]
        assert min(ages[unit], life) == pytest.approx(min([*ordered[:1], life]), abs=0.02)
    assert 0 < (ages >= lives).sum() < len(lives)


def test_the_replays_table_adds_up():
    lives, costs = LIFE.rvs(200, np.random.default_rng(4)), Costs()
    replay = replay_history(trial_of(lives, spread=2), costs)
    table = replay.table
    assert table["cost_rate"][RUN_TO_FAILURE] == pytest.approx(10 / lives.mean())
    assert table["cost_rate"][FIXED] == pytest.approx(counted_rate(lives, replay.interval, costs), rel=0.1)
    paid = 10 * table["failures"] + (200 - table["failures"])
    assert table["cost_rate"].tolist() == pytest.approx((paid / (200 * table["mean_life"])).tolist())
    assert table["wasted"].tolist() == pytest.approx((1 - table["mean_life"] / lives.mean()).tolist(), abs=1e-9)
    assert replay.wins
    assert replay.saving[1] == pytest.approx(1 - table["cost_rate"][ADVICE] / table["cost_rate"][FIXED])


@pytest.mark.long
def test_suspended_units_do_not_bias_the_replay():
    random = np.random.default_rng(5)
    lives = LIFE.rvs(1_500, random)
    whole, cut = (
        replay_history(trial_of(lives, 4, step=10, bias=1.08, seen=seen), Costs()).table
        for seen in (None, random.uniform(1, 400, len(lives)))
    )
    assert cut["cost_rate"].tolist() == pytest.approx(whole["cost_rate"].tolist(), rel=0.06)


def test_the_replay_says_so_when_the_advice_loses():
    replay = replay_history(trial_of(LIFE.rvs(100, np.random.default_rng(6)), spread=2, bias=1.4), Costs())
    assert replay.loses
    assert "more than the best fixed interval" in replay.verdict()
    assert "replace at an age of" in replay.recommendation()


def test_a_lead_within_chance_is_not_called_a_win():
    replay = replay_history(trial_of(LIFE.rvs(15, np.random.default_rng(0)), spread=2, bias=1.05), Costs())
    assert replay.saving[0] < 0 < replay.saving[1]
    assert not replay.wins
    assert "does not show that the advice pays" in replay.recommendation()


def test_the_interval_on_a_cost_rate_is_that_of_the_mean_life():
    lives = LIFE.rvs(100, np.random.default_rng(8))
    row = replay_history(trial_of(lives, spread=2, step=20), Costs()).table.loc[RUN_TO_FAILURE]
    assert 10 / row[["high", "low"]].to_numpy() == pytest.approx(
        stats.norm.interval(0.9, lives.mean(), stats.sem(lives)), rel=0.012
    )


def test_a_policy_that_missed_no_failure_among_a_few_units_is_not_taken_never_to():
    table = replay_history(trial_of(LIFE.rvs(12, np.random.default_rng(0)), spread=1, step=2), Costs(100)).table
    assert table["failures"][ADVICE] == 0
    assert table["high"][ADVICE] > 5 * table["cost_rate"][ADVICE]


def test_the_fixed_interval_is_not_chosen_with_hindsight():
    """With hindsight, replacing just before the shortest life would miss no failure."""
    lives = np.append(60, np.linspace(95, 105, 29))
    assert replay_history(trial_of(lives, spread=1), Costs(100)).table["failures"][FIXED] >= 1


def test_failures_too_early_to_forecast_count_against_every_policy():
    lives = LIFE.rvs(30, np.random.default_rng(7))
    trial = trial_of(lives, spread=1)
    without, counted = (replay_history(trial, Costs(), past).table for past in (None, lives_of([*lives, 0.5, 0.7])))
    assert counted["failures"][ADVICE] == without["failures"][ADVICE] + 2
    assert counted["failures"][RUN_TO_FAILURE] == 32


def test_what_cannot_be_planned_is_refused():
    for costs in ((0, 1, 0), (10, np.nan, 0), (10, 1, -1)):
        with pytest.raises(pg.PrognosticsError, match="Give a"):
            Costs(*costs)
    with pytest.raises(pg.PrognosticsError, match="at least 3 failed"):
        replay_history(trial_of(np.array([50.0, 60.0]), 2), Costs())
