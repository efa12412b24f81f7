"""Time and memory as a fleet grows: python -m tests.benchmarks.scale [UNITSxREADINGS...]

Each step is the real command in a process of its own. Times are CPU seconds, and memory is the peak resident size.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from tests.benchmarks.harness import Unavailable

SIGNALS, ROWS_PER_PARTITION = 24, 300_000
COMMAND = [sys.executable, "-c", "from prognostics.cli import main; main()"]
PAGES = ("Unit", "Planning", "Leaderboard", "Reliability", "Signals", "Reports", "Data", "Settings", "Fleet")


@dataclass(frozen=True)
class Cost:
    cpu: float
    wall: float
    gigabytes: float

    def __str__(self):
        return f"{self.cpu:.3g} s ({self.wall:.3g} s by the clock), {self.gigabytes:.2f} GB"


def simulate(folder, units, readings):
    """Half the units have failed. A day later, a tenth of those that run are read once more."""
    random = np.random.default_rng(0)
    drifts = random.normal(0, 4, SIGNALS) * (np.arange(SIGNALS) % 3 > 0)
    failed = np.arange(units) % 2 == 0
    lives = random.lognormal(0, 0.2, units)
    seen = lives * np.where(failed, 1, random.uniform(0.2, 0.95, units))
    lives, counts = lives * readings / seen.mean(), np.round(seen * readings / seen.mean()).astype(int)

    def table(owners, ages):
        wear = np.expm1(4 * ages / lives[owners]) / np.expm1(4)
        values = np.round(100 + np.outer(drifts, wear) + random.normal(size=(SIGNALS, len(ages))), 2)
        keys = {"unit": owners + 1, "cycle": ages, "status": np.where(failed[owners], "failed", "running")}
        return pa.table(keys | {f"sensor_{number + 1}": column for number, column in enumerate(values)})

    touched = np.flatnonzero(~failed)[::10]
    csv.write_csv(day := table(touched, counts[touched] + 1), folder / "day.csv")
    (folder / "partitions").mkdir()
    with csv.CSVWriter(folder / "fleet.csv", day.schema) as writer:
        for number, part in enumerate(np.array_split(np.arange(units), counts.sum() // ROWS_PER_PARTITION + 1)):
            rows = table(np.repeat(part, counts[part]), np.concatenate([np.arange(1, n + 1) for n in counts[part]]))
            writer.write_table(rows)
            parquet.write_table(rows, folder / "partitions" / f"{number:04}.parquet")


def make_files(folder, units, readings):
    """In another process, because a child's peak memory starts from its parent's."""
    with ProcessPoolExecutor(1) as pool:
        pool.submit(simulate, folder, units, readings).result()


def measure(folder, *arguments, command=COMMAND, env=None):
    started, env = time.monotonic(), os.environ | {"PROGNOSTICS_STORE": str(folder / "store.duckdb")} | (env or {})
    with (folder / "log").open("w") as log:
        process = subprocess.Popen([*command, *map(str, arguments)], stdout=log, stderr=log, cwd=folder, env=env)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = status
    if status:
        raise SystemExit(f"{arguments} failed:\n{(folder / 'log').read_text()}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(usage.ru_utime + usage.ru_stime, time.monotonic() - started, peak / 1e9)


def steps(folder, method):
    yield "Import", measure(folder, "import", "plant", "fleet.csv")
    yield "Analyse", measure(folder, "analyze", "plant", "--method", method)
    yield "Import a day", measure(folder, "import", "plant", "day.csv")
    yield "Analyse that day", measure(folder, "analyze", "plant")
    assert "Fitting" not in (folder / "log").read_text(), "A day's readings caused a refit."


def partition_cost(folder, method):
    """CPU seconds to fit on a sample, and then per running unit to read, forecast and write."""
    program = f"""
