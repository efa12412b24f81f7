"""The plan against a planner who really does come back at every review, in worlds whose forecasts are exact."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import prognostics as pg
from prognostics.decisions import Costs, plan_replacements, replay_history
from prognostics.decisions.replacement import accepted_risk, advise, time_value
from prognostics.decisions.reviews import Walk
from prognostics.evaluation import Trial
from prognostics.forecast import LEVELS, Forecast
from tests.decisions.test_planning import LIFE, forecast_of, lives_of, trial_of

STEP, PERIOD, PERIODS, TICKS = 5.0, 15.0, 4, 60


class Wearing:
    """Each review brings one more look at the logarithm of a unit's life, and a sharper one the nearer its end."""

    def __init__(self, count, seed, noise=0.6):
        random = np.random.default_rng(seed)
        self.lives = np.exp(random.normal(np.log(100), 0.3, count))
        precisions = (np.arange(TICKS) / 8) ** 4 / noise**2
        looks = np.log(self.lives)[:, None] * precisions + random.normal(size=(count, TICKS)) * np.sqrt(precisions)
        self.spreads = (1 / 0.3**2 + np.cumsum(precisions)) ** -0.5
        self.means = (np.log(100) / 0.3**2 + np.cumsum(looks, axis=1)) * self.spreads**2

    def quantiles(self, units, ticks):
        mean, spread, age = self.means[units, ticks][:, None], self.spreads[ticks][:, None], STEP * ticks[:, None]
        alive = stats.norm.sf((np.log(np.maximum(age, 1e-9)) - mean) / spread)
        return np.exp(mean + spread * stats.norm.isf(alive * (1 - LEVELS))) - age


class Alarming:
    """Units do not wear. An alarm comes out of the blue, and with it a risk forty times as high."""

    def __init__(self, count, seed):
        random = np.random.default_rng(seed)
        self.alarms, sudden = random.exponential(250, count), random.exponential(1000, count)
        self.lives = np.minimum(sudden, self.alarms + random.exponential(25, count))
        spans, quiet = np.linspace(0, 3000, 3001), 1 / 250 + 1 / 1000
        alarmed = (np.exp(-quiet * spans) - np.exp(-spans / 25 - spans / 1000)) / 250 / (1 / 25 + 1 / 1000 - quiet)
        self.quiet = np.interp(LEVELS, 1 - np.exp(-quiet * spans) - alarmed, spans)

    def quantiles(self, units, ticks):
        alarmed = -np.log1p(-LEVELS) / (1 / 25 + 1 / 1000)
        return np.where((self.alarms[units] <= STEP * ticks)[:, None], alarmed, self.quiet)


def forecast_in(world, units, ticks):
    return Forecast("exact", tuple(map(str, units)), STEP * ticks, world.quantiles(units, ticks), 1e4)


def history_of(world):
    ends = np.minimum(world.lives, STEP * TICKS)
    units, ticks = np.nonzero(STEP * np.arange(TICKS) < ends[:, None])
    failed = ends == world.lives
    return Trial(forecast_in(world, units, ticks), ends[units], failed[units]), lives_of(ends, failed)


def running_in(world):
    ticks = np.random.default_rng(9).integers(0, 25, len(world.lives))
    units = np.flatnonzero(world.lives > STEP * ticks)
    return units, ticks[units]


def lived(world, units, ticks, costs, value):
    """From now, when each unit leaves service under a planner who walks on, and whether it failed."""
    planned = np.full(len(units), np.inf)
    for ahead in range(int(PERIOD * PERIODS / STEP) + 1):
        waiting = np.flatnonzero(np.isinf(planned) & (world.lives[units] > STEP * (ticks + ahead)))
        advice = advise(forecast_in(world, units[waiting], ticks[waiting] + ahead), costs, value)
        planned[waiting] = np.where(advice["order_in"] < STEP, STEP * ahead + advice["replace_in"], np.inf)
    left = world.lives[units] - STEP * ticks
    return np.minimum(left, planned), left <= planned


