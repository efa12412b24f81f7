"""Names that Markdown, HTML, SQL, a spreadsheet or a file system would like to interpret."""

import io
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from prognostics.ingest import Records
from prognostics.simulate import compressor_fleet, disk_fleet
from prognostics.store import Store, fleets
from prognostics.workflows.analysing.analysis import analyze
from prognostics.workflows.analysing.settings import Settings
from prognostics.workflows.data import editing
from prognostics.workflows.data.importing import add_records

pytestmark = pytest.mark.long

# Were one of them interpreted, the browser would ask the dashboard's own server for a "beacon".
IMAGE, TAG = "![i](/beacon.png)", "<img src=/beacon.gif>"
FLEET = f"""../O'Neil "A"; **b** {IMAGE} {TAG} :red[c] $x$ 🔧"""
SIGNAL, CONDITION, TIME_UNIT = f"*v*{IMAGE}<b>h</b>", f"`c` {TAG} %{{x}}", "<i>h</i>_[r](/beacon)"
UNITS = [
    f"{IMAGE} :smile: -> a@b.example",
    f"<a href=/beacon>u</a>{TAG}",
    "=1+1",
    "'; DROP TABLE fleets; --",
    "../../unit 🚂 & co #1",
    "long " + "ü" * 495,
]
NOTE = f"# {IMAGE} {TAG} :material/home:"
PAGES = ("Fleet", "Unit", "Planning", "Leaderboard", "Reliability", "Signals", "Reports", "Data", "Settings")


@pytest.fixture(scope="module")
def server(serve, tmp_path_factory):
    plain = compressor_fleet(failed=12, suspended=0, running=len(UNITS))
    running = iter(UNITS)
    names = {
        unit: next(running) if status == "running" else f"{TAG}*{unit}*"
        for unit, status in zip(plain.units, plain.status, strict=True)
    }
    table = plain.to_frame().rename(columns={"motor_current_a": SIGNAL, "load_pct": CONDITION})
    status = dict(zip(names.values(), plain.status, strict=True))
    awkward = plain.from_frame(table.assign(unit=table["unit"].map(names)), status=status, time_unit=TIME_UNIT)
    store = Store(tmp_path_factory.mktemp("awkward") / "store.duckdb")
    with store.write() as db:
        fleet = add_records(db, FLEET, Records.from_fleet(awkward), f"{IMAGE}.csv", author=TAG).fleet.id
    editing.configure(store, fleet, Settings("general-path", compare=("similarity",)))
    analyze(store, fleet)
    return serve(store.path)


def assert_nothing_interpreted(tab):
    assert not [address for address in tab.requests if "beacon" in address.partition("?")[0]]
    found = tab.page.locator("[src*='/beacon'], [href^='/beacon'], [href^='mailto'], .katex, a[*|href^='/beacon']")
    assert not found.count()


def test_awkward_names_show_literally_on_every_page(server, visit):
    tab, texts = visit(server).open(fleet=FLEET, unit=UNITS[0]), {}
    assert {row["Unit"] for row in tab.table} == set(UNITS)
    assert any(f"First in line is unit {unit}." in tab.text for unit in UNITS)
    tab.click_row(0, tick=True).click_row(1, tick=True).see("Life left, compared")
    assert "'=1+1" in pd.read_csv(io.BytesIO(tab.download("Download CSV")))["unit"].tolist()
    for title in PAGES:
        texts[title] = tab.go(title).text
        assert tab.page.get_by_role("combobox", name="Fleet").first.input_value() == FLEET
        assert tab.page.evaluate("(main => main.scrollWidth <= main.clientWidth)(document.querySelector('.stMain'))")
        assert_nothing_interpreted(tab)
    assert [title for title in PAGES if TIME_UNIT not in texts[title]] == ["Settings"]
    assert SIGNAL in texts["Signals"]
    assert FLEET in texts["Reports"]
    assert FLEET in tab.click("Delete the fleet").page.get_by_role("dialog").inner_text().replace("\u2060", "")
    assert_nothing_interpreted(tab)


def test_awkward_units_open_by_address_and_take_notes(server, visit):
    tab = visit(server)
    for unit in (UNITS[1], UNITS[4], UNITS[5]):
        assert tab.open("unit", fleet=FLEET, unit=unit).page.get_by_label("Unit", exact=True).input_value() == unit
    assert SIGNAL in tab.text
    assert TAG in tab.tab("Each method's evidence").see("The past units that it is most like").text
    tab.tab("Raw signals").tab("Outcome, service and notes").fill("Note", NOTE).click("Add the note")
    assert tab.page.get_by_test_id("stText").last.inner_text() == NOTE
    assert_nothing_interpreted(tab)


