"""A command's time is mostly that of its imports, so each may load only the libraries that it uses."""

import subprocess
import sys

import pytest

from prognostics.ingest import Records
from prognostics.simulate import compressor_fleet
from prognostics.store import Store
from prognostics.workflows.analysing import jobs
from prognostics.workflows.analysing.settings import Settings
from prognostics.workflows.data import editing
from prognostics.workflows.data.importing import add_records

UNUSED_IN_READING = {"sklearn", "matplotlib", "typst"}
UNUSED_IN_EXPORTING = UNUSED_IN_READING | {"numba", "scipy"}
UNUSED_IN_LISTING = UNUSED_IN_EXPORTING | {"numpy", "pandas", "pyarrow"}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    store = Store(tmp_path_factory.mktemp("imports") / "store.duckdb")
    with store.write() as db:
        fleet = add_records(db, "plant", Records.from_fleet(compressor_fleet(8, 0, 3)), "first.csv").fleet.id
    editing.configure(store, fleet, Settings("weibull"))
    jobs.bring_up_to_date(store, fleet)
    return store


@pytest.mark.long
@pytest.mark.parametrize(
    ("command", "answer", "unused"),
    [
        ("fleets", "current", UNUSED_IN_LISTING),
        ("changes plant", "first.csv", UNUSED_IN_LISTING),
        ("export plant --out plant.csv", "Wrote", UNUSED_IN_EXPORTING),
        ("report plant --out report.csv", "Wrote", UNUSED_IN_READING),
        ("plan plant", "unit,", UNUSED_IN_READING),
    ],
)
def test_a_command_that_reads_the_store_loads_nothing_that_it_does_not_use(store, tmp_path, command, answer, unused):
    code = "import sys, atexit; atexit.register(lambda: print(*sys.modules)); from prognostics.cli import main; main()"
    words = [sys.executable, "-c", code, *command.split(), "--store", store.path]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=True)
    *printed, modules = done.stdout.splitlines()
    assert answer in "".join([*printed, done.stderr])
    assert "duckdb" in modules.split()
    assert not unused & set(modules.split())
