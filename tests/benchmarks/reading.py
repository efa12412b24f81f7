"""Reading against DuckDB's typed read of the same clean file: python -m tests.benchmarks.reading [ROWS]"""

import sys
import tempfile
import time
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
from pyarrow import csv

from prognostics.ingest import read_fleet

SIGNALS = [f"sensor_{number}" for number in range(1, 25)]
READINGS_PER_UNIT = 500


def write_fleet(path, rows):
    random = np.random.default_rng(0)
    with path.open("wb") as file:
        for start in range(0, rows, 100_000):
            row = np.arange(start, min(rows, start + 100_000))
            columns = {"unit": row // READINGS_PER_UNIT + 1, "time": row % READINGS_PER_UNIT + 1}
            columns |= {name: random.normal(500, 5, len(row)).round(3) for name in SIGNALS}
            csv.write_csv(pa.table(columns), file, csv.WriteOptions(include_header=start == 0))


def duckdb_read(path):
    types = {"unit": "VARCHAR", "time": "DOUBLE"} | dict.fromkeys(SIGNALS, "DOUBLE")
    # Its quickest way: in any order, and into Arrow rather than into a table of its own.
    with duckdb.connect(config={"preserve_insertion_order": False}) as db:
        db.read_csv(str(path), header=True, columns=types, auto_detect=False).to_arrow_table()


def best_times(task, path):
    """The least wall time and the least processor time of three runs."""
    runs = []
    for _ in range(3):
        wall, processor = time.perf_counter(), time.process_time()
        task(path)
        runs.append((time.perf_counter() - wall, time.process_time() - processor))
    return np.min(runs, axis=0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        fleet_file = Path(folder, "fleet.csv")
        write_fleet(fleet_file, int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
        ours, theirs = best_times(read_fleet, fleet_file), best_times(duckdb_read, fleet_file)
    for clock, our_time, their_time in zip(("wall", "processor"), ours, theirs, strict=True):
        print(f"{clock:9}  read_fleet {our_time:.2f} s  DuckDB {their_time:.2f} s  ratio {our_time / their_time:.2f}")
    sys.exit(bool(ours[0] >= 3 * theirs[0]))
