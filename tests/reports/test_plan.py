"""One plan, in dates, on every page and in every file."""

import io
import json
import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from icalendar import Calendar
from pypdf import PdfReader

from prognostics.store import Store, fleets
from prognostics.workflows.data import editing
from tests.cli.harness import exit_code
from tests.dashboard.conftest import Desk
from tests.reports.pumps import NAME, pumps, stored
from tests.reports.trucks import LATEST, ODD, RUNNING, readings

pytestmark = pytest.mark.filterwarnings("ignore:.*extension is not supported")

COSTS = [
    "--failure-cost",
    "8000",
    "--replacement-cost",
    "1000",
    "--lead-time",
    "5",
    "--review",
    "14",
    "--horizon",
    "30",
    "--in-days",
]


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trucks")
    readings().to_csv(folder / "trucks.csv", index=False)
    store = ("--store", folder / "store.duckdb")
    assert exit_code("import", "Trucks", folder / "trucks.csv", "--time", "engine_hours", *store) == 0
    assert exit_code("analyze", "Trucks", "--method", "general-path", "--option", "family=linear", *store) == 0
    return folder


@pytest.fixture
def run(analysed, tmp_path, monkeypatch, capsys):
    """Runs a command on the trucks, and returns its output and its messages."""
    monkeypatch.chdir(shutil.copytree(analysed, tmp_path / "own"))
    monkeypatch.setenv("PROGNOSTICS_STORE", str(Path("store.duckdb").resolve()))

    def run(name, *words, fleet=("Trucks",), succeeds=True):
        capsys.readouterr()
        code, said = exit_code(name, *fleet, *words), capsys.readouterr()
        assert (code == 0) == succeeds, said.err
        return said

    return run


@pytest.fixture
def desk(run):
    return Desk(Store(Path("store.duckdb").resolve()))


def table_of(text):
    table = pd.read_csv(io.StringIO(text))
    dates = {
        name: pd.to_datetime(table[name]) for name in table if name.endswith(("_on", "_by", "_of")) or "date_" in name
    }
    return table.assign(**dates, unit=table["unit"].str.removeprefix("'")).set_index("unit")


def report_of(run):
    run("report", "--out", "report.csv")
    return table_of(Path("report.csv").read_text())


def days_left(row):
    return (row["date_p50"] - LATEST).days


@pytest.mark.long
@pytest.mark.parametrize(
    ("limits", "named"),
    [
        ((), {"worn", ODD}),
        (("--capacity", 1), {"worn", ODD}),
        (("--shutdown", "2025-06-08", "--shutdown", "2025-08-20"), {"worn", ODD, "due soon", "busy"}),
    ],
)
def test_once_costs_are_entered_every_place_names_the_same_units(run, desk, limits, named):
    run("plan", *COSTS, *limits, "--save")
    plan, told = table_of(run("plan").out), json.loads(run("analyze", "--json").out)
    worklist, planning = desk.open("fleet").app.dataframe[0].value, desk.open("planning").app.dataframe[0].value
    assert set(plan.index[plan["needs_action"]]) == named
    assert {unit["unit"] for unit in told["newly_need_action"]} == named
    report = report_of(run)
    assert set(report.index[report["queues"].str.contains("Act now", na=False)]) == named
    assert {row.Unit for row in worklist.itertuples() if "Act now" in row.Queues} == named
    assert set(planning["Unit"][planning["Advice"].isin(["Act now", "Due, but held up"])]) == named
    run("report", "--out", "report.pdf")
    pages = [" ".join(page.extract_text().split()) for page in PdfReader("report.pdf").pages]
    assert {unit for unit in RUNNING if any(f"Unit {unit} duty" in page for page in pages)} == named
    for unit in named - {ODD}:
        day = report["act_by"][unit]
        assert ("now" if day == LATEST else f"{day.day} {day:%b %Y}") in next(
            p for p in pages if f"Unit {unit} duty" in p
        )
    headline = f"{len(named)} of 7 running units need action before the next review, in 14 days."
    assert all(headline in text for text in (pages[0], desk.text, desk.open("fleet").text))
    assert {unit["unit"]: pd.Timestamp(unit["act_by"]) for unit in told["newly_need_action"]} == dict(
        report["act_by"][list(named)]
    )
    assert told["accepted_risk"] == pytest.approx(report["accepted_risk"].iloc[0]) != 0.1


