"""Eight visitors and two command-line writers on one store, for a minute."""

import io
import re
import subprocess
import sys
import time

import pandas as pd
import pytest
from playwright.sync_api import expect

import prognostics as pg
from prognostics.decisions.foresight import Foresight
from prognostics.ingest import Records
from prognostics.life import Lifetimes
from prognostics.simulate import compressor_fleet
from prognostics.store import Store, fleets, readings
from prognostics.workflows.analysing import jobs
from prognostics.workflows.analysing.settings import Settings
from prognostics.workflows.data import editing
from prognostics.workflows.data.importing import add_records
from tests.browser.harness import PATIENCE

pytestmark = pytest.mark.long

START, READINGS_EACH, SECONDS = compressor_fleet(6, 0, 2), 10, 60
PAGES = ("Fleet", "Unit", "Reliability", "Data")

# Each round is a nightly job: it imports one new unit, notes that the store acknowledged it, and analyses.
WRITER = f"""
import itertools, pathlib, sys, time
from prognostics.cli import main

def run(*arguments):
    try:
        main([*arguments, "--store", "store.duckdb"])
    except SystemExit as stopped:
        assert not stopped.code

# Every import redraws all the pages. On a slow machine, visitors who wait for a calm page would never end their turn.
deadline = time.monotonic() + {1.5 * SECONDS}
for number in itertools.count():
    unit = f"{{sys.argv[1]}}{{number}}"
    rows = (f"{{unit}},{{age * (number + 1)}},{{2 + age / 100}}" for age in range(1, {READINGS_EACH + 1}))
    pathlib.Path(f"{{unit}}.csv").write_text("\\n".join(["unit,time,vibration_mm_s", *rows]))
    run("import", "plant", f"{{unit}}.csv")
    pathlib.Path(f"{{unit}}.stored").touch()
    run("analyze", "plant")
    if pathlib.Path("stop").exists() or time.monotonic() > deadline:
        break
    time.sleep(2)
"""


def check(tab, page, acknowledged):
    """What a page says must be a state that the store was in, and no older than what it had acknowledged."""
    text = tab.settle().text
    assert not tab.page.get_by_test_id("stAlertContentError").count(), text
    assert "interrupted" not in text
    if page == "Data":
        units, rows = (int(re.search(rf"([\d,]+) {noun}", text)[1].replace(",", "")) for noun in ("units", "readings"))
        assert rows == len(START.times) + READINGS_EACH * (units - len(START))
        assert units >= len(START) + acknowledged
    if page == "Fleet":
        assert int(re.search(r"Units running\s+(\d+)", text)[1]) >= 2 + acknowledged


def test_eight_visitors_and_two_writers(tmp_path, serve, visit):
    store = Store(tmp_path / "store.duckdb")
    with store.write() as db:
        fleet = add_records(db, "plant", Records.from_fleet(START), "test").fleet
    editing.configure(store, fleet.id, Settings("weibull", survivors="never"))
    jobs.bring_up_to_date(store, fleet.id)
    server = serve(store.path)
    tabs = [visit(server).open(PAGES[(number - 1) % len(PAGES)].lower()) for number in range(8)]

    logs = [tmp_path / f"{name}.log" for name in "AB"]
    writers = []
    for log in logs:
        with log.open("wb") as file:
            writers.append(subprocess.Popen([sys.executable, "-c", WRITER, log.stem], cwd=tmp_path, stderr=file))
    try:
        deadline, turn = time.monotonic() + SECONDS, 0
        while time.monotonic() < deadline or turn < 2:
            acknowledged = len(list(tmp_path.glob("*.stored")))
            pages = [PAGES[(number + turn) % len(PAGES)] for number in range(len(tabs))]
            for tab, page in zip(tabs, pages, strict=True):
                tab.set_out_for(page)
            for tab, page in zip(tabs, pages, strict=True):
                tab.arrive_at(page)
                expect(tab.page.get_by_role("heading", name=page, exact=True, level=1)).to_be_visible()
                check(tab, page, acknowledged)
            turn += 1
    finally:
        (tmp_path / "stop").touch()
        codes = [writer.wait(PATIENCE) for writer in writers]
    assert codes == [0, 0], [log.read_text() for log in logs]
    assert not any("Traceback" in log.read_text() for log in logs)

    added = {path.stem for path in tmp_path.glob("*.stored")}
    with store.read() as db:
        fleet = fleets.get(db, fleet.id)
        stored = readings.load(db, fleet, readings.lives(db, fleet))
    assert set(stored.units) == {*START.units, *added}

    # A page that is left open takes up the last night's work by itself.
    watcher = tabs[pages.index("Fleet")]
    expect(watcher.page.get_by_test_id("stMetricValue").first).to_have_text(str(2 + len(added)))
    forecast = pg.fit(START.take(START.failed), "weibull").predict(stored.take(~stored.failed))
    # The writers' units grow older with each round, so on a fast machine some are too old to be dated.
    expected = Foresight(Lifetimes.of(stored)).table(forecast, horizon=1)
    columns = ["unit", "age", "rul_p05", "rul_p50", "rul_p95"]
    expect(watcher.page.get_by_text(re.compile("Analysing:|stale|no forecast:"))).to_have_count(0)
    shown = pd.read_csv(io.BytesIO(watcher.settle().download("Download CSV")))
    pd.testing.assert_frame_equal(shown[columns], expected[columns], check_dtype=False)

    # A long import holds the store. A page waits for it, and then shows what it brought.
    with store.write() as db:
        add_records(db, "plant", Records.from_fleet(START.take([0])).renamed({START.units[0]: "late"}), "test")
        watcher.set_out_for("Data")
        time.sleep(5)
    watcher.arrive_at("Data").see(f"{len(stored) + 1} units")
    assert not watcher.page.get_by_test_id("stAlertContentError").count()
