"""Logs as maintenance systems and people keep them, and lifetimes as textbooks list them."""

import numpy as np
import pandas as pd
import pytest

from prognostics.errors import DataError
from prognostics.ingest import read, to_dates
from tests.ingest.files import lives, read_one, upload, warned

_random = np.random.default_rng(0)
READINGS = pd.DataFrame(
    [(unit, day, _random.normal(2)) for unit in ("A1", "A2", "A3") for day in pd.date_range("2024-01-01", periods=31)],
    columns=["equipment", "date", "vibration"],
)

# In each, A1 fails on the 20th, A2 is renewed as planned on the 15th, and nothing ends A3's life.
LOGS = {
    "order types and dates": """Order,Order Type,Equipment,Description,Basic start date,Basic finish date,Costs
4001,PM01,A1,Bearing failure - replaced,2024-01-20,2024-01-21,1200
4002,PM02,A3,Quarterly inspection,2024-01-18,2024-01-18,100
4003,PM02,A2,Planned overhaul,2024-01-15,2024-01-16,900""",
    "work types": """WONUM,ASSETNUM,WORKTYPE,STATUS,DESCRIPTION,REPORTDATE,ACTLABHRS
1001,A1,CM,CLOSE,Pump noisy,2024-01-20,4.5
1002,A3,PM,COMP,Monthly lubrication,2024-01-18,1
1003,A2,PM,CLOSE,Rebuild,2024-01-15,8
1004,A3,CM,CAN,Noise,2024-01-22,0""",
    "outages": """Asset,Down from,Back up,Hours lost,Reason
A1,2024-01-20,2024-01-21,24,Bearing failure
A2,2024-01-15,2024-01-15,3,Scheduled""",
    "denials": """Equipment,Date,Notes
A1,2024-01-20,Bearing failed and was replaced
A3,2024-01-18,"Inspected, no fault found"
A2,2024-01-15,Replaced before failure""",
    "planned or not": "Equipment,Date,Planned\nA1,2024-01-20,No\nA2,2024-01-15,Yes",
    "ids typed by hand": "Equipment,Date,Event\na1,2024-01-20,failure\nA-2,2024-01-15,replacement",
    "names beside ids": "Asset name,Asset ID,Date,Event\nFeed,A1,2024-01-20,Failure\nDrain,A2,2024-01-15,Overhaul",
    "codes": "Equipment,Date,Code\nA1,2024-01-20,BD\nA2,2024-01-15,PM",
    "German": "Anlage;Datum;Maßnahme;Kosten\nA1;20.01.2024;Störung;1.200,50\nA2;15.01.2024;Vorbeugender Austausch;300",
    "Spanish": "Equipo;Fecha;Tipo de mantenimiento\nA1;20/01/2024;Correctivo\nA2;15/01/2024;Preventivo",
    "Russian": "Оборудование;Дата;Вид работ\nA1;20.01.2024;Аварийный ремонт\nA2;15.01.2024;Плановый ремонт",
    "Chinese": "设备编号,日期,类型\nA1,2024/1/20,故障维修\nA2,2024/1/15,计划更换\nA3,2024/1/25,巡检",
}


def with_log(text, name="log.csv", readings=READINGS, **how):
    return read([upload(readings), upload(text, name)], **how).settled()


@pytest.mark.parametrize("log", LOGS)
def test_each_log_gives_the_same_lives(log):
    fleet = with_log(LOGS[log]).fleet
    assert fleet.signals == ("vibration",)
    assert lives(fleet) == {
        "A1 #1": ("failed", 19),
        "A1": ("running", 11),
        "A2 #1": ("suspended", 14),
        "A2": ("running", 16),
        "A3": ("running", 30),
    }


@pytest.mark.parametrize(
    "log",
    [
        "Equipment,Failure 1,Failure 2\nA1,2024-01-15,2024-01-28\nA2,2024-01-18,\nA3,,",
        "Notification,Equipment,Malfunct. start,Malfunct.end,Breakdown\n1,A1,2024-01-15,2024-01-16,X\n"
        "2,A1,2024-01-28,2024-01-29,X\n3,A2,2024-01-18,2024-01-18,X\n4,A3,2024-01-19,2024-01-19,",
    ],
)
def test_failures_side_by_side_or_ticked(log):
    failures = with_log(log).records.events.query("kind == 'failed'")
    assert list(zip(failures["unit"], pd.DatetimeIndex(to_dates(failures["time"])).day, strict=True)) == [
        ("A1", 15),
        ("A1", 28),
        ("A2", 18),
    ]


def test_a_register_gives_true_ages():
    register = "Equipment,Model,Install date,Rated kW\nA1,X,2023-12-22,55\nA2,Y,2023-12-12,75\nA3,Y,2024-01-01,75"
    assert with_log(register).fleet.ends.tolist() == [40, 50, 30]


def test_a_log_is_read_on_the_readings_clock():
    readings = READINGS.assign(date=24 * READINGS["date"].dt.day).rename(columns={"date": "hours"})
    fleet = with_log("unit,date,hours,event\nA1,2024-03-01,744,failure\n", readings=readings).fleet
    assert lives(fleet)["A1"] == ("failed", 744)


def test_a_log_with_no_rows():
    assert warned(with_log("Equipment,Date\n", "failures.csv"), "no rows")
    with pytest.raises(DataError, match="lists no failure"):
        with_log("Equipment,Date\n", "failures.csv", default_status="failed")


@pytest.mark.parametrize(
    "text",
    [
        "Hours\n120\n340\n500+\n220\n500+",
        "Failures,Suspensions\n120,500\n340,500\n220,",
        "T,E,group\n120,1,a\n220,1,b\n340,1,a\n500,0,b\n500,0,a",
        "Number in State,State F or S,State End Time\n1,F,120\n1,F,220\n1,F,340\n2,S,500",
        "Specimen,Stress,Cycles,Result\n1,300,120,Fracture\n2,280,340,Fracture\n3,250,500,Runout\n4,290,220,Fracture\n"
        "5,240,500,Runout",
    ],
)
def test_survivors_among_lifetimes(text):
    fleet = read_one(text).settled().fleet
    assert (sorted(fleet.ends[fleet.failed]), fleet.ends[~fleet.failed].tolist()) == ([120, 220, 340], [500, 500])


@pytest.mark.parametrize("typed", ["Replacement.", "ｒｅｐｌａｃｅｍｅｎｔ"])
def test_a_code_that_the_user_explained_holds_for_its_stray_spellings(typed):
    log = f"engine,days,event\nA,90,replacement\nA,200,{typed}\nA,300,end\nB,150,replacement\nB,320,end\n"
    assert read_one(log, codes={"event": {"replacement": "failed"}}).settled().fleet.failed.sum() == 3
