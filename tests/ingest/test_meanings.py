"""Ordinary files that could be misread: each is read rightly, or asked about with a choice that reads it rightly."""

import json

import numpy as np
import pandas as pd
import pytest

from prognostics import read_fleet
from prognostics.errors import DataError
from prognostics.ingest import Recipe, read
from tests.ingest.files import lives, read_one, upload, warned, workbook

_random = np.random.default_rng(0)
LENGTHS = {"K1": 12, "K2": 15, "K3": 10, "K4": 14}
WEEKS = pd.DataFrame([(unit, step) for unit, n in LENGTHS.items() for step in range(n)], columns=["kiln", "step"])
STEP, NUMBER = WEEKS.pop("step"), WEEKS["kiln"].str[1].astype(int)
WEEKS["date"] = pd.Timestamp("2023-05-15") + pd.to_timedelta(7 * STEP, "D")
WEEKS["wear"] = (1 + 0.2 * STEP + _random.normal(0, 0.05, len(STEP))).round(2)
IS_LAST = ~WEEKS["kiln"].duplicated(keep="last")
ALL_RUNNING = {unit: ("running", 7 * (n - 1)) for unit, n in LENGTHS.items()}


def answered(content, *choices, name="fleet.csv"):
    """The result once these choices have answered the questions, of which there must be just as many."""
    recipe = Recipe()
    for choice in choices:
        question = read(upload(content, name), recipe).questions[0]
        assert choice in question.choices, question
        recipe = recipe.answered(*question.answer(choice))
    return read(upload(content, name), recipe).settled()


