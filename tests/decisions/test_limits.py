"""The schedule against trying every assignment of units to slots."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import prognostics as pg
from prognostics.decisions import Costs, Limits, plan_replacements
from prognostics.decisions.limits import NO_SLOT, cheapest
from prognostics.decisions.replacement import time_value
from prognostics.methods.model import PAST_THRESHOLD
from tests.decisions.test_planning import LIFE, forecast_of, lives_of
from tests.decisions.test_reviews import PERIOD, Wearing, forecast_in, history_of, running_in

LIVES = lives_of(LIFE.rvs(50, np.random.default_rng(0)))


def least_of_all(costs, room):
    """The last column of `costs` is for no slot, which has room for all."""
    ways = np.array(list(product(range(costs.shape[1]), repeat=len(costs))))
    fits = np.all([(ways == slot).sum(axis=1) <= most for slot, most in enumerate(room)], axis=0)
    return costs[np.arange(len(costs)), ways[fits]].sum(axis=1).min()


@pytest.mark.parametrize("seed", range(40))
def test_the_assignment_is_the_cheapest_there_is(seed):
    random = np.random.default_rng(seed)
    units, slots = random.integers(1, 7), random.integers(1, 5)
    costs = random.integers(0, 4, (units, slots + 1)) * 1.0 if seed % 2 else random.lognormal(0, 2, (units, slots + 1))
    costs *= 10.0 ** random.integers(-6, 7)
    costs[:, :-1][random.random((units, slots)) < 0.2] = np.inf
    room = random.integers(0, 3, slots)
    chosen = cheapest(costs[:, :-1], costs[:, -1], room)
    assert (np.bincount(chosen[chosen != NO_SLOT], minlength=slots) <= room).all()
    assert costs[np.arange(units), chosen].sum() == pytest.approx(least_of_all(costs, room), rel=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_the_schedule_and_its_price_equal_brute_force(seed):
    """The losses are worked out here from the distributions themselves, on a fine grid of times."""
    random, grid = np.random.default_rng(seed), np.arange(0, 400, 0.02)
    lefts = [stats.lognorm(0.3, scale=scale) for scale in random.uniform(25, 70, 6)]
    costs, lag, pace = Costs(10, 1, random.choice([0, 4, 12])), random.uniform(0, 3, 6), random.uniform(0.7, 1.3, 6)
    own = {"0": Costs(40, 2), "1": Costs(5, 1)}
    limits = Limits(int(random.integers(1, 3)), (8.0, 22.0, 36.0) if seed % 2 else ())
    forecast = forecast_of(lefts, [300.0] * 6)
    plan = plan_replacements(forecast, LIVES, costs, 10, 3, lag=lag, limits=limits, own_costs=own, pace=pace)
    windows, lifted = ([(8, 8), (22, 22), (36, 36)], 50) if seed % 2 else ([(0, 10), (10, 20), (20, 30)], 30)
    table, paid = [], 0
    for unit, left in enumerate(lefts):
        price = own.get(str(unit), costs)
        worked = np.interp(lag[unit] + pace[unit] * grid, grid, np.cumsum(left.sf(grid)) * 0.02)
        loss = price.of_life(left.cdf(lag[unit] + pace[unit] * grid)) - time_value(LIVES, forecast, price) * worked
        loss = np.where(grid >= costs.lead_time, loss - loss[grid >= costs.lead_time].min(), np.inf)
        table.append(
            [loss[(grid > low - 0.01) & (grid < high + 0.01)].min() for low, high in [*windows, (lifted, 400)]]
        )
        paid += np.interp(plan.units["due"][str(unit)] + 0.02, grid, loss)
    least = least_of_all(np.array(table), [limits.capacity] * 3)
    assert paid == pytest.approx(least, rel=0.02, abs=0.05)
    assert plan.schedule.cost == pytest.approx(least, rel=0.03, abs=0.1)
    assert (plan.schedule.slots["booked"] <= limits.capacity).all()
    assert (plan.units["due"] >= costs.lead_time).all()


def test_the_critical_unit_goes_first_and_the_other_is_left_at_risk():
    forecast = forecast_of([stats.uniform(2, 60)] * 2, [90.0] * 2)
    for critical, other in ("01", "10"):
        plan = plan_replacements(forecast, LIVES, Costs(), 10, limits=Limits(1), own_costs={critical: Costs(50)})
        assert plan.schedule.units["slot"].to_dict() == {critical: 0, other: 1}
        assert plan.units["at_risk"].to_dict() == {critical: False, other: True}
        assert plan.units["act"].all()
        assert plan.units["risk"][other] == pytest.approx(8 / 60, abs=0.002)
        assert plan.price_of_limits().endswith(f"They leave 1 unit at risk: {other}.")
        assert plan.summary()[0].startswith("Replace 1 unit within 10 cycles")
        assert "get no slot in time: 1." in plan.summary()[1]


def test_a_capacity_that_is_never_reached_changes_nothing():
    (trial, lives), world = history_of(Wearing(200, 0)), Wearing(80, 1)
    forecast = forecast_in(world, *running_in(world))
    free, limited = (
        plan_replacements(forecast, lives, Costs(10, 1, 3), PERIOD, trial=trial, limits=limits)
        for limits in (None, Limits(80))
    )
    assert limited.units["act"].to_dict() == free.units["act"].to_dict()
    assert limited.units["due"].to_dict() == pytest.approx(free.units["due"].to_dict(), abs=0.01)
    assert limited.price_of_limits() == "The limits cost next to nothing. No unit is left at risk."
    pd.testing.assert_frame_equal(limited.advised, free.advised)
    pd.testing.assert_series_equal(limited.units["risk"], free.units["risk"])


def test_a_period_that_is_under_way_has_only_what_is_left_of_it():
    forecast = forecast_of([stats.uniform(8, 60)] * 3, [90.0] * 3)
    plan = plan_replacements(forecast, LIVES, Costs(), 10, 3, limits=Limits(2, elapsed=24, used=1))
    assert plan.schedule.slots.to_numpy().tolist() == [[0, 6, 1], [6, 16, 2], [16, 26, 0]]
    assert plan.advised["end"].tolist() == [6, 16, 26]


def test_a_unit_that_will_fail_before_its_part_comes_keeps_its_order_where_there_is_room():
    forecast = forecast_of([stats.uniform(1, 2)], [90.0])
    for lead_time in (7, 10):
        plan = plan_replacements(forecast, LIVES, Costs(10, 1, lead_time), 10, limits=Limits(5))
        assert (plan.ordered.all(), plan.units["due"].iloc[0]) == (True, pytest.approx(lead_time, abs=0.01))


def test_a_unit_that_cannot_wait_for_the_second_shutdown_is_ordered_for_the_first():
    forecast = forecast_of([stats.uniform(left, 5) for left in (40, 70, 400, 1)], [90.0] * 4)
    plan = plan_replacements(forecast, LIVES, Costs(10, 1, 8), 20, review=5, limits=Limits(shutdowns=(60, 10)))
    units = plan.units.sort_index()
    assert units["due"].tolist() == pytest.approx([10, 60, 400, np.inf], abs=0.1)
    assert units["act"].tolist() == [True, False, False, True]
    assert units["at_risk"].tolist() == [False, False, False, True]
    assert plan.advised["spares"].tolist() == [2, 2, 3, 3, 3, 3]


def test_units_past_the_threshold_take_the_first_slots():
    forecast = forecast_of([stats.uniform(5, 30)] + [stats.uniform(0, 1e-9)] * 3, [90.0] * 4)
    forecast = replace(forecast, cautions=("", *[PAST_THRESHOLD] * 3))
    plan = plan_replacements(forecast, LIVES, Costs(), 10, limits=Limits(2))
    assert plan.schedule.units["slot"].tolist() == [1, 0, 0, 1]
    assert plan.advised["replacements"].max() <= 2


def test_limits_that_make_no_sense_are_refused():
    for limits in ({"capacity": 0}, {"capacity": 1.5}, {"shutdowns": (np.nan,)}):
        with pytest.raises(pg.PrognosticsError, match="Give"):
            Limits(**limits)
