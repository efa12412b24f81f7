"""The stores kept in `fixtures/`, one for each format. Running this file writes the one for the present format."""

import json
import lzma
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from prognostics.fleet import Fleet
from prognostics.ingest import Records
from prognostics.simulate import bearing_fleet, compressor_fleet
from prognostics.store import Store, changes, fleets, issued, notes, readings, results
from prognostics.store.schema import FORMAT_VERSION
from prognostics.workflows.analysing import backtests
from prognostics.workflows.analysing.analysis import analyze
from prognostics.workflows.analysing.settings import Settings
from prognostics.workflows.data import editing
from prognostics.workflows.data.importing import add_records, import_result, read_for
from tests.ingest import histories
from tests.ingest.files import upload

FOLDER = Path(__file__).parent / "fixtures"


def unpack(version, folder):
    """A copy of a format's store, and what it held when it was written."""
    path = folder / "store.duckdb"
    path.write_bytes(lzma.decompress((FOLDER / f"format-{version}.duckdb.xz").read_bytes()))
    return path, json.loads((FOLDER / f"format-{version}.json").read_text())


def contents(store):
    """Some of everything that a store holds, read as the product reads it."""
    with store.read() as db:
        return {fleet.name: _fleet_contents(db, fleet) for fleet in fleets.listed(db)}


def _fleet_contents(db, fleet):
    lives, analysis = readings.lives(db, fleet), results.shown(db, fleet.id)
    data, forecast = readings.load(db, fleet, lives), results.forecast(db, fleet.id, analysis.forecast_key("weibull"))
    stated = {
        "entries": " ".join(f"{entry:.6g}" for entry in data.entries),
        "last_ok": " ".join(f"{age:.6g}" for age in data.last_ok),
        "modes": " ".join(data.modes),
        "assets": " ".join(f"{asset}:{count:g}" for asset, count in zip(data.assets, data.earlier_lives, strict=True)),
        "attributes": data.attributes.to_csv(),
    }
    return {
        **(stated if data.facts.attributes else {}),
        "lives": " ".join(f"{unit}:{status}:{age:.6g}" for unit, status, age in lives[["status", "age"]].itertuples()),
        "readings": f"{len(data.times)} {data.times.sum():.9g} {np.nansum(data.values):.9g}",
        "columns": " ".join(data.columns),
        "changes": [f"{each.source}{' (undone)' * bool(each.undone_at)}" for each in changes.listed(db, fleet)],
        "notes": [text for asset in lives["asset"].unique() for text in notes.of_asset(db, fleet.id, int(asset)).text],
        "services": notes.services(db, fleet.id).to_dict(),
        "method": Settings.from_dict(fleet.settings).method,
        "preferences": fleet.preferences,
        "medians": " ".join(f"{median:.6g}" for median in forecast.quantile(0.5)),
        "issued": len(issued.for_units(db, fleet.id, list(lives.index))),
        "backtested": len(backtests.load(db, fleet.id, analysis).trials["weibull"].forecast),
    }


def _valves():
    number = np.arange(16)
    lives = {
        "unit": [f"V{each // 2}-{each % 2}" for each in number],
        "asset": [f"V{each // 2}" for each in number],
        "status": np.where(number % 2, "running", "failed"),
        "end": 300 + 37 * number,
        "entry": np.where(number % 4, np.nan, 120),
        "last_ok": np.where(number % 6, np.nan, 250),
        "mode": np.where(number % 4, "seat", "stem"),
        "make": np.where(number % 3, "Alpha", ""),
        "bore_mm": 50 + 25 * (number // 8),
    }
    return Fleet.from_tables(pd.DataFrame(lives), time_unit="days")


def _fill(store):
    simulations = {"Compressors": compressor_fleet(3, 1, 3), "Fans": bearing_fleet(6), "Valves": _valves()}
    for name, simulated in simulations.items():
        with store.write() as db:
            fleet = add_records(db, name, Records.from_fleet(simulated), "Simulator").fleet
        first, second, third = np.flatnonzero(simulated.has_status("running"))[:3]
        for position in (first, second, third):
            editing.record_outcome(store, fleet.id, simulated.units[position], "failed", simulated.ends[position])
        with store.read() as db:
            latest = changes.listed(db, fleet)[0]
        editing.undo(store, fleet.id, latest.id)
        editing.add_note(store, fleet.id, simulated.units[third], "Runs hot after a restart.")
        editing.plan_service(store, fleet.id, simulated.units[third], 900)
        editing.prefer(store, fleet.id, horizon=25)
        editing.configure(store, fleet.id, Settings("weibull"))
        analyze(store, fleet.id)
    _add_pumps(store)


def _add_pumps(store):
    """Lives that come from statuses and a counter, which the store keeps as they were given."""
    random = np.random.default_rng(0)
    for name, history in (("Pumps down", histories.days_down), ("Pumps counted", histories.counters)):
        result = read_for(store, name, [upload(history(random)[0])])
        fleet = import_result(store, name, result, "Simulator").fleet
        editing.configure(store, fleet.id, Settings("weibull"))
        analyze(store, fleet.id)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        _fill(store := Store(Path(folder) / "store.duckdb"))
        (FOLDER / f"format-{FORMAT_VERSION}.json").write_text(json.dumps(contents(store), indent=2) + "\n")
        (FOLDER / f"format-{FORMAT_VERSION}.duckdb.xz").write_bytes(lzma.compress(store.path.read_bytes()))
