"""How long a user waits: for a command that reads the store, for the demo, and for a page. All by the wall clock."""

import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from prognostics.workflows.analysing import precompiling
from prognostics.workflows.data.demo import DEMOS
from tests.benchmarks import scale
from tests.benchmarks.harness import in_seconds, in_yardsticks, threads

READING_SECONDS = 30


def store_command(run):
    with tempfile.TemporaryDirectory() as scratch, threads(2):
        folder, name = Path(scratch), DEMOS["compressors"].name
        scale.measure(folder, "demo", "compressors")
        if not run.tiny:
            scale.measure(folder, "analyze", name)

        def seconds(*words):
            return run.time(lambda: scale.measure(folder, *words), time.perf_counter)[1]

        listing, others = seconds("fleets"), {"changes": (), "export": ("--out", "fleet.csv")}
        others |= run.size({"plan": (), "report": ("--out", "report.csv")}, {})
        note = ", ".join(f"`{command}` {seconds(command, name, *more):.2g} s" for command, more in others.items())
    yield in_yardsticks(run, "`prognostics fleets`, which only reads the store", listing, 0.15, 0.1, note)


def demo_click(run):
    """At the tiny size the cache is the usual one, and the demo one that needs no `auto`."""
    demo = run.size("compressors", "resistors")
    for pause in run.size((0, READING_SECONDS), (0,)):
        with tempfile.TemporaryDirectory() as scratch, threads(2):
            cold = {"NUMBA_CACHE_DIR": str(Path(scratch, "numba")), precompiling.VARIABLE: "1"}
            with scale.visiting(Path(scratch), run.size(cold, {})) as (_, tab):
                tab.open()
                time.sleep(pause)
                clicked = time.monotonic()
                tab.button(f"Try the {demo} demo").click()
                tab.page.get_by_text("First in line").first.wait_for()
                first = time.monotonic() - clicked
                # The page says this only of a finished analysis.
                tab.page.get_by_text("Forecast by").first.wait_for(timeout=600_000)
                final = time.monotonic() - clicked
        when = f"after {pause} s on the welcome page" if pause else "at once"
        work = f"Click on the demo {when}, to final forecasts, empty numba cache"
        yield in_yardsticks(run, work, final, 4, 2, f"First forecasts after {first:.2g} s")


def pages(run):
    units = run.size(10_000, 30)
    with tempfile.TemporaryDirectory() as scratch, threads(2):
        scale.make_files(folder := Path(scratch), units, run.size(600, 60))
        imported = scale.measure(folder, "import", "plant", "fleet.csv")
        analysed = scale.measure(folder, "analyze", "plant", "--method", run.size("auto", "general-path"))
        with scale.visiting(folder) as (_, tab):
            waits = page_waits(tab, run.size(scale.PAGES, ("Unit", "Fleet")), run.size(3, 1))
    note = ", ".join(f"{page} {seconds:.2f} s" for page, seconds in waits.items())
    note += f". Its import: {imported}. Its analysis: {analysed}"
    slowest = float(max(waits.values()))
    yield in_seconds(f"The slowest page again, or another unit, on {units:,} units", slowest, 1, 0.5, note)


def page_waits(tab, titles, rounds):
    """Each page's median time after its first visit, and that of a unit that was not shown before."""
    tab.open()
    visits = [[scale.drawing_time(tab, partial(tab.go, title)) for title in titles] for _ in range(1 + rounds)]
    waits = dict(zip(titles, np.median(visits[1:], axis=0), strict=True))
    tab.go("Unit")
    others = [scale.drawing_time(tab, scale.offer_unit(tab, 1 + place)) for place in range(rounds)]
    return waits | {"another unit": np.median(others)}
