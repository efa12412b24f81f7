import numpy as np
import pandas as pd
import pytest

from prognostics import Fleet
from prognostics.life import Lifetimes
from prognostics.simulate import disk_fleet
from prognostics.workflows.analysing.indicators import Indicators


@pytest.fixture(scope="module")
def disks():
    return disk_fleet()


def test_the_simulated_disks_are_a_fleet_in_service(disks):
    assert 0.02 < disks.failed.mean() < 0.06
    assert np.median(disks.entries) > Lifetimes.of(disks).reach
    assert set(disks.modes) == {"", "surface", "electronics"}
    assert disks == disk_fleet() != disk_fleet(seed=1)


def test_counters_warn_and_noise_does_not(disks):
    found = Indicators.fit(disks)
    by_name = {each["signal"]: each for each in found.report["indicators"]}
    assert set(found.limits) == set(disks.signals) - {"temperature_c"}
    assert found.counters_warn_best
    assert by_name["read_errors"]["silent"] == ("make", ["C12"])
    levels = pd.DataFrame(by_name["timeouts"]["levels"])
    read = ~np.isnan(disks.first_times)
    assert levels["failures"].sum() == (disks.failed & read).sum()
    assert levels["at_risk"].sum() == pytest.approx((disks.ends - disks.first_times)[read].sum() / 365.25)


def test_a_reading_at_the_failure_itself_is_no_warning():
    lives = pd.DataFrame({"unit": range(200), "end": 10, "status": ["failed"] * 20 + ["running"] * 180})
    rows = [(unit, time, int(unit < 20 and time == 10), unit % 2) for unit in range(200) for time in range(11)]
    found = Indicators.fit(Fleet.from_tables(lives, pd.DataFrame(rows, columns=["unit", "time", "dead", "odd"])))
    assert not found.limits
    assert list(found.report["left_out"]) == ["dead"]


def test_a_warning_dates_from_when_it_last_came_on():
    series = {
        "calm": [0, 0, 0, 0],
        "again": [0, 2, 0, 3],
        "over": [0, 2, 0, 0],
        "always": [2] * 4,
        "gap": [0, 1, np.nan, 4],
    }
    rows = [(unit, time, value) for unit, values in series.items() for time, value in enumerate(values)]
    fleet = Fleet.from_frame(pd.DataFrame(rows, columns=["unit", "time", "errors"]))
    found = Indicators({}, {"errors": (-np.inf, 0)}, 1.0).of_units(fleet)
    assert found["onset"].dropna().to_dict() == {"again": 3, "gap": 1}


def test_a_log_of_changes_alone_is_not_stale_but_a_missed_schedule_is(disks):
    def stale(fleet):
        found = Indicators.fit(fleet).of_units(fleet)
        return list(found.index[fleet.ends - found["last_usable"] > 3 * found["usual_step"]])

    assert not stale(disks.keep_readings(np.diff(disks.column("reallocated_sectors"), prepend=0) > 0))
    silent = int(np.flatnonzero(disks.has_status("running") & (disks.entries > 0))[0])
    cut = (disks.owners == silent) & (disks.times > disks.ends[silent] - 60)
    assert stale(disks.keep_readings(~cut)) == [disks.units[silent]]
