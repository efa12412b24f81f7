"""A small fleet with awkward names, stored and analysed."""

import numpy as np
import pandas as pd

import prognostics as pg
from prognostics.ingest import Records
from prognostics.store import Store
from prognostics.workflows.analysing.analysis import analyze
from prognostics.workflows.analysing.settings import Settings
from prognostics.workflows.data import editing
from prognostics.workflows.data.importing import add_records

NAME = '#read("/x") *Pumps* $'
ODD = ["=1+1", '#image("x")', "{=2*3}", "http://a.b", "Насос", "Pompe à eau", "007"]
AGES = dict.fromkeys(ODD, 56) | {"young": 15}
SETTINGS = Settings("general-path", seed=7, options={"general-path": {"family": "linear"}})


def pumps(failed=12, ages=AGES, dated=True):
    """One signal climbs straight to 10, where a pump fails. The running ones all fail at 60."""
    random = np.random.default_rng(0)
    past = {f"old {number}": int(random.uniform(50, 80)) for number in range(failed)}
    rows = [
        (
            unit,
            pd.Timestamp("2025-06-01") - pd.Timedelta(days=seen - age) if dated else age,
            10 * age / past.get(unit, 60),
        )
        for unit, seen in (past | ages).items()
        for age in range(seen + 1)
    ]
    frame = pd.DataFrame(rows, columns=["unit", "time", "$wear_#1$"])
    frame["$wear_#1$"] += random.normal(0, 0.05, len(frame))
    return pg.Fleet.from_frame(frame, status=dict.fromkeys(past, "failed"))


def stored(folder, fleet, settings=SETTINGS):
    store = Store(folder / "store.duckdb")
    with store.write() as db:
        number = add_records(db, NAME, Records.from_fleet(fleet), "pumps.csv").fleet.id
    editing.configure(store, number, settings)
    analyze(store, number)
    return store, number