@pytest.mark.long
@pytest.mark.parametrize(("kind", "lead_time"), [(Wearing, 0), (Wearing, 8), (Alarming, 0), (Alarming, 8)])
def test_each_period_shows_what_the_policy_then_does(kind, lead_time):
    (trial, lives), world, costs = history_of(kind(1_000, 0)), kind(15_000, 1), Costs(10, 1, lead_time)
    units, ticks = running_in(world)
    forecast = forecast_in(world, units, ticks)
    plan = plan_replacements(forecast, lives, costs, PERIOD, PERIODS, trial=trial)
    leaves, fails = lived(world, units, ticks, costs, time_value(lives, forecast, costs))
    edges = np.append(0, PERIOD * np.arange(1, PERIODS + 1) + 1e-9)
    made, failed = (np.histogram(leaves[which], edges)[0] for which in (~fails, fails))
    assert plan.review == STEP
    assert plan.advised["replacements"].tolist() == pytest.approx(made.tolist(), rel=0.2)
    assert plan.advised["spares"].tolist() == pytest.approx(np.cumsum(made + failed).tolist(), rel=0.15)
    assert plan.advised["failures"].sum() == pytest.approx(failed.sum(), rel=0.2, abs=0.01 * len(units))
    at_once = set(map(str, units[leaves < STEP + lead_time][~fails[leaves < STEP + lead_time]]))
    assert at_once <= set(plan.units.index[plan.units["act"]])
    blind = plan_replacements(forecast, lives, costs, PERIOD, PERIODS, review=STEP)
    assert blind.units["act"].to_dict() == plan.units["act"].to_dict()
    assert blind.advised["replacements"].tolist() != pytest.approx(made.tolist(), rel=0.2)


@pytest.mark.long
def test_the_spares_suffice_as_often_as_promised():
    (trial, lives), world, costs = history_of(Wearing(600, 0)), Wearing(5_000, 2), Costs()
    units, ticks = running_in(world)
    leaves, enough = lived(world, units, ticks, costs, time_value(lives, trial.forecast, costs))[0], []
    for fleet in np.array_split(np.arange(len(units)), 50):
        forecast = forecast_in(world, units[fleet], ticks[fleet])
        table = plan_replacements(forecast, lives, costs, PERIOD, 3, 0.9, trial=trial).advised
        enough += [(leaves[fleet] <= row.end).sum() <= row.spares for row in table.itertuples()]
    assert 0.85 <= np.mean(enough) < 1


def test_the_likeliest_time_of_a_unit_that_waits_is_as_often_early_as_late():
    (trial, lives), world, costs = history_of(Wearing(600, 0)), Wearing(3_000, 3), Costs()
    units, ticks = running_in(world)
    forecast = forecast_in(world, units, ticks)
    plan = plan_replacements(forecast, lives, costs, PERIOD, trial=trial).units.loc[list(forecast.units)]
    leaves, soon = lived(world, units, ticks, costs, time_value(lives, forecast, costs))[0], plan["due"] < 50
    waits = (soon & ~plan["act"]).to_numpy()
    assert (leaves < plan["replace_in"])[waits].mean() == pytest.approx(0.5, abs=0.1)
    assert (leaves < plan["unread_in"])[waits].mean() < 0.3


def test_a_plan_by_age_alone_does_not_move():
    lives, costs = LIFE.rvs(400, np.random.default_rng(0)), Costs()
    units, ticks = np.nonzero(STEP * np.arange(TICKS) < lives[:, None])

    def by_age(names, ages):
        quantiles = LIFE.isf(LIFE.sf(ages)[:, None] * (1 - LEVELS)) - ages[:, None]
        return Forecast("age", tuple(map(str, names)), ages, quantiles, 1e4)

    trial = Trial(by_age(units, STEP * ticks), lives[units], np.ones(len(units), dtype=bool))
    running = by_age(range(300), np.linspace(0, 37, 300))
    learned, standing = (
        plan_replacements(running, lives_of(lives), costs, PERIOD, 3, trial=given, review=STEP)
        for given in (trial, None)
    )
    assert learned.advised["replacements"].tolist() == pytest.approx(standing.advised["replacements"].tolist(), rel=0.2)
    assert learned.units["replace_in"].sort_index().tolist() == pytest.approx(
        standing.units["replace_in"].sort_index().tolist(), abs=3
    )


