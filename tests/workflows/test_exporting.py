import base64
import codecs
import json
import zlib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from prognostics import Fleet, PrognosticsError, read_fleet
from prognostics.errors import DataError
from prognostics.ingest import ReadOptions, Records, event_table, read, to_fleet
from prognostics.ingest.exports import packed_marks
from prognostics.simulate import bearing_fleet
from prognostics.store import Store, fleets, notes, readings
from prognostics.workflows.analysing.settings import Settings
from prognostics.workflows.data import editing, exporting, importing
from prognostics.workflows.data.manifest import Manifest
from tests.cli.harness import exit_code

UNITS = ["007", "7", "NA", "=1+1", "'=1+1", 'a,"b"\nc', " ../🔥;=1;'\r\n-1", "1.10"]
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


def marked(status=(0, 0, 1, 0, 0, 0, 0, 2, np.nan, 0)):
    """A fails at 3, and B is suspended at its second reading at 2. Only the marks say so."""
    times, wear = np.array([1.0, 2, 3, 1, 2, 3, 1, 2, 2, 1]), np.arange(10.0)[::-1, None]
    marks = {"status": np.array(status, dtype=float), "counter:seal": np.arange(10.0)}
    return Records.from_rows("A=BC", [0, 0, 0, 1, 1, 1, 2, 2, 2, 3], times, wear, ["wear"], marks=marks)


def life_table():
    lives = pd.DataFrame({"unit": list("abc"), "end": [5, 7, 9], "status": ["failed", "suspended", "running"]})
    return Records.from_fleet(Fleet.from_tables(lives.assign(make=["x", "y", "x"])))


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
            {name: row.tobytes() for name, row in records.marks.items()},
            (fleet.settings, fleet.preferences, fleet.mapping),
        )


def take_in(store, name, *sources):
    return importing.import_result(store, name, importing.read_for(store, name, sources), "export")


@pytest.mark.long
@pytest.mark.parametrize("make", [awkward, dated, marked])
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
    assert {unit for unit in table["unit"] if "=" in unit} == {"'=1+1", "''=1+1", " ../🔥;'=1;''\r\n'-1"}
    assert (tmp_path / "out.csv").read_bytes().startswith(codecs.BOM_UTF8)


def test_an_uploads_name_is_not_looked_for_on_the_server(store, tmp_path):
    fill(store, dated())
    _, (path, _) = exporting.export(store, "plant", tmp_path / "out.csv")
    assert take_in(store, "uploaded", (str(path), path.read_bytes())).fleet.settings == {}


@pytest.mark.long
@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"fleet_prognostics_export": 6}, "Upgrade"),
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
        ({"reading": {"roles": 5}}, "damaged"),
    ],
)
def test_a_damaged_manifest_is_refused(store, tmp_path, changed, words):
    with store.write() as db:
        importing.add_records(db, "plant", dated(), "test")
    _, (path, beside) = exporting.export(store, "plant", tmp_path / "out.csv")
    beside.write_text(json.dumps(json.loads(beside.read_text()) | changed))
    with pytest.raises(PrognosticsError, match=words):
        take_in(store, "again", path)


def exported(store, tmp_path, records, ending=".csv"):
    with store.write() as db:
        importing.add_records(db, "plant", records, "test")
    return exporting.export(store, "plant", tmp_path / f"out{ending}")[1]


@pytest.mark.parametrize("make", [awkward, dated, marked, life_table])
@pytest.mark.parametrize("ending", [".csv", ".parquet"])
def test_the_library_reads_an_export_as_the_stored_fleet(store, tmp_path, make, ending):
    path = exported(store, tmp_path, make(), ending)[0]
    with store.read() as db:
        stored = to_fleet(readings.records(db, fleets.get(db, "plant")))
    assert "failed" in stored.status
    assert read_fleet(path) == read(path, default_status="failed").fleet == stored


def test_a_status_overrules_the_manifest(store, tmp_path):
    assert set(read_fleet(exported(store, tmp_path, marked())[0], "suspended").status) == {"suspended"}


@pytest.mark.long
@pytest.mark.parametrize("command", [["inspect"], ["backtest", "--method", "weibull"], ["predict", "--history"]])
def test_commands_know_the_failures_of_an_export(store, tmp_path, capsys, command):
    fleet = bearing_fleet(12)
    path = str(exported(store, tmp_path, Records.from_fleet(fleet), ".parquet")[0])
    rest = ["--running", path, "--method", "weibull"] if command[0] == "predict" else []
    assert not exit_code(*command, path, *rest)
    assert f"{fleet.status.count('failed')} failed" in "".join(capsys.readouterr())


