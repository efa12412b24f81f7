import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2

from prognostics import Fleet
from prognostics.decisions.rates import RateScale, contrast, failure_rates
from prognostics.life import Lifetimes
from prognostics.life.grouping import BLANK, groups_of


def rates_by_make(lives, risks=None, time_unit="days"):
    fleet = Fleet.from_tables(lives, time_unit=time_unit)
    scale = RateScale.of(Lifetimes.of(fleet), time_unit)
    risks = pd.Series(risks, dtype=float)
    return failure_rates(Lifetimes.of(fleet), groups_of(fleet.attributes)["make"], risks, scale), scale


def watched_for_a_year(random, per_year):
    makes = random.integers(len(per_year), size=1000)
    entry, left = random.uniform(0, 2000, 1000), random.exponential(365.25 / np.array(per_year)[makes])
    status = np.where(left < 365.25, "failed", "running")
    make = [f"M{number}" for number in makes]
    return pd.DataFrame({"entry": entry, "end": entry + np.minimum(left, 365.25), "status": status, "make": make})


def test_time_at_risk_counts_from_entry_and_the_interval_is_exact():
    lives = pd.DataFrame(
        [(100, 150, "failed", "A"), (0, 250, "running", "A"), (900, 1000, "running", None), (5, 5, "failed", "A")],
        columns=["entry", "end", "status", "make"],
    )
    table, scale = rates_by_make(lives, {"2": 0.25, "3": 0.5}, "cycles")
    assert scale.title == "Failures per 1,000 unit-cycles"
    low, high = chi2.ppf(0.05, 2) / 2, chi2.ppf(0.95, 4) / 2
    assert table.loc["A"].tolist() == pytest.approx([3, 300, 1, 1 / 0.3, low / 0.3, high / 0.3, 1, 0.25])
    assert table.loc[BLANK].tolist() == pytest.approx([1, 100, 0, 0, 0, -np.log(0.05) * 10, 1, 0.5])


@pytest.mark.long
def test_the_interval_holds_and_alike_groups_are_seldom_told_apart():
    random, held, told_apart = np.random.default_rng(0), [], 0
    for _ in range(40):
        table, scale = rates_by_make(watched_for_a_year(random, [0.05] * 8))
        held += list((table["low"] <= 5) & (table["high"] >= 5))
        told_apart += not contrast(table, "make").startswith("No make")
    assert scale.title == "Failures per 100 unit-years"
    assert 0.88 <= np.mean(held) <= 0.98
    assert told_apart <= 2
    assert contrast(rates_by_make(watched_for_a_year(random, [0.03, 0.2, 0.03]))[0], "make").startswith(
        "Where make is M1"
    )


def test_among_many_alike_groups_the_unluckiest_is_seldom_singled_out():
    def singled_out(failures):
        return not contrast(pd.DataFrame({"failures": failures, "at_risk": 1.0}), "lot").startswith("No lot")

    assert np.mean([singled_out(counts) for counts in np.random.default_rng(0).poisson(20, (100, 40))]) <= 0.05


def test_numbers_with_many_values_go_in_ranges():
    groups = groups_of(
        pd.DataFrame({"length": [*range(1, 61), np.nan], "year": [1999, 2004] * 30 + [2004], "none": np.nan})
    )
    assert groups["length"].value_counts(sort=False).to_dict() == {
        **{f"{first} to {first + 9}": 10 for first in range(1, 61, 10)},
        BLANK: 1,
    }
    assert set(groups["year"]) == {"1999", "2004"}
    assert set(groups["none"]) == {BLANK}