@pytest.mark.long
def test_before_costs_are_entered_planning_leads_with_the_worklist(run, desk):
    headline = desk.open("fleet").app.header[0].value
    assert desk.open("planning").app.header[0].value == headline
    assert "The rest of this page is a preview" in desk.text
    desk.find("number_input", "Cost of a failure").set_value(500.0)
    assert "preview" not in desk.run().text
    assert desk.app.header[0].value == desk.open("fleet").app.header[0].value != headline
    assert desk.find("text_input", "Accepted risk (%)").disabled
    desk.open("planning").find("toggle", "Go by these costs").set_value(False)
    assert desk.run().open("fleet").app.header[0].value == headline


def test_a_report_can_still_be_asked_for_by_risk(run):
    run("plan", *COSTS, "--save")
    run("report", "--risk", 20, "--out", "report.csv")
    assert pd.read_csv("report.csv")["accepted_risk"].iloc[0] == 0.2


@pytest.mark.long
def test_each_units_usage_turns_its_life_left_into_dates(run, desk):
    predicted = run(
        "predict", "--history", "trucks.csv", "--time", "engine_hours", "--method", "general-path", fleet=()
    )
    for table in (report_of(run), table_of(predicted.out)):
        assert table["usage"].to_dict() == pytest.approx({unit: daily for unit, (_, daily) in RUNNING.items()})
        assert (table["as_of"] == LATEST).all()
        for unit, (hours, daily) in RUNNING.items():
            if daily:
                assert days_left(table.loc[unit]) == int(table["rul_p50"][unit] / daily)
                assert days_left(table.loc[unit]) == pytest.approx((3000 - hours) / daily, rel=0.25)
        assert table.loc["idle", ["date_p05", "date_p50", "date_p95"]].isna().all()
        assert "It is idle" in table["note"]["idle"]
    shown = desk.open("fleet").app.dataframe[0].value.set_index("Unit")["Likely failure"]
    assert (shown["idle"], pd.Timestamp(shown["busy"])) == ("–", report_of(run)["date_p50"]["busy"])
    assert "It is idle, so it has no date" in desk.text
    plan = table_of(run("plan").out)
    assert plan["replace_on"]["busy"] < plan["replace_on"]["quiet"]
    assert pd.isna(plan["replace_on"]["idle"])


@pytest.mark.long
def test_future_usage_is_set_for_the_fleet_or_a_unit(run, desk):
    desk.open("fleet").find("number_input", "Future usage (hours a day)").set_value(4.0)
    desk.run().open("unit", unit="busy").find("number_input", "Its future usage (hours a day)").set_value(8.0)
    desk.run()
    run("plan", "--usage", "quiet=0", "--save")
    table = report_of(run)
    assert [days_left(table.loc[unit]) for unit in ("idle", "busy")] == [
        int(table["rul_p50"][unit] / daily) for unit, daily in (("idle", 4), ("busy", 8))
    ]
    assert "set to none" in table["note"]["quiet"]
    run("plan", "--usage", "recent", "--usage", "quiet=recent", "--save")
    assert report_of(run)["usage"][["idle", "quiet", "busy"]].tolist() == pytest.approx([0, 5, 8])


@pytest.mark.long
def test_a_mistyped_year_moves_no_date(run):
    before = report_of(run)["date_p50"]
    slip = readings().query("truck == 'young'").tail(1).assign(date="2052-06-09", engine_hours=770, wear=2.57)
    slip.to_csv("slip.csv", index=False)
    run("import", "slip.csv")
    pd.testing.assert_series_equal(report_of(run)["date_p50"], before)