@pytest.mark.parametrize(
    "columns",
    [
        {"lease_days_left": 900 - 7 * STEP},
        {"is_newest": IS_LAST.astype(int)},
        {"service_contract": NUMBER % 2},
        {"fail_position": np.where(NUMBER % 2, "Fail closed", "Fail open")},
        {"inspector_id": _random.integers(40, 43, len(STEP))},
        {"life_left_pct": 100 - 2 * STEP},
        {"uptime_hours": (168 * STEP + 30 * NUMBER) % 700},
        {"status": _random.choice(["Running", "Idle", "Standby"], len(STEP))},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_innocent_columns_end_no_life(columns):
    fleet = answered(WEEKS.assign(**columns)).fleet
    assert (lives(fleet), fleet.signals[0]) == (ALL_RUNNING, "wear")


@pytest.mark.long
@pytest.mark.parametrize(
    ("columns", "no", "yes", "failures"),
    [
        ({"faults": np.where(STEP == 4, NUMBER, 0)}, "faults=signal", "faults=failure", 4),
        ({"z": IS_LAST.astype(int)}, "z=ignore", "z=failure", 4),
        ({"status": (NUMBER > 1).astype(int)}, "status: 1=nothing, 0=nothing", "status: 1=nothing, 0=failed", 1),
        ({"status": np.where(IS_LAST & (NUMBER > 2), "XX", "OK")}, "status: XX=nothing", "status: XX=failed", 2),
        ({"days_left": 150 * NUMBER - 7 * STEP}, "days_left=ignore", "days_left=countdown", 4),
    ],
    ids=["count", "last rows", "zero or one", "unknown word", "countdown"],
)
def test_weak_evidence_of_a_failure_is_a_question(columns, no, yes, failures):
    table = WEEKS.assign(**columns)
    (question,) = read_one(table).questions
    assert f"{failures} failure" in question.consequences[yes] and "0 failures" in question.consequences[no]
    assert lives(answered(table, no).fleet) == ALL_RUNNING
    assert answered(table, yes).fleet.failed.sum() == failures


def test_fixed_words_describe_a_unit_unless_they_tell_its_outcome():
    table = pd.concat([WEEKS, WEEKS.assign(kiln=WEEKS["kiln"].str.replace("K", "L"))])
    failed = table["kiln"].str[0] == "L"
    make = np.where(table["kiln"].str[1] < "3", "Acme", "Bolt")
    table = table.assign(
        make=make, shelf=np.where(failed, "yard", "hall"), status=np.where(failed, "failed", "running")
    )
    assert list(answered(table).fleet.attributes) == ["make"]


def test_ids_in_two_columns_whose_dates_never_meet():
    north = WEEKS.assign(site="North")
    table = pd.concat([north, north.assign(site="South", date=WEEKS["date"] + pd.Timedelta(days=2))])
    assert len(answered(table[["site", "kiln", "date", "wear"]]).fleet) == 8
    moved = WEEKS.assign(site=np.where(STEP < 6, "North", "South"))[["site", "kiln", "date", "wear"]]
    assert [len(answered(moved, choice).fleet) for choice in ("kiln", "site+kiln")] == [4, 8]


def test_ids_that_differ_in_case_or_spacing():
    table = WEEKS.assign(kiln=WEEKS["kiln"].mask(STEP == 3, "k " + NUMBER.astype(str)))
    assert lives(answered(table).fleet) == ALL_RUNNING
    at_once = pd.concat([WEEKS, WEEKS.assign(kiln=WEEKS["kiln"].str.lower(), wear=WEEKS["wear"] + 1)])
    assert len(answered(at_once).fleet) == 8


def test_an_hour_meter_gives_old_units_their_age_and_a_swap_ends_no_life():
    hours = 5000 * NUMBER + 100 * STEP + STEP % 2
    result = answered(WEEKS.assign(hour_meter=hours.mask((NUMBER == 2) & (STEP > 7), 100 * (STEP - 7))))
    assert (result.fleet.time_unit, result.fleet.entries.tolist()) == ("hours", [5000, 10_000, 15_000, 20_000])
    assert lives(result.fleet)["K2"] == ("running", 10_701 + 700) and set(result.fleet.status) == {"running"}
    assert np.ptp(result.records.marks["date"]) == 14 * 7 * 86400


def test_a_slip_in_a_meter_reading_is_no_swap():
    hours = 5000 * NUMBER + 100 * STEP + STEP % 2
    slipped = hours.mask((STEP == 4) & (NUMBER == 1), 540).mask((STEP == 4) & (NUMBER == 2), 104_000)
    assert lives(answered(WEEKS.assign(hour_meter=slipped)).fleet) == lives(
        answered(WEEKS.assign(hour_meter=hours)).fleet
    )


def test_a_counter_that_never_stops_gives_ages_and_keeps_the_dates():
    fleet = answered(WEEKS.assign(attr_9=2400 * NUMBER + 168 * STEP)).fleet
    assert fleet.ends.tolist() == pytest.approx([100 * n + age for n, (_, age) in enumerate(ALL_RUNNING.values(), 1)])
    assert fleet.starts is not None


def test_each_oil_fill_is_a_life_of_its_engine():
    rows = [
        ("E1", fill, hours, 9 - hours / 200)
        for fill, last in ((7, 400), (8, 500), (9, 200))
        for hours in range(100, last + 1, 100)
    ]
    fleet = answered(pd.DataFrame(rows, columns=["engine", "fill", "oil hours", "TBN"])).fleet
    assert lives(fleet) == {"E1/7": ("suspended", 400), "E1/8": ("suspended", 500), "E1/9": ("running", 200)}
    assert set(fleet.assets) == {"E1"}


def test_times_of_day_pass_midnight_and_years_are_dates():
    clock = pd.date_range("2025-01-01 21:00", periods=30, freq="2h").strftime("%H:%M:%S")
    assert np.ptp(answered(pd.DataFrame({"time": clock, "volts": np.linspace(4, 3, 30) ** 2})).fleet.times) == 58
    assert answered(WEEKS.assign(date=2001 + STEP).rename(columns={"date": "year"})).fleet.ends[2] == 3287


def test_large_ages_are_not_taken_for_spreadsheet_dates_unasked():
    table = WEEKS.rename(columns={"date": "time"})
    assert answered(table.assign(time=41_000 + 250 * STEP), "age").fleet.ends[0] == 43_750
    assert lives(answered(table.assign(time=41_000 + 7 * STEP)).fleet) == ALL_RUNNING


ORDERS = pd.DataFrame(
    {
        "Order": 7_000_100 + 3 * np.arange(36),
        "Order Type": np.tile(["ZM1", "ZM2", "ZM3"], 12),
        "Equipment": 10_400 + np.arange(36) % 4,
        "Created On": pd.Timestamp("2021-12-30"),
        "Basic start date": pd.Timestamp("2022-01-13") + pd.to_timedelta(np.arange(36) ** 2 // 2 + np.arange(36), "D"),
        "Total costs": _random.uniform(50, 900, 36).round(2),
        "Priority": _random.integers(1, 4, 36),
        "System status": "TECO",
    }
)
ORDERS["Basic finish date"] = ORDERS["Basic start date"] + pd.Timedelta(days=1)


def test_work_orders_ask_what_their_types_mean_with_counts_and_consequences():
    (question,) = read_one(ORDERS).questions
    assert question.counts == {"ZM1": 12, "ZM2": 12, "ZM3": 12}
    assert question.consequences["Order Type: ZM1=failed, ZM2=nothing, ZM3=nothing"] == "4 assets, 12 failures"
    result = read(
        upload(ORDERS), Recipe().answered("code", "Order Type: zm1=failed, ZM2=replaced, *=nothing")
    ).settled()
    failures = result.records.events.query("kind == 'failed'")
    assert sorted(pd.to_datetime(failures["time"], unit="s")) == ORDERS["Basic start date"][::3].tolist()
    assert (result.gist(), result.fleet.signals) == ("4 assets, 12 failures, 12 replacements", ())


def test_a_sheet_that_sums_up_the_log_is_left_out():
    log = ORDERS.assign(**{"Order Type": np.tile(["Corrective", "Preventive"], 18)})[:-3]
    tally = log["Equipment"].astype(str).radd("E").value_counts().rename("Antal").reset_index()
    result = answered(
        workbook({"Ark1": log.assign(Equipment="E" + log["Equipment"].astype(str)), "Ark2": tally}), name="log.xlsx"
    )
    assert result.gist() == "4 assets, 17 failures, 16 replacements" and warned(result, '"Ark2" was left out')


def test_repairs_that_do_not_say_whether_they_followed_a_failure():
    text = "engine,days,event\nA,100,replacement\nA,250,replacement\nA,400,end\nB,380,end\nC,90,replacement\nC,95,end\n"
    fleet = answered(text, "event: replacement=failed").fleet
    assert (sorted(fleet.ends[fleet.failed]), sorted(fleet.ends[~fleet.failed])) == ([90, 100, 150], [5, 150, 380])


@pytest.mark.parametrize(
    "text",
    [
        "start,end,count\n,10,2\n10,20,1\n20,,3\n",
        "lower,upper,event,n\n10,10,Left,2\n10,20,Interval,1\n20,20,Right,3\n",
    ],
)
def test_failures_found_at_inspections(text):
    fleet = answered(text).fleet
    np.testing.assert_array_equal(fleet.ends, [10, 10, 20, 20, 20, 20])
    np.testing.assert_array_equal(fleet.last_ok, [0, 0, 10, np.nan, np.nan, np.nan])
    assert fleet.failed.tolist() == [True] * 3 + [False] * 3


def test_a_life_table_with_entries_modes_and_attributes():
    ages = _random.integers(20, 90, 12)
    table = pd.DataFrame({"time": ages, "entry": ages // 3, "cause": ["seal", "censored", "shaft"] * 4})
    fleet = answered(
        table.assign(crew=["A", "A", "B", "B"] * 3, litres_pumped=ages * 7.5, repair_cost=[5, 0, 9] * 4)
    ).fleet
    assert (fleet.entries.tolist(), list(fleet.attributes)) == (list(ages // 3), ["crew"])
    assert fleet.modes == ("seal", "", "shaft") * 4


def test_ages_alone_do_not_say_whether_the_units_failed():
    assert answered("hours\n410\n95\n760\n", "failed").fleet.failed.all()
    assert read_fleet(upload("hours\n410\n95\n760\n"), status="failed").failed.all()


def test_a_warranty_triangle_is_refused_by_name():
    with pytest.raises(DataError, match="warranty triangle"):
        read_one("Shipped,Units,1,2,3\n2024-01,500,1,2,4\n2024-02,600,0,3,\n2024-03,550,2,,\n")


def test_ordinary_files_that_are_plain_ask_nothing(datasets):
    cases = json.loads((datasets / "ordinary" / "expected.json").read_text(encoding="utf-8"))
    plain = [case for case in cases.values() if case.get("plain") and "files" in case]
    for case in plain:
        fleet = read_fleet([datasets / "ordinary" / name for name in case["files"]])
        assert (case["files"], len(fleet), fleet.failed.sum()) == (case["files"], case["lives"], case["failed"])
    assert plain


@pytest.mark.parametrize(
    ("name", "lives_in_all", "failed", "attributes"),
    [
        ("bearingcage", 1703, 6, []),
        ("devicea", 165, 33, ["celsius"]),
        ("deviceg", 30, 22, []),
        ("heatexchanger", 300, 11, ["plant"]),
        ("lzbearing", 23, 23, []),
        ("power_transformer", 1650, 318, []),
        ("shockabsorber", 38, 11, []),
        ("snubber", 106, 34, ["design"]),
        ("turbine", 432, 106, []),
        ("valveseat", 87, 46, []),
    ],
)
def test_textbook_life_tables_read_with_one_question_at_most(datasets, name, lives_in_all, failed, attributes):
    result = read(path := datasets / "life" / f"{name}.csv")
    for question in result.questions[:1]:
        result = read(path, Recipe().answered(*question.answer(next(iter(question.choices)))))
    fleet = result.settled().fleet
    assert (len(fleet), fleet.failed.sum(), list(fleet.attributes)) == (lives_in_all, failed, attributes)
    assert fleet.repeats.sum() == (2 if name == "valveseat" else 0)


@pytest.mark.parametrize(
    "leak",
    [
        np.where(IS_LAST & (NUMBER > 1), 700 + NUMBER, 0),
        (IS_LAST & (NUMBER == 2)).astype(int),
        (NUMBER > 1) * np.clip(3 - (WEEKS["kiln"].map(LENGTHS) - STEP) // 3, 0, 2),
    ],
    ids=["cost of the repair", "one kind of failure", "class"],
)
def test_what_is_worked_out_from_the_failures_is_no_signal(leak):
    fleet = answered(WEEKS.assign(status=np.where(IS_LAST & (NUMBER > 1), "failed", "running"), q=leak)).fleet
    assert (fleet.signals, fleet.failed.sum()) == (("wear",), 3)


def test_a_running_total_of_failures():
    fleet = answered(WEEKS.assign(total_failures=2 + (STEP > 5) * (NUMBER == 1)), "total_failures=tally").fleet
    assert lives(fleet) == ALL_RUNNING | {"K1 #1": ("failed", 35), "K1": ("running", 42)}


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        ("Hours,Failures,Suspensions\n120,2,0\n340,1,1\n500,0,1\n", ()),
        ("Unit,Hours at failure,Current hours\na,120,\nb,120,\nc,340,\nd,,340\ne,,500\n", ()),
        ("T80,Cens80,T100,Cens100\n120,F,120,F\n340,C,340,F\n500,C,,\n", ()),
        ("Specimen,Cycles,Runout\n1,120,\n2,120,\n3,340,\n4,340,x\n5,500,x\n", ()),
        ("time,cens\n120,1\n340,0\n120,1\n500,0\n340,1\n", ("cens: 1=failed, 0=nothing",)),
        ("week,seized,size\n120,1,3\n340,0,8\n120,1,4\n500,0,2\n340,1,8\n", ("seized=status",)),
    ],
    ids=["counts", "two ages", "pairs", "ticked", "either way", "any flag"],
)
def test_other_ways_to_tell_failures_from_survivors(text, choices):
    fleet = answered(text, *choices).fleet
    assert (sorted(fleet.ends[fleet.failed]), sorted(fleet.ends[~fleet.failed])) == ([120, 120, 340], [340, 500])


def test_a_log_of_breaks_with_each_pipes_size_is_no_table_of_readings():
    days = ORDERS["Basic start date"]
    table = pd.DataFrame(
        {"Pipe": "W" + (ORDERS.index % 6).astype(str), "Break date": days, "Bore": 50 * (ORDERS.index % 3 + 2)}
    )
    assert answered(table).gist() == "6 assets, 36 failures"


def test_planned_work_ends_a_life_only_if_it_renewed_something():
    jobs = ["Bearing seized", "Monthly PM", "Vibration route", "Test failure alarm", "Seal replaced", "Bearing seized"]
    table = ORDERS[:6].assign(Description=jobs, **{"Order Type": ["Corrective", *["Preventive"] * 4, "Corrective"]})
    assert answered(table).gist() == "4 assets, 2 failures, 1 replacement"


def test_a_sheet_of_faults_per_machine_and_one_of_work_to_come():
    faults = {
        name: pd.DataFrame({"Date": rows["Basic start date"], "Fault": "Jam"})
        for name, rows in ORDERS.astype({"Equipment": str}).groupby("Equipment")
    }
    due = pd.DataFrame({"Machine": list(faults), "Task": "Replace belt", "Next due": pd.Timestamp("2026-01-15")})
    result = answered(workbook(faults | {"Plan": due}), name="faults.xlsx")
    assert (result.gist(), result.records.units) == ("4 assets, 36 failures", tuple(faults))


def test_a_check_that_fails_ends_no_life():
    verdicts = np.where(STEP == 5, "Fail", "Pass")
    assert lives(answered(WEEKS.assign(leak_test=verdicts)).fleet) == ALL_RUNNING
    assert lives(answered(WEEKS.assign(result=verdicts), "result=ignore").fleet) == ALL_RUNNING


def test_the_unit_is_neither_a_class_nor_what_it_is_mounted_on():
    table = WEEKS.assign(date=WEEKS["date"] + pd.to_timedelta(NUMBER, "D"))
    for other in ({"Lab Code": _random.choice(["A", "B"], len(STEP))}, {"truck": np.where(NUMBER > 2, "T1", "T2")}):
        assert lives(answered(table.assign(**other)).fleet) == ALL_RUNNING


def test_a_short_record_that_ends_in_a_failure_is_no_table_of_lives():
    text = "hours,wear,status\n119,0.9,running\n260,1.1,running\n310,1.4,running\n505,1.9,failed\n"
    assert lives(answered(text).fleet) == {"fleet": ("failed", 505)}


@pytest.mark.parametrize(
    "text",
    [
        "Obs,temp,time,status\n1,150,500,0\n2,150,340,0\n3,170,120,1\n4,170,340,1\n5,190,120,1\n",
        "Serial,Design life (h),Hours,Failed\na,2000,120,1\nb,4000,340,0\nc,2000,340,1\nd,4000,500,0\ne,2000,120,1\n",
        "S (MPa),N,Runout\n300,120,0\n250,340,1\n280,340,0\n240,500,1\n310,120,0\n",
    ],
    ids=["row number", "rated life", "stress"],
)
def test_the_age_is_told_from_the_other_numbers_of_a_life(text):
    fleet = answered(text).fleet
    assert (sorted(fleet.ends[fleet.failed]), sorted(fleet.ends[~fleet.failed])) == ([120, 120, 340], [340, 500])


def test_a_failure_that_only_begins_a_record_is_reported():
    result = answered("pump,date\nA,2025-01-13\nA,2025-02-20\nB,2025-01-15\nB,2025-03-01\n", name="failures.csv")
    assert (result.fleet.failed.sum(), warned(result, "unknown length: 2 failures")) == (2, True)


@pytest.mark.parametrize(("daily", "warns"), [((6, 12, 20), True), ((12, 12.5, 13), False)])
def test_new_units_that_are_used_unequally_draw_a_hint_to_go_by_their_meter(daily, warns):
    rows = [
        f"T{unit},{day:%Y-%m-%d},{7 * hours * week + week % 3},{week**2}"
        for unit, hours in enumerate(daily)
        for week, day in enumerate(pd.date_range("2024-01-01", periods=30, freq="7D"))
    ]
    result = read_one("\n".join(["truck,date,engine_hours,vibration", *rows]))
    assert result.records.calendar
    assert any('give --time "engine_hours"' in warning for warning in result.warnings) == warns
