import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from prognostics import PrognosticsError
from prognostics.ingest import ReadOptions, Records, event_table
from prognostics.simulate import bearing_fleet
from prognostics.store import Store, fleets, notes, readings
from prognostics.workflows.analysing.settings import Settings
from prognostics.workflows.data import editing, exporting, importing

UNITS = ["007", "7", "NA", "=1+1", "'=1+1", 'a,"b"\nc', " ../🔥", "1.10"]
COLUMNS = ["time", "rul", "@status", "unit", "cycle"]


def awkward():
    """Names that a reader would take for something else, blanks, repeated times, and every kind of event."""
    random = np.random.default_rng(0)
    values = np.where(random.random((40, 5)) < 0.2, np.nan, random.normal(size=(40, 5)))
    events = event_table(
        ["007", "7", "7", "NA", "never read", "=1+1", "1.10"],
        [2.5, 1.0, 9.0, 12.0, 30.0, 8.0, 50.0],
        ["failed", "replaced", "failed", "suspended", "running", "running", "outcome"],
        ["", "pump", "seal", "", "", "", ""],
    )
    times = np.tile([0.1 + 0.2, 1, 2, 2, 3], 8)
    return Records.from_rows(UNITS, np.repeat(range(8), 5), times, values, COLUMNS[:3], COLUMNS[3:], events, "km")


def dated():
    records = Records.from_fleet(bearing_fleet(6))
    return replace(records, times=records.times + 1 / 3, events=records.events.assign(time=records.events.time + 1 / 3))


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "store.duckdb")


def fill(store, records):
    with store.write() as db:
        fleet = importing.add_records(
            db, "plant", records, "test", ReadOptions(decimal=",", roles={"Nr": "unit"})
        ).fleet
        unit = readings.lives(db, fleet).query("status == 'running'").index[0]
    editing.add_note(store, fleet.id, unit, '=HYPERLINK("x")\nÜberholt', "fitter@plant.example")
    editing.plan_service(store, fleet.id, unit, 900)
    editing.prefer(store, fleet.id, horizon=25)
    editing.configure(store, fleet.id, Settings("weibull", signal=records.signals[0], threshold=2.0, seed=3))


def everything(store, name):
    with store.read() as db:
        fleet = fleets.get(db, name)
        records = readings.records(db, fleet)
        return (
            readings.load(db, fleet, readings.lives(db, fleet)),
            *(table.to_csv() for table in (records.to_frame(), records.events, notes.of_fleet(db, fleet.id))),
            notes.services(db, fleet.id).to_dict(),
            (fleet.settings, fleet.preferences, fleet.mapping),
        )


def take_in(store, name, *sources):
    return importing.import_result(store, name, importing.read_for(store, name, sources), "export")


@pytest.mark.parametrize("make", [awkward, dated])
@pytest.mark.parametrize("ending", [".csv", ".parquet"])
def test_an_export_imports_again_to_the_same_fleet(store, tmp_path, make, ending):
    fill(store, make())
    _, paths = exporting.export(store, "plant", tmp_path / f"out{ending}")
    take_in(store, "from disk", paths[0])
    take_in(store, "uploaded", *((path.name, path.read_bytes()) for path in reversed(paths)))
    assert everything(store, "from disk") == everything(store, "uploaded") == everything(store, "plant")
    assert not take_in(store, "plant", paths[0]).changed


def test_exported_csv_holds_no_formula(store, tmp_path):
    fill(store, awkward())
    exporting.export(store, "plant", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv", dtype=str, keep_default_na=False)
    assert list(table.columns) == ["unit", "time", "time_", "rul", "'@status", "unit_", "cycle"]
    assert {unit for unit in table["unit"] if "=" in unit} == {"'=1+1", "''=1+1"}


def test_an_uploads_name_is_not_looked_for_on_the_server(store, tmp_path):
    fill(store, dated())
    _, (path, _) = exporting.export(store, "plant", tmp_path / "out.csv")
    assert take_in(store, "uploaded", (str(path), path.read_bytes())).fleet.settings == {}


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"fleet_prognostics_export": 3}, "Upgrade"),
        ({"facts": [{"kind": "colour", "name": "", "unit": ["Fan 1"]}]}, "colour"),
        ({"facts": [{"kind": "entry", "name": "", "unit": ["Fan 1"], "number": [1, 2]}]}, "damaged"),
        ({"signals": ["other"]}, "columns have changed"),
        ({"signals": [1]}, "damaged"),
        ({"time_unit": "moons"}, "damaged"),
        ({"events": [{"unit": "Fan 1", "time": None, "kind": "failed", "component": ""}]}, "damaged"),
        ({"events": [{"unit": "Fan 1", "time": "2026-01-01", "kind": "melted", "component": ""}]}, "melted"),
        ({"settings": {"method": "guess"}}, "no method"),
        ({"settings": {"seed": "x"}}, "damaged"),
        ({"preferences": {"horizon": "far"}}, "damaged"),
        ({"notes": "none"}, "damaged"),
    ],
)
def test_a_damaged_manifest_is_refused(store, tmp_path, changed, words):
    with store.write() as db:
        importing.add_records(db, "plant", dated(), "test")
    _, (path, beside) = exporting.export(store, "plant", tmp_path / "out.csv")
    beside.write_text(json.dumps(json.loads(beside.read_text()) | changed))
    with pytest.raises(PrognosticsError, match=words):
        take_in(store, "again", path)
