"""What a planner does every morning, on three fleets that each came in through the browser."""

import io
import re
from dataclasses import dataclass
from urllib.parse import parse_qs, urlsplit

import numpy as np
import openpyxl
import pandas as pd
import pypdf
import pytest

import prognostics as pg
from prognostics.store import fleets, results
from prognostics.workflows.analysing.cache import ModelCache
from prognostics.workflows.data import exporting
from tests.browser.harness import Tab

pytestmark = pytest.mark.long

BAND = re.compile(r"[\d,.]+ to [\d,.]+|over [\d,.]+")
CELL_THRESHOLD = 0.885


@dataclass
class Plant:
    server: object
    tab: Tab
    running: int
    new_runs: pd.DataFrame
    """Later readings of some running units."""
    files: tuple = ()
    """What was uploaded, where the library can read it with no options."""


def csv_of(name, table):
    return name, table.to_csv(index=False).encode()


def repeated_last_readings(server, units):
    """Three more cycles of each unit, which read as its last did."""
    with server.store.read() as db:
        (fleet,) = fleets.listed(db)
    last = exporting.readings_table(server.store, fleet.id).groupby("unit").tail(1)
    return pd.concat(
        [last[last["unit"].isin(units)].assign(time=lambda rows, k=k: rows["time"] + k) for k in (1, 2, 3)]
    )


def demo(request, server, tab):
    tab.open().click("Try the compressors demo").see("Simulated data").see("First in line")
    tab.come_back_after(server)
    return Plant(server, tab, 40, repeated_last_readings(server, ["C-184", "C-153"]))


def turbofans(request, server, tab):
    train, test = (request.getfixturevalue("datasets") / f"cmapss/{part}_FD004.txt.gz" for part in ("train", "test"))
    tab.open().click("Upload files").upload(train).choose("They all ran to failure").see("cycles: 249 failed.")
    tab.fill("Name of the new fleet", "Engines").click("Import").see("249 units: 249 failed.")
    tab.upload(test).choose("They are all still running").see("cycles: 248 running.").see("they are different units")
    tab.see("New units: 248.")
    tab.click("Import").see("497 units: 249 failed, 248 running.").come_back_after(server)
    new_runs = repeated_last_readings(server, ["1", "2"]).rename(columns={"time": "cycle"})
    return Plant(server, tab, 248, new_runs, (train, test))


def battery_cells(request, server, tab):
    cells = pd.read_csv(request.getfixturevalue("datasets") / "measured/severson_lfp.csv")
    young = cells["unit"].unique()[::5]
    used = (cells["time"] / cells.groupby("unit")["time"].transform("max")).where(cells["unit"].isin(young), 0)
    tab.open("data").upload(csv_of("cells.csv", cells[used <= 0.6])).see("nothing yet to learn a life from")
    tab.choose("once a signal reaches a level").fill("Level", CELL_THRESHOLD)
    failed, running = map(int, re.search(r": (\d+) failed, (\d+) running", tab.see(" failed, ").text).groups())
    assert (failed + running, running >= len(young), failed > 90) == (123, True, True)
    tab.click("Import").see("Imported").come_back_after(server)
    return Plant(server, tab, running, cells[(used > 0.6) & (used <= 0.7)])


@pytest.fixture(scope="module", params=[demo, turbofans, battery_cells])
def plant(request, serve, browser):
    server = serve()
    tab = Tab(browser, server.url)
    yield request.param(request, server, tab)
    tab.close()
    server.stop()


@pytest.fixture
def tab(plant):
    yield plant.tab.go("Fleet")
    problems, plant.tab.problems = plant.tab.problems, []
    assert not problems


def forecasts(tab):
    return pd.read_csv(io.BytesIO(tab.download("Download CSV")), dtype={"unit": str}).set_index("unit")


def in_address(tab):
    return {name: values[0] for name, values in parse_qs(urlsplit(tab.page.url).query).items()}


def model_key(server):
    with server.store.read() as db:
        return results.shown(db, fleets.listed(db)[0].id).runs["auto"].key