def test_back_leads_through_awkward_addresses_to_the_worklist_as_it_was_left(server, visit):
    tab = visit(server).open(fleet=FLEET).fill("Search", "drop")
    tab.open_row(0).go("Signals")
    tab.page.go_back()
    tab.settle().select("Unit", UNITS[2])
    assert "unit=%3D1%2B1" in tab.page.url
    for _ in range(5):
        if not tab.page.title().startswith("Fleet ·"):
            tab.page.go_back()
            tab.settle()
    assert [row["Unit"] for row in tab.table] == [UNITS[3]]


def test_awkward_files_and_addresses_show_literally(server, visit):
    tab = visit(server).open("data", fleet=TAG + IMAGE)
    assert f'There is no fleet "{TAG}{IMAGE}"' in tab.text
    rows = [f'"{unit}",{age},{age if age < 6 else IMAGE}' for unit in UNITS for age in range(1, 7)]
    tab.upload((f"*{TAG.replace('/', '')}*.csv", "\n".join([f"unit,time,{SIGNAL}", *rows]).encode()))
    tab.pick("Import into", "A new fleet").fill("Name of the new fleet", IMAGE)
    assert IMAGE in tab.text
    assert f'into "{IMAGE}"' in tab.click("Import").see("Imported").text
    assert_nothing_interpreted(tab)
    with server.store.read() as db:
        assert {fleet.name for fleet in fleets.listed(db)} == {FLEET, IMAGE}


def test_the_first_page_lists_awkward_fleets_and_leads_to_a_plan(server, visit):
    with server.store.write() as db:
        add_records(db, TAG, Records.from_fleet(compressor_fleet(1, 0, 1)), "another.csv")
    tab = visit(server).open().arrive_at("Overview").settle()
    names = [row["Fleet"] for row in tab.table]
    assert {FLEET, TAG} <= set(names)
    assert TAG in tab.text
    tab.open_row(names.index(FLEET), "First in line", "Fleet")
    assert tab.page.get_by_role("combobox", name="Fleet").first.input_value() == FLEET
    tab.go("Planning").choose("Capacity, shutdowns and critical units").fill("Most replacements per period", 1)
    assert "before the next review" in tab.see("The limits").page.get_by_role("heading", level=2).first.inner_text()
    sheet = openpyxl.load_workbook(io.BytesIO(tab.download("Workbook")))["Schedule"]
    assert {(cell.value, cell.data_type) for cell in sheet["A"][1:]} == {(unit, "s") for unit in UNITS}
    assert_nothing_interpreted(tab.go("Fleet").go("Overview"))


def test_awkward_attributes_and_modes_show_literally(serve, visit, tmp_path):
    plain, make, mode = disk_fleet(800), f"**m** {TAG}{IMAGE}", f"{IMAGE}{TAG} %{{x}}"
    makes = plain.attributes["make"].map(dict(zip(("A4", "A8", "B8", "C12"), [*UNITS[2::-1], TAG], strict=True)))
    modes = np.where(np.array(plain.modes) == "surface", mode, TAG)
    awkward = plain.with_facts(attributes={make: makes.to_numpy(dtype=object)}, modes=modes)
    awkward = replace(
        awkward,
        signals=tuple(f"{name[:4]}{SIGNAL}" if "read" not in name else CONDITION for name in plain.signals),
        starts=None,
        time_unit=TIME_UNIT,
    )
    store = Store(tmp_path / "store.duckdb")
    with store.write() as db:
        fleet = add_records(db, "Disks", Records.from_fleet(awkward), "disks.csv").fleet.id
    editing.configure(store, fleet, Settings("hazard"))
    analyze(store, fleet)
    tab = visit(serve(store.path)).open()
    assert make in tab.text
    assert {row[make] for row in tab.select("Filter", f"{make}: {UNITS[0]}").table} == {UNITS[0]}
    assert_nothing_interpreted(tab)
    assert f"{make}: {UNITS[0]}" in tab.open_row(0, "What moves its risk").text
    assert f"the likeliest mode is {mode}" in tab.text
    assert_nothing_interpreted(tab)
    for title in ("Signals", "Leaderboard", "Reports", "Reliability"):
        assert_nothing_interpreted(tab.go(title))
    for title, words in (("By group", make), ("By failure mode", mode)):
        assert words in tab.tab(title).text
        assert_nothing_interpreted(tab)