def test_only_what_must_be_ordered_before_the_next_review_needs_action():
    forecast = forecast_of([stats.uniform(left, 1) for left in (4, 14, 24, 34)], [90.0] * 4)
    lives = lives_of(LIFE.rvs(50, np.random.default_rng(0)))
    for review, lead_time, count in ((5, 0, 1), (5, 10, 2), (15, 10, 3), (1, 0, 0)):
        plan = plan_replacements(forecast, lives, Costs(10, 1, lead_time), 40, review=review)
        assert plan.units["act"].tolist() == [True] * count + [False] * (4 - count)
    assert plan.summary()[0] == "No replacement pays within 1 cycle, before the next review."
    assert plan.summary()[1].startswith("Within 40 cycles, expect 4.0 replacements, and have 4 spares at hand.")


def test_a_unit_that_is_used_twice_as_hard_is_due_in_half_the_time_and_an_idle_one_never():
    forecast = forecast_of([stats.uniform(40, 1)] * 3 + [stats.uniform(0, 1)], [90.0] * 4)
    lives = lives_of(LIFE.rvs(50, np.random.default_rng(0)))
    plan = plan_replacements(forecast, lives, Costs(10, 1, 5), 20, review=16, pace=[1, 2, 0, 1])
    units = plan.units.sort_index()
    assert units["due"].tolist() == pytest.approx([40, 20, np.inf, 5], abs=0.01)
    assert units["order_in"].tolist() == pytest.approx([35, 30, np.inf, 0], abs=0.01)
    assert units["act"].tolist() == [False, True, False, True]
    assert plan.unplanned["failures"].sum() == pytest.approx(3)


@pytest.mark.parametrize(("share", "acts"), [(0.9, False), (1.1, True)])
def test_the_accepted_risk_is_where_the_advice_turns(share, acts):
    costs, value = Costs(10, 1), 0.03
    hazard = -np.log1p(-accepted_risk(costs, value, 20)) / 20
    advice = advise(forecast_of([stats.expon(scale=1 / (share * hazard))], [1e4]), costs, value)
    assert (advice["replace_in"].iloc[0] == 0) == acts


def test_a_replay_with_rarer_reviews_sees_only_those_forecasts():
    lives, costs = LIFE.rvs(40, np.random.default_rng(3)), Costs()
    often, rarely = (trial_of(lives, spread=3, step=step, bias=1.05) for step in (4.0, 12.0))
    assert Walk.of(often, costs, 0.03, 12).ages(40).tolist() == Walk.of(rarely, costs, 0.03).ages(40).tolist()
    assert (replay_history(often, costs, review=12).review, replay_history(often, costs, review=1).review) == (12, 4)


@pytest.mark.long
def test_the_replay_counts_the_replacements_that_follow_each_review():
    world, costs = Wearing(150, 4), Costs()
    trial, lives = history_of(world)
    replay, units = replay_history(trial, costs, period=PERIOD), np.arange(150)
    value, made = time_value(lives, trial.forecast, costs), 0
    for tick in range(TICKS - 15):
        leaves, fails = lived(world, units, np.full(len(units), tick), costs, value)
        made, units = made + (~fails & (leaves <= PERIOD)).sum(), units[leaves >= STEP]
    assert replay.made == pytest.approx(made, rel=0.02)
    assert replay.keeps_its_word
    assert replay.announced == pytest.approx(replay.made, rel=0.1)


def engines(datasets):
    return pg.read_fleet(datasets / "cmapss" / "train_FD001.txt.gz", status="failed"), "general-path"


def disks(datasets, folder):
    lives, readings = (pd.read_csv(datasets / "service" / f"disks_{name}.csv.gz") for name in ("lives", "readings"))
    lives = lives.drop(columns="held_out").sample(4000, random_state=0)
    lives.to_csv(folder / "lives.csv", index=False)
    readings[readings["unit"].isin(lives["unit"])].to_csv(folder / "readings.csv", index=False)
    return pg.read_fleet([folder / "lives.csv", folder / "readings.csv"]), "hazard"


@pytest.mark.long
@pytest.mark.parametrize("name", ["engines", "disks"])
def test_on_public_data_the_plans_announce_what_the_policy_then_does(name, datasets, tmp_path):
    fleet, method = engines(datasets) if name == "engines" else disks(datasets, tmp_path)
    trial = pg.backtest(fleet, method).trials[method]
    usual = replay_history(trial, Costs(), fleet)
    longer = replay_history(trial, Costs(), fleet, period=3 * usual.review)
    for replay in (usual, longer):
        assert replay.made > 50
        assert replay.announced == pytest.approx(replay.made, rel=0.2)
