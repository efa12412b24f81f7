"""A year's schedule, week by week, for a fleet that needs more slots than there are."""

from time import perf_counter

import numpy as np
from scipy.optimize import linear_sum_assignment

from prognostics.decisions import Costs, Limits, limits, plan_replacements
from tests.benchmarks.harness import Result, agree
from tests.decisions.test_reviews import Wearing, forecast_in, history_of, running_in

WEEKS = 52


def by_assignment(costs, without, room):
    """The same choice by SciPy's assignment solver, with a column for each place in a slot."""
    slots = np.repeat(np.arange(len(room)), room)
    gains = np.minimum(costs - without[:, None], 0)[:, slots]
    return gains[linear_sum_assignment(gains)].sum()


def schedule(run):
    count, (trial, lives), world = run.size(1000, 60), history_of(Wearing(200, 0)), Wearing(2000, 1)
    forecast = forecast_in(world, *(each[:count] for each in running_in(world)))
    terms = {"trial": trial, "own_costs": dict.fromkeys(forecast.units[::10], Costs(50))}
    terms["limits"] = Limits(max(count // 70, 1))
    plan, seconds = run.time(lambda: plan_replacements(forecast, lives, Costs(), 2.0, WEEKS, **terms), perf_counter)
    random = np.random.default_rng(0)
    costs = np.abs(np.arange(WEEKS) - random.uniform(0, WEEKS, (count, 1))) * random.lognormal(size=(count, 1))
    without, room = costs.max(axis=1), plan.schedule.slots["booked"].to_numpy()
    chosen = limits.cheapest(costs, without, room)
    ours = np.where(chosen == limits.NO_SLOT, 0, costs[np.arange(count), chosen] - without).sum()
    same = agree(
        "costs and those of SciPy's assignment solver, as a share,",
        abs(ours / by_assignment(costs, without, room) - 1),
        1e-9,
    )
    yield Result(f"Plan and schedule, {count:,} units over {WEEKS} weeks", "Five seconds", seconds, 5.0, 1, same)