def test_the_schedule_is_a_workbook_and_a_calendar(run):
    terms = (*COSTS, "--capacity", 2, "--cost", "duty:mine=20000/1500")
    plan, periods = (
        table_of(run("plan", *terms).out),
        pd.read_csv(io.StringIO(run("plan", *terms, "--show", "spares").out)),
    )
    for row in periods.itertuples():
        assert plan["replace_on"].between(row[-2], row[-1]).sum() == (plan["slot"] == row.Index + 1).sum() <= 2
    run("plan", *terms, "--out", "plan.xlsx")
    heads, *rows = openpyxl.load_workbook("plan.xlsx")["Schedule"].iter_rows()
    column = [cell.value for cell in heads].index("Replace on")
    assert {row[0].value: row[column].value for row in rows if row[column].value} == plan[
        "replace_on"
    ].dropna().to_dict()
    assert {row[0].data_type for row in rows} == {"s"}

    def events(*more):
        run("plan", *terms, *more, "--out", "plan.ics")
        return {str(each["summary"]): each for each in Calendar.from_ical(Path("plan.ics").read_bytes()).events}

    first, slower = events(), events("--usage", "busy=15")
    booked = plan[plan["slot"].notna()]
    assert {name: each.start for name, each in first.items()} == {
        f"{verb} {unit} (Trucks)": day.date()
        for verb, name in (("Replace", "replace_on"), ("Order for", "order_on"))
        for unit, day in booked[name].items()
    }
    before, after = first["Replace busy (Trucks)"], slower["Replace busy (Trucks)"]
    assert (after["uid"], after.start > before.start) == (before["uid"], True)
    assert len({each["uid"] for each in first.values()}) == len(first)
    assert (first["Replace worn (Trucks)"]["status"], before["status"]) == ("CONFIRMED", "TENTATIVE")


def a_week_later(run):
    """Every running truck sends one more reading."""
    latest = readings().query("status == 'running' and date == @LATEST")
    gained = 7 * latest["truck"].map(lambda unit: RUNNING[unit][1])
    later = {"engine_hours": latest["engine_hours"] + gained, "wear": (latest["wear"] + gained / 300).round(3)}
    latest.assign(date=LATEST + pd.Timedelta(days=7), **later).to_csv("later.csv", index=False)
    run("import", "later.csv")
    run("analyze")


@pytest.mark.long
@pytest.mark.parametrize("noted_by", ["job", "page"])
def test_units_ordered_for_a_shutdown_keep_it_as_it_comes_within_the_lead_time(run, desk, noted_by):
    run("plan", *COSTS, "--lead-time", 10, "--shutdown", "2025-06-13", "--shutdown", "2025-09-01", "--save")
    booked = table_of(run("plan").out).query("slot == 1").index
    assert "due soon" in booked
    run("analyze", "--json") if noted_by == "job" else desk.open("planning").click("Mark as ordered")
    a_week_later(run)
    plan = table_of(run("plan").out).loc[booked]
    assert (set(plan["advice"]), set(plan["replace_on"])) == ({"Taken as ordered"}, {pd.Timestamp("2025-06-13")})
    assert table_of(run("plan", "--no-orders").out).query("slot == 1").empty
    desk.open("planning").click("Forget the orders")
    assert "Taken as ordered" not in set(desk.app.dataframe[0].value["Advice"])


@pytest.mark.long
def test_a_capacity_holds_over_the_reviews_within_a_period(run, desk):
    run("plan", *COSTS, "--capacity", 1, "--lead-time", 0, "--save")
    before = pd.read_csv(io.StringIO(run("plan", "--show", "spares").out))
    with desk.store.read() as db:
        number = fleets.get(db, "Trucks").id
    editing.record_outcome(desk.store, number, "worn", "replaced", 2900)
    a_week_later(run)
    said = run("plan", "--show", "spares")
    after = pd.read_csv(io.StringIO(said.out))
    assert after["until"].tolist() == before["until"].tolist()
    assert (before["replacements"][0], after["replacements"][0]) == (pytest.approx(1, abs=0.1), 0)
    assert "count against its capacity: 1." in said.err
    plan = table_of(run("plan").out)
    assert plan["advice"][ODD] == "Due, but held up"
    assert "Can wait" not in set(plan["advice"][plan["at_risk"]])
    assert "The limits leave it at risk" in report_of(run)["note"][ODD]


@pytest.mark.long
def test_remembered_terms_add_up_and_keep_their_meaning(run, desk):
    run("plan", "--cost", "duty:mine=90", "--lead-time", 100, "--save")
    run("plan", "--cost", "duty:road=40/2", "--save")
    with desk.store.read() as db:
        kept = fleets.get(db, "Trucks").preferences
    assert kept["costs_by_value"] == {"duty": {"mine": [90, None], "road": [40, 2]}}
    assert (kept["lead_days"], kept["period_days"]) == pytest.approx((10, 30))
    assert "The plan counts from the latest data, of 2 Jun 2025" in " ".join(
        json.loads(run("analyze", "--json").out)["doubts"]
    )


