import numpy as np
import pandas as pd
import pytest

import prognostics as pg
from prognostics.decisions.usage import DAY, Usage, recent_usage


def usage_of(meters, present=100, **given):
    """`meters` has each unit's readings, as the meter by the day."""
    rows = [(unit, day * DAY, age) for unit, read in meters.items() for day, age in read.items()]
    return Usage.of(recent_usage(pd.DataFrame(rows[::-1], columns=["unit", "date", "age"])), present * DAY, **given)


def days_to(usage, unit, age):
    return usage.moments([unit], [age])[0] / DAY


def test_usage_is_that_of_the_last_four_weeks():
    busier = {day: 2.0 * day + 18 * max(day - 60, 0) for day in range(101)}
    weekdays = dict(enumerate(np.cumsum([14.0 * (day % 7 < 5) for day in range(101)])))
    usage = usage_of({"busier": busier, "weekdays": weekdays, "rarely read": {0: 0, 10: 500, 100: 950}})
    assert usage.units["recent"].to_dict() == pytest.approx({"busier": 20, "weekdays": 10, "rarely read": 5})
    assert days_to(usage, "busier", busier[100] + 200) == pytest.approx(110)
    assert usage.pace(["busier", "weekdays", "unread"]).tolist() == pytest.approx([1, 0.5, 1])


def test_a_unit_runs_on_as_it_did_until_the_present_and_as_set_from_then():
    meters = {"a": {60: 0, 90: 300}, "b": {60: 0, 90: 300}}
    usage = usage_of(meters, fleet=5, own={"b": 20})
    assert usage.ages_now(["a", "b"]).tolist() == [400, 400]
    assert [days_to(usage, *pair) for pair in (("a", 350), ("a", 500), ("b", 500))] == pytest.approx([95, 120, 105])
    assert usage.typical == 10


@pytest.mark.parametrize(
    ("read", "given", "why"),
    [
        ({0: 0, 50: 700, 70: 700, 100: 700}, {}, "its meter has stood still"),
        ({0: 0, 100: 700}, {"own": {"a": 0}}, "future usage is set to none"),
        ({100: 700}, {}, "its usage is unknown"),
        ({99.9: 698, 100: 700}, {}, "its usage is unknown"),
    ],
)
def test_a_unit_without_usage_gets_no_date_and_says_why(read, given, why):
    usage = usage_of({"a": read}, **given)
    assert np.isnan(usage.moments(["a"] * 3, [0, 700, 900])).all()
    assert why in usage.notes(["a"])[0]
    woken = usage_of({"a": read}, own={"a": 10})
    assert (days_to(woken, "a", 900), woken.notes(["a"])) == (pytest.approx(120), [""])


def test_a_unit_that_has_gone_quiet_is_taken_to_run_on_unless_set_idle():
    meters = {"a": {0: 0, 40: 400}}
    assert usage_of(meters).ages_now(["a"])[0] == 1000
    assert "taken to have run on" in usage_of(meters).notes(["a"])[0]
    assert usage_of(meters, own={"a": 0}).ages_now(["a"])[0] == 400


@pytest.mark.parametrize("amount", [-1, np.inf, np.nan])
def test_a_usage_that_makes_no_sense_is_refused(amount):
    with pytest.raises(pg.PrognosticsError, match="zero or more"):
        usage_of({"a": {0: 0}}, fleet=amount)


def test_standby_units_have_no_say_in_the_typical_usage_and_get_no_date_beyond_a_lifetime():
    usage = usage_of({f"standby {number}": {0: 0, 100: 1} for number in range(9)} | {"working": {0: 0, 100: 1200}})
    assert usage.typical == 12
    assert np.isnan(days_to(usage, "standby 0", 3000))
    assert "hardly used" in usage.notes(["standby 0"])[0]


def test_a_unit_that_is_set_idle_is_planned_as_running_until_its_meter_stops():
    meters = {"runs on": {0: 0, 100: 1000}, "stopped": {0: 0, 60: 600, 100: 600}}
    usage = usage_of(meters, own=dict.fromkeys(meters, 0))
    assert usage.pace(list(meters)).tolist() == [1, 0]
    assert "until its meter stops" in usage.notes(["runs on"])[0]
