"""Fifty kills at random moments, and a full disk. The store is then as before or as after, with all it acknowledged."""

import multiprocessing
import random
import signal
import time
from contextlib import suppress

import duckdb
import numpy as np
import pytest

from prognostics.ingest import Records
from prognostics.simulate import compressor_fleet
from prognostics.store import Store, changes, fleets, jobs, readings, results, schema, upkeep
from prognostics.workflows.analysing import backtests
from prognostics.workflows.analysing.agenda import is_current
from prognostics.workflows.analysing.jobs import bring_up_to_date
from prognostics.workflows.data.importing import add_records
from tests.store import victims
from tests.store.fixture import contents, unpack

pytestmark = pytest.mark.long

PATIENCE = 600
PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(["prognostics.workflows.analysing.jobs", "prognostics.workflows.data.editing"])


def start(victim, *arguments):
    ours, theirs = PROCESSES.Pipe()
    (process := PROCESSES.Process(target=victim, args=(theirs, *arguments), daemon=True)).start()
    theirs.close()
    return process, ours


def receive(pipe):
    assert pipe.poll(PATIENCE)
    return pipe.recv()


def kill_midway(chance, victim, *arguments, timed=None):
    """Times the victim's second step, and kills it that far or less into its third. Returns its last word.

    A list given as `timed` keeps that time, so that later victims can be killed in their second step.
    """
    (process, pipe), timed = start(victim, *arguments), [] if timed is None else timed
    try:
        last = receive(pipe)
        if not timed:
            started, last = time.monotonic(), receive(pipe)
            timed.append(time.monotonic() - started)
        time.sleep(chance.uniform(0, 1.1) * timed[0])
    finally:
        process.kill()
        process.join()
    assert process.exitcode == -signal.SIGKILL
    with suppress(EOFError):
        while True:
            last = pipe.recv()
    return last


def imported_steps(path):
    """How many steps' readings the store holds, once it is known to hold exactly those, and to say so everywhere."""
    with Store(path).read() as db:
        fleet = fleets.get(db, "plant")
        found, lives, listed = readings.records(db, fleet), readings.lives(db, fleet), changes.listed(db, fleet)
    steps = len(found.times) // len(victims.batch(0).times)
    assert np.array_equal(found.values, victims.batch(0, steps).values)
    assert lives["readings"].sum() == sum(change.counts["added"] for change in listed) == len(found.times)
    assert fleet.data_version == len(listed)
    return steps


def test_25_kills_during_imports(tmp_path):
    chance, path, steps, timed = random.Random(0), tmp_path / "store.duckdb", 0, []
    for _ in range(25):
        acknowledged = kill_midway(chance, victims.keep_importing, path, steps, timed=timed)
        steps = imported_steps(path)
        assert steps in (acknowledged, acknowledged + 1)


def test_12_kills_during_analyses(tmp_path):
    chance, store, states, seed, timed = random.Random(1), Store(tmp_path / "store.duckdb"), [], 0, []
    with store.write() as db:
        fleet = add_records(db, "plant", Records.from_fleet(compressor_fleet(4, 0, 3)), "test").fleet
    for _ in range(12):
        acknowledged = kill_midway(chance, victims.keep_analysing, store.path, fleet.id, seed + 2, timed=timed)
        with Store(store.path).read() as db:
            shown = results.shown(db, fleet.id)
            seed = shown.settings["seed"]
            assert seed in (acknowledged, acknowledged + 1)
            assert shown.finished_at
            assert results.forecast(db, fleet.id, shown.forecast_key("weibull")).answered.sum() == 3
            assert len(results.units(db, shown.id)) == 7
            assert backtests.load(db, fleet.id, shown).trials["weibull"].failures == 4
            states.append(jobs.latest(db, store.workspace, fleet.id).state)
    assert {"interrupted"} <= set(states) <= {"interrupted", "finished"}
    bring_up_to_date(store, fleet.id)
    with store.read() as db:
        assert is_current(fleets.get(db, fleet.id), results.shown(db, fleet.id))


def test_13_kills_during_migrations(tmp_path_factory, monkeypatch):
    chance = random.Random(2)
    monkeypatch.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, victims.LONG_MIGRATION))
    for _ in range(13):
        paths, (expected, *_) = zip(*(unpack(1, tmp_path_factory.mktemp("old")) for _ in range(3)), strict=True)
        acknowledged, path = kill_midway(chance, victims.keep_migrating, paths), paths[-1]
        with duckdb.connect(path) as db:
            authors = {author for (author,) in db.execute("SELECT author FROM notes").fetchall()}
            state = upkeep.version(db), {"announced", "ballast"} & upkeep.tables(db), authors
        backups = list(path.parent.glob("*.backups/*.duckdb"))
        if acknowledged == 3 or state != (1, set(), {""}):
            assert state == (len(schema.MIGRATIONS), {"announced", "ballast"}, {"migrated"})
            assert backups
        for each in (path, *backups):
            assert contents(Store(each)) == expected


@pytest.mark.parametrize("steps", [2, 400], ids=["through the log", "straight to the file"])
def test_a_write_that_fails_as_on_a_full_disk(tmp_path, steps):
    answers = []
    for room in (1, 2**12, 2**16, 2**20, 2**22, 2**23, 2**26):
        store = Store(tmp_path / f"{room}.duckdb")
        with store.write() as db:
            add_records(db, "plant", victims.batch(0), "test")
        process, pipe = start(victims.import_on_a_full_disk, store.path, steps, room)
        answers.append(receive(pipe))
        process.join()
        assert answers[-1] == "stored" or "free space" in answers[-1]
        assert imported_steps(store.path) == 1 + steps * (answers[-1] == "stored")
    assert answers[0] != answers[-1] == "stored"
