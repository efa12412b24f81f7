"""What the processes that get killed are doing. Each sends word of every step once the store has acknowledged it."""

import resource
from itertools import count

import numpy as np

from prognostics.ingest import Records
from prognostics.store import Store, StoreError, schema
from prognostics.workflows.analysing import jobs
from prognostics.workflows.analysing.settings import Settings
from prognostics.workflows.data import editing
from prognostics.workflows.data.importing import add_records

UNITS = 20
LONG_MIGRATION = """
    UPDATE notes SET author = 'migrated';
    CREATE TABLE ballast AS SELECT hash(range) AS weight FROM range(1000000);
    ALTER TABLE jobs ADD COLUMN extra INTEGER;
"""


def batch(first, steps=1, readings=50):
    """The readings of some steps. Each value is a function of its unit and time."""
    units, times = (grid.ravel() for grid in np.mgrid[:UNITS, first * readings : (first + steps) * readings])
    values = np.sin(np.outer(units * 1e5 + times, [1.0, 2.0, 3.0]))
    return Records.from_rows([f"u{unit}" for unit in range(UNITS)], units, times + 1.0, values, ["a", "b", "c"])


def keep_importing(pipe, path, first):
    for step in count(first):
        with Store(path).write() as db:
            add_records(db, "plant", batch(step), f"step {step}")
        pipe.send(step + 1)


def keep_analysing(pipe, path, fleet, first):
    store = Store(path)
    for seed in count(first):
        editing.configure(store, fleet, Settings("weibull", seed=seed))
        jobs.bring_up_to_date(store, fleet)
        pipe.send(seed)


def keep_migrating(pipe, paths):
    schema.MIGRATIONS += (LONG_MIGRATION,)
    for done, path in enumerate(paths, 1):
        Store(path)
        pipe.send(done)
    pipe.recv()


def import_on_a_full_disk(pipe, path, steps, room):
    """The system refuses to write any file beyond `room` bytes."""
    store, records = Store(path), batch(1, steps)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    try:
        with store.write() as db:
            add_records(db, "plant", records, "test")
        pipe.send("stored")
    except StoreError as error:
        pipe.send(str(error))