def test_marks_stay_out_of_the_table_and_find_their_rows_again(store, tmp_path):
    path, _ = exported(store, tmp_path, marked())
    table = pd.read_csv(path)
    assert list(table.columns) == ["unit", "time", "wear"]
    table = pd.concat([table[table["wear"] != 8], pd.DataFrame({"unit": ["A", "Z"], "time": 0.5, "wear": [20, 21]})])
    table.sample(frac=1, random_state=0).to_csv(path, index=False)
    result = read(path)
    wear, marks = result.records.values[:, 0], result.records.marks
    np.testing.assert_array_equal(marks["counter:seal"], np.where(wear < 20, 9 - wear, np.nan))
    assert (wear[marks["status"] == 1].tolist(), wear[marks["status"] == 2].tolist()) == ([7], [2])
    assert "lacks 1 of the readings" in result.warnings[0]


def test_a_later_night_continues_an_imported_export(store, tmp_path):
    take_in(store, "again", *exported(store, tmp_path, marked()))
    night = Records.from_rows("A", [0], np.array([4.0]), np.ones((1, 1)), ["wear"], marks={"status": np.ones(1)})
    for name in ("plant", "again"):
        with store.write() as db:
            importing.add_records(db, name, night, "night", same_units=True)
    fleet = everything(store, "again")[0]
    assert fleet == everything(store, "plant")[0]
    assert fleet.ends[fleet.has_status("failed")].tolist() == [3]


@pytest.mark.long
@pytest.mark.parametrize(
    "changed",
    [
        {"packed": "not base64"},
        {"packed": base64.b64encode(b"not zlib").decode()},
        {"packed": base64.b64encode(zlib.compress(bytes(10**6))).decode()},
        {"readings": [3, 3, 3, 2]},
        {"readings": [3, 3, 3, 10**12]},
        {"readings": [3, 3, 5, -1]},
        {"units": ["A"]},
        packed_marks(marked(status=[9] * 10)),
        packed_marks(marked(status=[np.inf] * 10)),
    ],
)
def test_damaged_marks_are_refused(store, tmp_path, changed):
    path, beside = exported(store, tmp_path, marked())
    body = json.loads(beside.read_text())
    beside.write_text(json.dumps(body | {"marks": body["marks"] | changed}))
    with pytest.raises(DataError, match=r"damaged|over the limit"):
        read_fleet(path)


@pytest.mark.parametrize("version", [1, 2])
def test_exports_of_earlier_releases_open(store, version):
    body = {"fleet_prognostics_export": version, "signals": ["wear"], "conditions": [], "time_unit": "km"}
    body |= {"calendar": False, "simulated": False, "reading": {}, "settings": {}, "preferences": {"horizon": 5}}
    body |= {"services": {}, "notes": [], "events": [{"unit": "a", "time": 3.0, "kind": "failed", "component": ""}]}
    if version == 2:
        body["facts"] = [{"kind": "attribute", "name": "make", "unit": ["a"], "text": ["Arden"]}]
    files = [("old.csv", b"unit,time,wear\na,1,0.5\na,2,0.75\n"), ("old.fleet.json", json.dumps(body).encode())]
    fleet = read_fleet(files)
    assert (fleet.status, fleet.ends.tolist(), fleet.time_unit) == (("failed",), [3], "km")
    assert list(fleet.facts.attributes) == ["make"] * (version - 1)
    assert take_in(store, "old", *files).fleet.preferences == {"horizon": 5}
    assert Manifest.from_json(files[1][1], "old").events["time"].tolist() == [3]


def test_an_earlier_export_keeps_the_apostrophes_within_its_text(store, tmp_path):
    path, beside = exported(store, tmp_path, Records.from_rows("a", [0], np.ones(1), np.ones((1, 1)), ["=x;=y"]))
    beside.write_text(
        json.dumps(json.loads(beside.read_bytes()) | {"fleet_prognostics_export": 4, "events": []}), "utf-8"
    )
    path.write_bytes(b""""unit","time","'=x;=y"\n"'=a;'b",1,1\n""")
    fleet = read_fleet(path)
    assert (fleet.units, fleet.signals) == (("=a;'b",), ("=x;=y",))