@pytest.mark.long
def test_limits_are_entered_on_the_page(desk):
    desk.open("planning").find("number_input", "Most replacements per period").set_value(1)
    desk.run().find("selectbox", "Costs differ by").set_value("duty")
    for duty, first in (("mine", "worn"), ("road", ODD)):
        desk.run().find("number_input", f"Failure: {duty}").set_value(100.0 if duty == "mine" else 1000.0)
        table = desk.run().app.dataframe[0].value
        assert table["Unit"][table["Advice"] == "Act now"].tolist() == [first]
    assert "The limits add" in desk.text
    desk.find("date_input", "Add a shutdown").set_value(LATEST.date() + pd.Timedelta(days=3))
    assert desk.run().app.dataframe[0].value["Replace"].iloc[0] == "5 Jun 2025"
    desk.find("multiselect", "Shutdowns").set_value([])
    assert desk.run().app.dataframe[0].value["Replace"].iloc[0] != "5 Jun 2025"


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        ("--capacity 0", "1 or more"),
        ("--shutdown 15/03/2027", "as in 2027-03-15"),
        ("--cost duty:sea=5", "Choose from duty:mine or duty:road"),
        ("--cost duty:mine=5,000", "where a number belongs"),
        ("--cost duty:mine=-5", "above zero"),
        ("--usage ghost=3", "no running unit"),
        ("--usage -3", "zero or more"),
        ("--review 0 --show replay", "above zero"),
        ("--periods 0", "whole number"),
        ("--out plan.txt", ".xlsx or .ics"),
    ],
)
def test_terms_that_make_no_sense_are_refused_and_not_remembered(run, desk, words, remedy):
    assert remedy in run("plan", *words.split(), "--save", succeeds=False).err
    with desk.store.read() as db:
        assert fleets.get(db, "Trucks").preferences == {}


@pytest.mark.long
def test_a_fleet_without_dates_has_no_calendar(run, tmp_path):
    store = stored(tmp_path, pumps(dated=False))[0]
    for words in (("--out", "plan.ics"), ("--shutdown", "2027-01-01"), ("--usage", 3), ("--in-days",)):
        assert "date" in run("plan", *words, "--store", store.path, fleet=(NAME,), succeeds=False).err
    run("plan", "--capacity", 2, "--out", "plan.xlsx", "--store", store.path, fleet=(NAME,))
    assert [row[-1] for row in openpyxl.load_workbook("plan.xlsx")["Slots"].values][1] == 2


@pytest.mark.long
def test_the_terms_go_with_an_export(run, desk):
    run("plan", *COSTS, "--capacity", 1, "--usage", "idle=3", "--save")
    run("export", "--out", "trucks.parquet")
    run("import", "trucks.parquet", fleet=("Copy",))
    run("analyze", fleet=("Copy",))
    assert run("plan", fleet=("Copy",)).out == run("plan").out


@pytest.mark.long
def test_with_several_fleets_the_first_page_shows_them_all(run, desk):
    assert desk.open("fleet").app.title[0].value == "Fleet"
    run("import", "trucks.csv", fleet=("Another",))
    assert desk.open("fleet", fleet="Trucks").app.title[0].value == "Fleet"
    figures = [metric.value for metric in desk.app.metric]
    assert desk.open("fleet").app.title[0].value == "All fleets"
    trucks, another = desk.app.dataframe[0].value.to_dict("records")
    assert trucks["Need action"] == f"{figures[1]} of 7"
    assert trucks["Failures expected"].startswith(f"{figures[2]} in ")
    assert figures[3] in trucks["Trust"]
    assert trucks["Latest data"].startswith("2 Jun 2025, ")
    assert (trucks["Forecasts"], another["Forecasts"], another["Need action"]) == ("Up to date", "None yet", "–")
    with desk.store.read() as db:
        number = fleets.get(db, "Trucks").id
    editing.record_outcome(desk.store, number, "worn", "failed", 2950)
    assert "With stale forecasts: Trucks." in desk.open("fleets").text
