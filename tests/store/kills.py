"""SIGKILL at random moments: python -m tests.store.kills 1000

After each kill the store must be as it was before the step or after it, with all that it had acknowledged. Each kind of
work counts where its kills fell, to show that they hit more than one moment.
"""

import argparse
import multiprocessing
import random
import shutil
import signal
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import duckdb
import numpy as np

from prognostics.ingest import Records
from prognostics.simulate import compressor_fleet
from prognostics.store import Store, changes, fleets, issued, jobs, notes, readings, results, schema, upkeep
from prognostics.store.file import log_of
from prognostics.workflows.analysing import backtests
from prognostics.workflows.analysing.jobs import bring_up_to_date
from prognostics.workflows.analysing.standing import is_current
from prognostics.workflows.data.importing import add_records
from tests.store import victims
from tests.store.fixture import contents, unpack

PATIENCE = 600
PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(["prognostics.workflows.analysing.jobs", "prognostics.workflows.data.editing"])
KILLS_PER_STORE = 25


def start(victim, *arguments):
    ours, theirs = PROCESSES.Pipe()
    (process := PROCESSES.Process(target=victim, args=(theirs, *arguments), daemon=True)).start()
    theirs.close()
    return process, ours


def receive(pipe):
    assert pipe.poll(PATIENCE)
    return pipe.recv()


class Killer:
    """Kills each victim up to about a step's time after a step. Every fifth is timed anew, as the pace changes.

    Commits take little of that time, so every second kill then waits for a log to appear in the folder.
    """

    def __init__(self, chance, folder):
        self.chance, self.folder, self.kills, self.seconds = chance, folder, 0, 0.0

    def __call__(self, victim, *arguments):
        """The victim's last word."""
        process, pipe = start(victim, *arguments)
        with pipe:
            try:
                last = receive(pipe)
                if self.kills % 5 == 0:
                    started, last = time.monotonic(), receive(pipe)
                    self.seconds = time.monotonic() - started
                time.sleep(self.chance.uniform(0, 1.2) * self.seconds)
                if self.kills % 2:
                    self._wait_for_a_commit()
            finally:
                process.kill()
                process.join()
            assert process.exitcode == -signal.SIGKILL
            self.kills += 1
            with suppress(EOFError):
                while True:
                    last = pipe.recv()
        return last

    def _wait_for_a_commit(self):
        deadline = time.monotonic() + 2 * self.seconds
        while time.monotonic() < deadline and not any(self.folder.glob("**/store.duckdb.wal")):
            time.sleep(0.0005)
        time.sleep(self.chance.uniform(0, 0.02))


def imported_steps(path):
    """How many steps' readings the store holds, once it is known to hold exactly those, and to say so everywhere."""
    with Store(path).read() as db:
        fleet = fleets.get(db, "plant")
        found, lives, listed = readings.records(db, fleet), readings.lives(db, fleet), changes.listed(db, fleet)
    steps = len(found.times) // len(victims.batch(0).times)
    assert np.array_equal(found.values, victims.as_known(0, steps).values, equal_nan=True)
    assert lives["readings"].sum() == sum(change.counts["added"] for change in listed) == len(found.times)
    assert fleet.data_version == len(listed)
    return steps


def during_imports(folder, kills, chance):
    kill, path, steps, fell = Killer(chance, folder), folder / "store.duckdb", 0, Counter()
    for _ in range(kills):
        acknowledged = kill(victims.keep_importing, path, steps)
        logged, steps = log_of(path).exists(), imported_steps(path)
        assert steps in (acknowledged, acknowledged + 1)
        fell["with a log to replay" if logged else "after the commit" if steps > acknowledged else "before it"] += 1
    return fell