def test_overview(plant, tab):
    tab.see("Forecast by auto").see(f"All · {plant.running}").see("When each unit is likely to fail")
    assert re.search(r"90 % bands held\s+\d\d+ %", tab.text)
    rows, table = tab.table, forecasts(tab)
    assert len(table) == plant.running
    assert (table["rul_p05"] < table["rul_p95"]).all()
    assert all(BAND.fullmatch(row["90 % band"]) for row in rows)
    assert table["rul_p05"][rows[0]["Unit"]] <= table["rul_p05"].quantile(0.1)
    if plant.files:
        assert_as_the_library_has_it(table, plant.server.store, pg.read_fleet(list(plant.files)))


def assert_as_the_library_has_it(table, store, fleet):
    """Only a quick method is fitted again. That an analysis fits `auto` as the library does is a workflows test."""
    running = fleet.take(fleet.has_status("running"))
    with store.read() as db:
        fleet_id = fleets.listed(db)[0].id
        shown = results.shown(db, fleet_id)
        quick = results.forecast(db, fleet_id, shown.forecast_key("general-path"))
    np.testing.assert_allclose(quick.quantiles, pg.fit(fleet, "general-path").predict(running).quantiles, rtol=1e-9)
    expected = ModelCache(store, fleet_id).get(shown.runs["auto"].key).predict(running).to_frame().set_index("unit")
    assert list(table.index) == list(expected.index)
    figures = ["age", "rul_p05", "rul_p50", "rul_p95"]
    np.testing.assert_allclose(table[figures], expected[figures], rtol=1e-9)


def test_drill_down(tab):
    row = tab.table[1]
    tab.open_row(1)
    assert in_address(tab)["unit"] == row["Unit"]
    assert re.search(rf"Likely to fail in {row['Life left (cycles)']} cycles?;", tab.text)
    tab.see("against the fleet").see("The failed units most like it")
    tab.page.get_by_role("slider").press("ArrowLeft")
    tab.see("That was the forecast at age")
    tab.tab("Each method's evidence").see("How much each method counts")
    tab.tab("Raw signals").see("as recorded")
    for title, words in {
        "Planning": "Planning",
        "Leaderboard": "Forecasts are typically off by",
        "Reliability": "of units outlast",
        "Signals": "Wear shows",
        "Settings": "This fleet is forecast by auto",
    }.items():
        assert words in tab.go(title).text
        assert in_address(tab)["unit"] == row["Unit"]


@pytest.mark.filterwarnings("ignore:.*extension is not supported")
def test_download_each_report(plant, tab):
    first = tab.table[0]["Unit"]
    tab.go("Reports")
    pages = pypdf.PdfReader(io.BytesIO(tab.download("Download PDF"))).pages
    assert first in "".join(page.extract_text() for page in pages).split()
    book = openpyxl.load_workbook(io.BytesIO(tab.download("Download XLSX")))
    assert first in {cell for row in book["Worklist"].values for cell in row}
    table = pd.read_csv(io.BytesIO(tab.download("Download CSV")), dtype={"unit": str})
    assert (len(table), table["unit"][0]) == (plant.running, first)


def test_upload_new_runs(plant, tab):
    before, fitted = forecasts(tab), model_key(plant.server)
    tab.go("Data").upload(csv_of("tonight.csv", plant.new_runs)).choose("This fleet")
    tab.see("New units: 0.").see(f"{len(plant.new_runs):,} new, 0 stored already").click("Import").see("Imported")
    plant.server.wait_for_jobs()
    after = forecasts(tab.wait_for_analysis().click("See the forecasts").see("Worklist").settle())
    extended = after.index.isin(plant.new_runs["unit"])
    assert (after["age"] > before["age"]).tolist() == extended.tolist()
    # Not the median, which is blank for a unit that gets no date.
    assert (after["rul_p05"] != before["rul_p05"]).tolist() == extended.tolist()
    assert "Change" in tab.table[0]
    assert model_key(plant.server) == fitted
