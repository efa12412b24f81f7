import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson_binom

from prognostics import Forecast, wording
from prognostics.decisions.foresight import UNDATED, Foresight
from prognostics.decisions.worklist import Policy, count_interval, outlook, risk_headline, worklist
from prognostics.forecast import LEVELS
from prognostics.life import Lifetimes

A_YEAR_IN_SERVICE = Lifetimes.from_new(np.full(100, 365.0), np.arange(100) < 4)
RUN_TO_FAILURE = Lifetimes.from_new(np.linspace(150, 300, 100), np.ones(100, dtype=bool))


def weibull(**curves):
    """Each unit's RUL has a scale and a shape."""
    quantiles = [scale * (-np.log1p(-LEVELS)) ** (1 / shape) for scale, shape in curves.values()]
    starts = np.full(len(curves), np.datetime64("2026-01-01", "us"))
    return Forecast("test", tuple(curves), np.full(len(curves), 10.0), quantiles, 1e9, time_unit="days", starts=starts)


def test_only_units_whose_band_says_something_get_a_date():
    forecast = weibull(soon=(30, 3), vague=(400, 0.7), far=(9000, 1), sure=(3000, 20))
    table = Foresight(A_YEAR_IN_SERVICE).table(forecast, 90).set_index("unit")
    assert list(table.dropna(subset=["rul_p50", "date_p05", "date_p50", "date_p95"], how="all").index) == ["soon"]
    assert table["note"].tolist() == ["", *[UNDATED] * 3]
    assert table["risk"]["far"] == pytest.approx(1 - np.exp(-90 / 9000), rel=0.01)
    assert list(table.reset_index()) == [*forecast.to_frame(), "risk", "horizon"]


def test_a_test_rig_and_a_projection_to_a_threshold_keep_their_dates():
    rig = weibull(young=(220, 5), old=(15, 1))
    assert not Foresight(RUN_TO_FAILURE).undated(rig).any()
    assert not Foresight(RUN_TO_FAILURE).leads_with_risk(rig)
    projected, foresight = weibull(slow=(2000, 2)), Foresight(A_YEAR_IN_SERVICE, has_threshold=True)
    assert Foresight(A_YEAR_IN_SERVICE).undated(projected).all()
    assert not foresight.undated(projected).any()
    assert not foresight.leads_with_risk(projected)


@pytest.mark.parametrize("running", [0, 50, 150, 400])
def test_a_worn_unit_keeps_its_date_however_many_young_ones_run(running):
    ends = np.r_[RUN_TO_FAILURE.ends, np.linspace(10, 150, running)]
    foresight = Foresight(Lifetimes.from_new(ends, np.arange(len(ends)) < len(RUN_TO_FAILURE)))
    # Both may fail at any time. The first has 3 to 180 days left, and the second 8 to 450.
    assert foresight.undated(weibull(worn=(60, 1), vague=(150, 1))).tolist() == [False, True]


def test_a_worklist_that_leads_with_risk_is_ordered_by_it():
    # The first reaches a risk of 10 % much later than the second, but is likelier to fail within the horizon.
    forecast = weibull(early=(1e6, 0.35), late=(2000, 2), calm=(1e5, 1))
    assert worklist(forecast, Policy(90)).index[0] == "late"
    rows = worklist(forecast, Policy(90), foresight=Foresight(A_YEAR_IN_SERVICE))
    assert list(rows.index) == ["early", "late", "calm"]
    assert rows["rul_p50"].isna().all()
    assert np.isinf(rows["act_within"]).all()
    assert outlook(rows.iloc[0], 90, "days").endswith(" %, 2.8 times the fleet's average.")


@pytest.mark.parametrize(
    ("risks", "sentence"),
    [
        ([0.5] * 12 + [0.004] * 1000, "These 10 of 1,012 units hold half of the 10 failures expected in 90 days."),
        ([0.02] * 200, "4.0 failures are expected among 200 units in 90 days, and no few units hold most of the risk."),
        ([0.1, 0.1], "The chance of any failure among 2 units in 90 days is 19 %."),
    ],
)
def test_the_headline_says_how_few_units_hold_the_risk(risks, sentence):
    rows = pd.DataFrame({"risk": np.array(risks) * np.where(np.array(risks) == 0.5, 1.001, 1), "past": False})
    assert risk_headline(rows, 90, "days") == sentence


def test_the_count_interval_of_a_large_fleet_is_exact():
    chances = np.random.default_rng(0).beta(0.3, 3, 3000)
    below = np.cumsum(poisson_binom(chances).pmf(np.arange(200, 400))) + poisson_binom(chances).cdf(199)
    assert count_interval(chances) == tuple(200 + np.searchsorted(below, [0.05, 0.95]))


def test_small_chances_stay_apart():
    shown = [wording.risk(chance) for chance in (0, 0.0004, 0.003, 0.042, 0.31, 1, np.nan)]
    assert shown == ["<0.01 %", "0.04 %", "0.3 %", "4.2 %", "31 %", ">99 %", "–"]