def during_analyses(folder, kills, chance):
    kill, store, seed, fell = Killer(chance, folder), Store(folder / "store.duckdb"), 0, Counter()
    with store.write() as db:
        fleet = add_records(db, "plant", Records.from_fleet(compressor_fleet(4, 0, 3)), "test").fleet
    for _ in range(kills):
        acknowledged = kill(victims.keep_analysing, store.path, fleet.id, seed + 2)
        with Store(store.path).read() as db:
            shown = results.shown(db, fleet.id)
            seed = shown.settings["seed"]
            assert seed in (acknowledged, acknowledged + 1)
            assert shown.finished_at
            assert results.forecast(db, fleet.id, shown.forecast_key("weibull")).answered.sum() == 3
            assert len(results.units(db, shown.id)) == 7
            assert backtests.load(db, fleet.id, shown).trials["weibull"].failures == 4
            assert len(issued.for_units(db, fleet.id, list(readings.lives(db, fleet).index))) == 3
            state = jobs.latest(db, store.workspace, fleet.id).state
        assert state in ("interrupted", "finished")
        fell[f"job {state}"] += 1
    bring_up_to_date(store, fleet.id)
    with store.read() as db:
        assert is_current(fleets.get(db, fleet.id), results.shown(db, fleet.id))
    return fell


def during_migrations(folder, kills, chance):
    """From each earlier format in turn, with a slow step added for the kills to fall in."""
    kill, fell, migrations = Killer(chance, folder), Counter(), (*schema.MIGRATIONS, victims.LONG_MIGRATION)
    for number in range(kills):
        version, places = 1 + number % (schema.FORMAT_VERSION - 1), [folder / str(place) for place in range(3)]
        for place in places:
            place.mkdir()
        paths, (expected, *_) = zip(*(unpack(version, place) for place in places), strict=True)
        acknowledged = kill(victims.keep_migrating, paths)
        path = paths[min(acknowledged, 2)]
        with duckdb.connect(path) as db:
            authors = {author for (author,) in db.execute("SELECT author FROM notes").fetchall()}
            state = upkeep.version(db), {"last_issued", "ballast"} & upkeep.tables(db), authors
        backups, untouched = list(path.parent.glob("*.backups/*.duckdb")), state == (version, set(), {""})
        if acknowledged == 3 or not untouched:
            assert state == (len(migrations), {"last_issued", "ballast"}, {"migrated"})
            assert backups
        fell["after the commit" if not untouched else "after the backup" if backups else "before it"] += 1
        with patch.object(schema, "MIGRATIONS", migrations if not untouched else schema.MIGRATIONS):
            for each in (path, *backups):
                assert contents(Store(each)) == expected
        for place in places:
            shutil.rmtree(place)
    return fell


def during_reclaiming(folder, kills, chance):
    kill, store, written, fell = Killer(chance, folder), Store(folder / "store.duckdb"), 0, Counter()
    steps, drafts = 0, set()
    for _ in range(kills):
        with store.write() as db:
            fleet = add_records(db, "plant", victims.as_known(max(steps - 1, 0), min(steps + 1, 2)), "test").fleet
        acknowledged, steps = kill(victims.keep_reclaiming, store.path, written), steps + 1
        earlier, drafts = drafts, set(store.workspace.glob(".*.draft"))
        assert len(drafts) <= 1
        fell["while copying" if drafts - earlier else "before or after"] += 1
        assert imported_steps(store.path) == steps
        with store.read() as db:
            texts = notes.of_asset(db, fleet.id, readings.asset_ids(db, fleet)["u0"])["text"]
        written = len(texts)
        assert written in (acknowledged, acknowledged + 1)
        assert sorted(map(int, texts)) == list(range(written))
    return fell


WORK = {
    "imports": during_imports,
    "analyses": during_analyses,
    "migrations": during_migrations,
    "reclaiming": during_reclaiming,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kills", type=int, help="In all; the kinds of work share them equally.")
    parser.add_argument("--seed", type=int, default=0)
    given, total = parser.parse_args(), 0
    chance, each = random.Random(given.seed), given.kills // len(WORK)
    for name, during in WORK.items():
        fell, started = Counter(), time.monotonic()
        for done in range(0, each, KILLS_PER_STORE):
            with tempfile.TemporaryDirectory() as folder:
                fell += during(Path(folder), min(KILLS_PER_STORE, each - done), chance)
        total += fell.total()
        print(f"{name}: {fell.total()} kills in {time.monotonic() - started:.0f} s: {dict(fell)}", flush=True)
    print(f"{total:,} kills lost nothing.")


if __name__ == "__main__":
    main()
