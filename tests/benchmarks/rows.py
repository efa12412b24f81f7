"""Each row takes a `Run`, and yields one result or several: of `Wait` in `ANSWERS`, and of `Result` in `PEERS`."""

import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import prognostics as pg
from tests.benchmarks import (
    answers,
    compiling,
    cores,
    filters,
    paths,
    reading,
    sampling,
    scheduling,
    similarity,
    waiting,
)
from tests.benchmarks.harness import Result, agree, threads


def read_file(run):
    rows = run.size(1_000_000, 2000)
    with tempfile.TemporaryDirectory() as folder, threads(2):
        reading.write_fleet(path := Path(folder, "fleet.csv"), rows)
        fleet, ours = run.time_compiled(lambda: pg.read_fleet(path), perf_counter)
        _, theirs = run.time_compiled(lambda: reading.duckdb_read(path), perf_counter)
    agreement = agree("rows read and written", abs(len(fleet.times) - rows), 0)
    yield Result(f"Reading {rows:,} rows, two cores", "DuckDB, told the types", ours, theirs, 1 / 3, agreement)


def scale(run):
    """It has no peer, and prints a table of its own."""
    tiny = ["30x60", "--method", "general-path", "--only", "store", "partitions"]
    command = [sys.executable, "-m", "tests.benchmarks.scale", *run.size([], tiny)]
    subprocess.run(command, check=True, cwd=Path(__file__).parents[2])
    yield from ()


ANSWERS = {
    "small-fleets": answers.small_fleets,
    "engines": answers.engines,
    "disks": answers.disks,
    "demo-click": waiting.demo_click,
    "store-command": waiting.store_command,
    "tests": answers.everyday_tests,
    "pages": waiting.pages,
}
PEERS = {
    "mcmc": sampling.mcmc,
    "particles": filters.particle_filter,
    "prognosis": filters.prognosis,
    "unscented": filters.unscented,
    "path": paths.bayesian_path,
    "similarity": similarity.search,
    "threads": cores.two_threads,
    "reading": read_file,
    "schedule": scheduling.schedule,
    "vectorised": compiling.vectorised,
    "first-run": compiling.first_run,
}
USUAL = ANSWERS | PEERS
ROWS = USUAL | {"scale": scale}
"""`scale` takes longer than all the others together, so it runs only when named."""
