import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, poisson_binom

from prognostics import Forecast
from prognostics.decisions.worklist import (
    QUEUES,
    Policy,
    chances_ahead,
    count_interval,
    failure_count,
    headline,
    queued,
    usual_horizon,
    worklist,
)
from prognostics.forecast import LEVELS
from prognostics.methods.model import PAST_THRESHOLD, UNFAMILIAR


def uniform(longest, age=100.0, **more):
    """Each unit's RUL is uniform from zero to its entry in `longest`."""
    quantiles = np.outer(list(longest.values()), LEVELS)
    return Forecast("test", tuple(longest), np.full(len(longest), age), quantiles, 10_000.0, **more)


def test_units_are_ordered_by_when_they_reach_the_accepted_risk():
    rows = worklist(uniform({"far": 1000, "blank": np.nan, "near": 40, "middling": 150}), Policy(20, risk=0.1))
    assert list(rows.index) == ["near", "middling", "far", "blank"]
    assert rows["act_within"].tolist() == pytest.approx([4, 15, 100, np.nan], nan_ok=True)
    assert rows["risk"].tolist() == pytest.approx([20 / 40, 20 / 150, 20 / 1000, np.nan], nan_ok=True)
    assert rows["act"].tolist() == [True, True, False, False]


def test_each_queue_takes_only_its_own_units():
    units = ["calm", "before_service", "new_fault", "stale", "unfamiliar", "act", "past"]
    forecast = uniform(
        dict.fromkeys(units, 1000) | {"act": 30, "past": 0}, cautions=("",) * 4 + (UNFAMILIAR, "", PAST_THRESHOLD)
    )
    facts = pd.DataFrame({"service": 150.0, "confirmed": 60.0, "last_usable": 98.0, "usual_step": 1.0}, index=units)
    facts.loc["before_service", "service"], facts.loc["act", "service"] = 250, np.nan
    facts.loc["new_fault", "confirmed"], facts.loc["stale", "last_usable"] = 85, 96
    rows = worklist(forecast, Policy(20), facts)
    own = {queue: [queue] for queue in QUEUES} | {"wait": []}
    assert {queue: list(rows.index[queued(rows)[queue]]) for queue in QUEUES} == own


def test_with_a_plan_it_decides_who_needs_action_and_who_can_wait():
    planned = pd.DataFrame({"act": [False, True, False], "act_within": [12.0, 3, 50]}, ["risky", "ordered", "calm"])
    forecast, facts = (
        uniform({"risky": 30, "ordered": 1000, "calm": 1000}),
        pd.DataFrame({"service": 130}, planned.index),
    )
    rows = worklist(forecast, Policy(20), facts, planned=planned.assign(unread_in=planned["act_within"]))
    assert rows[["act", "wait", "before_service"]].T.to_dict("list") == {
        "ordered": [True, False, True],
        "risky": [False, True, True],
        "calm": [False, False, False],
    }
    assert rows.index[0] == "ordered"


def test_a_unit_past_the_threshold_needs_action_but_is_no_failure_to_come():
    rows = worklist(uniform({"near": 40, "over": 0, "far": 1000}, cautions=("", PAST_THRESHOLD, "")), Policy(20))
    assert list(rows.index[rows["act"]]) == ["over", "near"]
    assert chances_ahead(rows) == pytest.approx([0.5, 0.02])
    assert [headline(rows[first:], 20, "days") for first in range(3)] == [
        "1 unit is past the threshold, and 1 more needs action within 20 days.",
        "1 of 2 running units needs action within 20 days.",
        "No running unit needs action within 20 days.",
    ]


def test_time_since_a_units_last_reading_counts_towards_its_risk():
    facts = pd.DataFrame({"lag": [0.0, 90.0], "last_usable": 100.0, "usual_step": 7.0}, index=["fresh", "silent"])
    rows = worklist(uniform({"fresh": 1000, "silent": 1000}), Policy(20), facts)
    assert rows["risk"].to_dict() == pytest.approx({"silent": 0.11, "fresh": 0.02})
    assert rows[["act", "stale"]].to_numpy().tolist() == [[True, True], [False, False]]


def test_change_is_the_shift_in_the_age_at_failure_not_the_passing_of_time():
    previous = uniform({"steady": 120, "worse": 120}, age=90)
    rows = worklist(uniform({"steady": 100, "worse": 60, "new": 500}), Policy(20), previous=previous)
    assert rows["change"].to_dict() == pytest.approx({"steady": 0, "worse": -20, "new": np.nan}, nan_ok=True)


def test_the_number_of_failures_follows_the_poisson_binomial_distribution():
    chances = np.random.default_rng(0).uniform(size=30)
    assert failure_count(chances) == pytest.approx(poisson_binom(chances).pmf(np.arange(31)))
    assert count_interval(np.full(200, 0.1)) == binom.interval(0.9, 200, 0.1)


@pytest.mark.parametrize(("life", "horizon"), [(206, 20), (250_000, 30_000), (640, 50), (0.9, 0.1)])
def test_the_usual_horizon_is_a_round_tenth_of_a_life(life, horizon):
    assert usual_horizon(life) == pytest.approx(horizon)


@pytest.mark.long
@pytest.mark.parametrize(("past", "units"), [(8, 2000), (30, 3000), (300, 100)])
def test_the_interval_on_a_count_holds_where_the_rate_was_learned_from_few_failures(past, units):
    random = np.random.default_rng(0)
    seen, coming = np.maximum(random.poisson(past, 1000), 1), random.binomial(units, 0.02, 1000)
    low, high = np.array([count_interval(np.full(units, 0.02 * d / past), learned_from=d) for d in seen]).T
    assert 0.86 < np.mean((low <= coming) & (coming <= high)) < 0.98