import json, time, prognostics as pg
from prognostics.partitions import Partitions
source = Partitions("partitions", time="cycle", status="status")
start, model = time.process_time(), pg.fit(source.sample(), "{method}")
fitted, count = time.process_time(), source.predict(model, "forecasts")
print(json.dumps([fitted - start, (time.process_time() - fitted) / count]))"""
    shutil.rmtree(folder / "forecasts", ignore_errors=True)
    cost = measure(folder, command=[sys.executable, "-c", program])
    fit, each = json.loads((folder / "log").read_text().splitlines()[-1])
    return f"{fit:.3g} s to sample and fit, then {1e3 * each:.3g} ms a running unit, {cost.gigabytes:.2f} GB"


@contextmanager
def visiting(folder, env=None):
    """A server on the folder's store, and a tab in Chromium."""
    from playwright.sync_api import sync_playwright

    from tests.browser.harness import Server, Tab

    if not (chromium := os.environ.get("PROGNOSTICS_CHROMIUM") or shutil.which("chromium")):
        raise Unavailable("Needs Chromium: put it on the PATH, or name it in PROGNOSTICS_CHROMIUM.")
    flags = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-gpu"]
    server = Server(folder / "store.duckdb", env=env)
    try:
        with sync_playwright() as playwright:
            yield server, Tab(playwright.chromium.launch(executable_path=chromium, args=flags), server.url)
    finally:
        server.stop()


def drawing_time(tab, act):
    """By the browser's clock: from the click that `act` makes, or the page's loading, until the page is still."""
    tab.page.evaluate("addEventListener('pointerdown', event => window.pressed = event.timeStamp, true)")
    act()
    return tab.page.evaluate("window.calmSince - (window.pressed ?? 0)") / 1000


def offer_unit(tab, place):
    """Opens the Unit page's list, and returns the act of picking the unit at this place in it."""
    tab.page.get_by_role("combobox", name="Unit").first.click()
    option = tab.page.get_by_role("option").nth(place)
    option.wait_for()
    return lambda: (option.click(), tab.settle())


def browse(folder):
    """Each page's time to show in Chromium, on the server's first visit and on its second."""
    import psutil

    with visiting(folder) as (server, tab):
        process = psutil.Process(server.process.pid)

        def timed(act):
            cpu = sum(process.cpu_times()[:2])
            return f"{drawing_time(tab, act):.2f} s (server {sum(process.cpu_times()[:2]) - cpu:.2f})"

        yield "First page after a start", timed(tab.open)
        rounds = [[timed(lambda page=page: tab.go(page)) for page in PAGES] for _ in range(2)]
        for page, first, second in zip(PAGES, *rounds, strict=True):
            yield f"{page} page", f"{first}, then {second}"
        tab.go("Unit")
        yield "Another unit", ", ".join(timed(offer_unit(tab, place)) for place in (1, 2, 3))
        status = Path(f"/proc/{process.pid}/status")
        peak = int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 if status.exists() else 0
        yield "The server's memory", f"{max(peak, process.memory_info().rss) / 1e9:.2f} GB"


def start_up(folder, method):
    yield "--help", min((measure(folder, "--help") for _ in range(5)), key=lambda cost: cost.wall)
    make_files(folder, 60, 100)
    command = ("predict", "--history", "fleet.csv", "--method", method)
    cold, warm = (measure(folder, *command, env={"NUMBA_CACHE_DIR": str(folder / "numba")}) for _ in range(2))
    yield "Compiling, on the first run", f"{cold.cpu - warm.cpu:.3g} s"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", default=["1000x600", "10000x600", "1000x6000"], metavar="UNITSxREADINGS")
    parser.add_argument("--method", default="auto")
    parts = ["start", "store", "browser", "partitions"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts, help="browser needs store.")
    parser.add_argument("--keep", type=Path, help="Work in this folder and leave it, in place of a temporary one.")
    given, first = parser.parse_args(), {}

    def show(size, what, cost):
        base = first.setdefault(what, cost)
        grown = isinstance(cost, Cost) and base is not cost
        ratios = f"{cost.cpu / base.cpu:.1f}x time, {cost.gigabytes / base.gigabytes:.1f}x memory" if grown else ""
        print(f"| {size} | {what} | {cost} | {ratios} |", flush=True)

    print(f"| Fleet | Step | Cost | Against the first fleet |\n|{'---|' * 4}")
    with tempfile.TemporaryDirectory() as scratch:
        for what, cost in start_up(Path(scratch), given.method) if "start" in given.only else ():
            show("", what, cost)
        for size in given.sizes:
            if not (folder := (given.keep or Path(scratch)).absolute() / size).exists():
                folder.mkdir(parents=True)
                make_files(folder, *map(int, size.split("x")))
            for what, cost in steps(folder, given.method) if "store" in given.only else ():
                show(size, what, cost)
            for what, cost in browse(folder) if "browser" in given.only else ():
                show(size, what, cost)
            if "partitions" in given.only:
                show(size, "Partitions", partition_cost(folder, given.method))


if __name__ == "__main__":
    main()
