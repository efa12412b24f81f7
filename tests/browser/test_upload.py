"""Files as people bring them, from the upload page to forecasts."""

import io
import re

import pandas as pd
import pytest

from prognostics.ingest import Recipe
from prognostics.simulate.samples import work_orders
from prognostics.store import fleets
from prognostics.workflows.data import exporting

pytestmark = pytest.mark.long

DATE = re.compile(r"\d{1,2} [A-Z][a-z]{2} 20\d\d")


@pytest.fixture(scope="module")
def server(serve):
    return serve()


def start_new_fleet(tab, name, *files):
    tab.open("data").upload(*files)
    if "Import into" in tab.text:
        tab.pick("Import into", "A new fleet")
    return tab.fill("Name of the new fleet", name)


def is_stored(server, name):
    with server.store.read() as db:
        return fleets.find(db, name) is not None


def test_telemetry_and_its_logs_become_risks_on_the_calendar(server, visit, datasets):
    files = [datasets / "wild" / f"azure_{part}.csv" for part in ("daily_telemetry", "failures", "maint")]
    tab = start_new_fleet(visit(server), "Machines", *files).see("3,660 readings of 9 signals from 10 units")
    assert not is_stored(server, "Machines")
    tab.click("Import").see("Imported").come_back_after(server).go("Fleet")
    rows = tab.table
    assert len(rows) == 10
    # Most lives end in maintenance within weeks, so the history cannot show when a machine would fail.
    assert "Likely failure" not in rows[0]
    assert DATE.fullmatch(rows[0]["Act by"])
    table = pd.read_csv(io.BytesIO(tab.download("Download CSV")), parse_dates=["as_of"])
    assert table["note"][table["rul_p50"].isna()].notna().all()
    assert table["risk"].between(0, 1).all()
    assert (table["as_of"].dt.year == 2016).all()
    says_so = "no better than age alone" in tab.text
    skill = re.search(r"Brier skill\s+(-?[\d.]+)", tab.go("Leaderboard").text)
    assert says_so or float(skill[1]) > 0


def test_work_orders_become_forecasts_and_the_next_months_need_no_answers(serve, visit):
    def export(name, first, last):
        return name, work_orders(first, last).to_csv(index=False).encode()

    server = serve()
    tab = start_new_fleet(visit(server), "Fans", export("orders.csv", "2022-01-01", "2024-12-31"))
    tab.see('319 work orders on 20 machines from Jan 2022 to Dec 2024, by "Basic start date"').see("17 rows")
    assert not re.search("role|layout", tab.text, re.IGNORECASE)
    for code, meaning in {"ZM01": "Breakdown", "ZM02": "Planned replacement", "ZM03": "Ends no life"}.items():
        tab.pick(code, meaning)
    assert tab.see("62 failures and 17 planned replacements.").see("Replaced or removed").button("Import").is_disabled()
    recipe = tab.click("Confirm").download("Recipe for these files")
    codes = Recipe.from_toml(recipe, "recipe.toml").tables[0].codes["Order Type"]
    assert codes == {"ZM01": "failed", "ZM02": "replaced", "ZM03": "nothing"}
    tab.click("Import").see("Imported").see("lives: 62 failed").see("17 suspended").come_back_after(server)
    assert tab.download("The fleet's recipe") == recipe
    forecasts = pd.read_csv(io.BytesIO(tab.go("Fleet").download("Download CSV")))
    assert len(forecasts) >= 18  # Two of the twenty broke down on the last day.
    # The simulated median life is 259 days. A unit whose band is too vague gets a risk and no median.
    young = forecasts[forecasts["age"] < 100]
    assert len(young) == 4
    assert (young["age"] + young["rul_p50"]).between(220, 330).all()
    assert forecasts["risk"].between(0, 1).all()

    types = work_orders("2025-01-01", "2025-01-31")["Order Type"]
    failed, replaced = (int((types == code).sum()) for code in ("ZM01", "ZM02"))
    tab.go("Data").upload(export("january.csv", "2025-01-01", "2025-01-31")).see(f"{len(types)} work orders")
    assert f'in Jan 2025, by "Basic start date": {failed} failure' in tab.text
    assert not tab.button("Confirm").count()
    tab.click("Import").see(f"lives: {62 + failed} failed").see(f"{17 + replaced} suspended.").come_back_after(server)


def test_ambiguous_dates_get_a_question_and_conflicts_wait_for_consent(server, visit):
    def readings(last):
        rows = [f"{unit},{day:02}/04/2025,{day * unit}" for unit in (1, 2) for day in range(1, 9)]
        return "pumps.csv", "\n".join(["unit,date,wear", *rows, f"2,09/04/2025,{last}"]).encode()

    def last_stored():
        return tuple(exporting.readings_table(server.store, "Pumps").iloc[-1][["time", "wear"]])

    tab = start_new_fleet(visit(server), "Pumps", readings(18)).see("Which is it?")
    assert tab.button("Import").is_disabled()
    tab.pick("which date", "April").click("Import").see("Imported 17 readings")
    assert last_stored() == (pd.Timestamp("2025-04-09"), 18)

    tab.upload(readings(99)).see("0 new, 16 stored already, 1 in conflict").click("Import").see("left out: 1")
    assert last_stored()[1] == 18
    tab.upload(readings(99)).choose("Replace the 1 stored reading").click("Import").see("Replaced: 1")
    assert last_stored()[1] == 99
    tab.click("Undo a change").click("Undo it").see("Undone.")
    assert last_stored()[1] == 18
    assert [row["What"] for row in tab.table] == ["Import, undone", "Import"]


def test_a_role_can_be_corrected_and_a_bad_file_stores_nothing(server, visit):
    tab = visit(server).open("data").choose("Sample files")
    sample = "tidy.csv", tab.download("tidy.csv")
    last_column = sample[1].decode().splitlines()[0].split(",")[-1]
    roles = start_new_fleet(tab, "Sample", sample).choose("Correct how the files are read").table
    grid = tab.page.get_by_test_id("stDataFrame").filter(visible=True).first.bounding_box()
    tab.page.mouse.click(grid["x"] + 20, grid["y"] + grid["height"] - 15, delay=50)
    for key in ("ArrowRight", "Enter"):
        tab.settle().page.keyboard.press(key)
    tab.page.get_by_role("option", name="signal").wait_for()
    tab.page.keyboard.type("ignore")
    tab.page.get_by_role("option", name="ignore").click()
    tab.settle().click("Import").see("Imported")
    assert roles[-1]["Column"] == last_column
    assert last_column not in exporting.readings_table(server.store, "Sample")

    tab.upload(("noise.csv", bytes(range(256)) * 8)).see("noise.csv")
    assert tab.page.get_by_test_id("stAlertContentError").count() == 1
    assert not tab.button("Import").count()
