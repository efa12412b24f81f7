"""How long `auto` and the tests take, on two cores and by the wall clock."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
from sklearn.metrics import roc_auc_score

import prognostics as pg
from prognostics.simulate.demo import compressor_fleet, with_troubles
from tests.benchmarks.accuracy import IN_SERVICE, landmarks, service_fleets
from tests.benchmarks.harness import RUL_CAP, Disagreement, dataset, in_yardsticks, threads, turbofans

ROOT = Path(__file__).parents[2]
SURVIVORS = 5000
TINY_SUITE = "import pytest\ndef test_quick(): pass\n@pytest.mark.long\ndef test_slow(): pass\n"


def fit(run, history, stand_in="rbf-network"):
    """With `--tiny`, `auto` has one quick method to choose."""
    return pg.fit(history, options=run.size(None, {"methods": [stand_in]}))


def wait_for(run, task):
    """Each fleet calls on other kernels, so the whole task is run once beforehand."""
    with threads(2):
        return (run.time if run.tiny else run.time_compiled)(task, perf_counter)


def require(holds, note):
    """A quick answer that is wrong gets no time."""
    if not holds:
        raise Disagreement(f"The answer is too poor to time: {note}.")
    return note


def own_running_units(run, work, load, reach, aim):
    def forecast():
        fleet = load()
        return fit(run, fleet).predict(fleet.take(fleet.has_status("running")))

    found, seconds = wait_for(run, forecast)
    note = require(found.answered.all(), f"{found.answered.sum()} of {len(found.units)} running units forecast")
    return in_yardsticks(run, work, seconds, reach, aim, note)


def small_fleets(run):
    sample, demo = ROOT / "data" / "tidy.csv", run.size((), (14, 0, 6))
    yield own_running_units(run, "`auto` on `data/tidy.csv`", lambda: pg.read_fleet(sample), 0.6, 0.3)
    yield own_running_units(
        run, "`auto` on the compressors demo", lambda: with_troubles(compressor_fleet(*demo)), 1.5, 0.8
    )


def engines(run):
    train, test, truth = (turbofans(f"{part}_FD004") for part in ("train", "test", "RUL"))

    def forecast():
        history = pg.read_fleet(train, status="failed").take(range(run.size(249, 14)))
        return fit(run, history).predict(pg.read_fleet(test)).mean(cap=RUL_CAP)

    found, seconds = wait_for(run, forecast)
    error = np.sqrt(np.mean(np.square(found - np.minimum(np.loadtxt(truth), RUL_CAP))))
    note = require(error < run.size(15, 35), f"capped RMSE {error:.1f} cycles")
    yield in_yardsticks(run, "`auto` on FD004, files to forecasts", seconds, 3.5, 2, note)


def disks(run):
    """The held-out disks are forecast at every landmark that a failure followed, and at a sample of those outlasted."""
    data, (within, first) = dataset("service", "disks_lives.csv.gz").parents[1], IN_SERVICE["disks"]
    history, unseen = (run.size(fleet, fleet.take(range(0, len(fleet), 30))) for fleet in service_fleets(data, "disks"))
    ages = landmarks(unseen, first, within)
    owners = np.repeat(range(len(unseen)), [len(ages.get(unit, ())) for unit in unseen.units])
    ages = np.concatenate(list(ages.values()))
    outlasted = unseen.ends[owners] - ages > within
    asked = ~outlasted & unseen.failed[owners]
    asked[np.random.default_rng(0).permutation(np.flatnonzero(outlasted))[:SURVIVORS]] = True
    at = {unseen.units[owner]: ages[asked & (owners == owner)] for owner in np.unique(owners[asked])}
    risks, seconds = wait_for(run, lambda: fit(run, history, "hazard").predict(unseen, at).failure_probability(within))
    auc = roc_auc_score(~outlasted[asked], risks)
    note = f"learns from {len(history):,} lives; {len(risks):,} forecasts, with an AUC of {auc:.2f}"
    yield in_yardsticks(run, "`auto` on Backblaze's disks", seconds, 3, 1.5, require(auc > run.size(0.8, 0.6), note))


def everyday_tests(run):
    """Run once. Marking a test `long` shortens this row without speeding anything up, so the note counts those."""
    unlimited = {name: value for name, value in os.environ.items() if name != "PROGNOSTICS_WORKERS"}

    def pytest(*arguments):
        command = [sys.executable, "-m", "pytest", "--quiet", *arguments]
        done = subprocess.run(command, cwd=ROOT, env=unlimited, capture_output=True, text=True)
        require(done.returncode == 0, f"pytest ended with\n{(done.stdout + done.stderr)[-2000:]}")
        return done.stdout

    with tempfile.TemporaryDirectory() as folder:
        (stand_in := Path(folder, "test_tiny.py")).write_text(TINY_SUITE)
        suite = run.size([], ["-c", "pyproject.toml", "--rootdir", folder, stand_in])
        chosen, written = map(int, re.search(r"(\d+)/(\d+) tests collected", pytest("--collect-only", *suite)).groups())
        start = perf_counter()
        skipped = re.search(r"(\d+) skipped", pytest(*suite))
        seconds = perf_counter() - start
    skips = int(skipped[1]) if skipped else 0
    note = f"{chosen - skips:,} run, {skips:,} skipped, {written - chosen:,} left out as `long`"
    yield in_yardsticks(run, "The README's test command", seconds, 25, 15, note)
