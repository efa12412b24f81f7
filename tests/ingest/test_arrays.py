"""MATLAB and HDF5 files."""

import gzip
import io
import struct
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from prognostics.errors import DataError, OptionError
from prognostics.fleet import Fleet
from prognostics.ingest import ReadOptions
from prognostics.ingest.tables import limits
from prognostics.ingest.tables.containers import read_tables
from prognostics.ingest.tables.context import Context
from prognostics.ingest.tables.sources import Unpacker
from tests.ingest.files import SIGNALS, assert_same_readings, pumps, read_one, warned

FIXTURES = Path(__file__).parent / "fixtures"
PUMPS = pumps().assign(unit=lambda table: pd.factorize(table["unit"])[0] + 1)[["unit", "hours", *SIGNALS]]
EXPECTED = Fleet.from_frame(PUMPS, time="hours", time_unit="hours")
NAMES = np.array(PUMPS.columns, dtype=object)


def vectors(table):
    return {name: column.to_numpy() for name, column in table.items()}


def matlab(variables, **how):
    savemat(content := io.BytesIO(), variables, **how)
    return content.getvalue()


def structs(items):
    return np.array([tuple(item.values()) for item in items], dtype=[(name, object) for name in items[0]])


def hdf5(members, attributes=None):
    def fill(group, members):
        for name, value in members.items():
            if isinstance(value, dict):
                fill(group.create_group(name), value)
            elif callable(value):
                value(group, name)
            else:
                group[name] = value

    with h5py.File(content := io.BytesIO(), "w") as file:
        fill(file, members)
        for place, values in (attributes or {}).items():
            file[place].attrs.update(values)
    return content.getvalue()


def tables(content, **options):
    context = Context(options=ReadOptions(**options))
    return read_tables(Unpacker().files(("x", content))[0], context), context.warnings


def cells(table):
    return {column.name: column.head(9) for column in table.columns}


EACH = {unit: vectors(table.drop(columns="unit")) for unit, table in PUMPS.groupby("unit")}
SHAPES = {
    "version 4": lambda: matlab(vectors(PUMPS), format="4"),
    "vectors": lambda: matlab(vectors(PUMPS), do_compression=True, oned_as="column"),
    "struct": lambda: matlab({"fleet": vectors(PUMPS)}),
    "matrix and names": lambda: matlab({"data": PUMPS.to_numpy(), "names": NAMES}),
    "matrix on its side": lambda: matlab({"data": PUMPS.to_numpy().T, "names": NAMES.astype(str)}),
    "struct per reading": lambda: matlab({"rows": structs(PUMPS.to_dict("records"))}),
    "struct per unit": lambda: matlab({"pumps": structs([{"unit": unit, **own} for unit, own in EACH.items()])}),
    "cell per unit": lambda: matlab({"pumps": np.array(list(EACH.values()), dtype=object)}),
    "datasets": lambda: hdf5({"plant": vectors(PUMPS.astype(">f8"))}),
    "gzipped": lambda: gzip.compress(hdf5(vectors(PUMPS))),
    "compound": lambda: hdf5({"readings": PUMPS.to_records(index=False)}),
    "names in an attribute": lambda: hdf5({"data": PUMPS.to_numpy()}, {"data": {"columns": list(NAMES)}}),
    "matrices side by side": lambda: hdf5(
        {"A_dev": PUMPS.to_numpy()[:, :2], "A_var": NAMES[:2], "X_dev": PUMPS.to_numpy()[:, 2:], "X_var": NAMES[2:]}
    ),
    "group per unit": lambda: hdf5({"fleet": {f"P{unit}": {"readings": own} for unit, own in EACH.items()}}),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_ordinary_shapes_give_the_same_fleet(shape):
    fleet = read_one(SHAPES[shape](), "no ending").fleet
    assert set(fleet.signals) == set(SIGNALS)
    assert_same_readings(Fleet.from_frame(fleet.to_frame()[["unit", "time", *SIGNALS]]), EXPECTED)


def test_groups_name_their_units_and_give_their_attributes():
    members = {name: {"hours": [1, 2, 3], "wear": [0.5, 0.75, 1.5]} for name in ("P1", "P2")}
    content = hdf5(members, {"P1": {"status": "failed"}, "P2": {"status": "running"}, "/": {"author": "lab"}})
    result = read_one(content, "rig.h5")
    assert (result.fleet.units, result.fleet.status) == (("P1", "P2"), ("failed", "running"))
    assert warned(result, '"author" only describes the file')


def test_a_bare_matrix_has_no_header_and_the_rest_is_named():
    content = matlab({"m": [[1, 0.5], [2, 0.75], [3, 1]], "rate": 10, "cube": np.ones((2, 2, 2)), "z": [1j, 2j]})
    (table,), (warning,) = tables(content)
    assert not table.has_header
    assert cells(table) == {"column_1": ["1", "2", "3"], "column_2": ["0.5", "0.75", "1"]}
    assert all(words in warning for words in ('"rate"', '"cube" has 3 dimensions', '"z" holds neither'))


def test_sheet_chooses_a_variable_or_a_group():
    content = matlab({"a": {"t": [1, 2]}, "b": {"m": [[1, 2], [3, 4], [5, 6]], "names": NAMES[:2], "t": [7, 8, 9]}})
    assert [cells(table) for table in tables(content, sheet="a")[0]] == [{"t": ["1", "2"]}]
    for sheet in ("m", "b.m", "/b/m"):
        assert cells(tables(content, sheet=sheet)[0][0]) == {"unit": ["1", "3", "5"], "hours": ["2", "4", "6"]}
    with pytest.raises(OptionError, match='"a/t", "b/t"'):
        tables(content, sheet="t")


def test_version_7_3():
    """Written by hdf5storage, with the variables that the assertions spell out."""
    content = gzip.decompress((FIXTURES / "matlab-7.3.mat.gz").read_bytes())
    assert [cells(table) for table in tables(content, sheet="pumps")[0]] == [
        {"id": ["Pü1"] * 3, "wear": ["0.5", "0.75", "1"]},
        {"id": ["P2"] * 2, "wear": ["0.25", "0.5"]},
    ]
    assert cells(tables(content, sheet="rig")[0][0]) == {"hours": ["1", "3", "5"], "wear": ["2", "4", "6"]}


@pytest.mark.parametrize("key", ["table", "table_multi", "table_zoned", "fixed", "fixed_multi", "fixed_zoned"])
def test_what_pandas_writes(key):
    """Written by `to_hdf`. "multi" is indexed by unit and cycle, and "zoned" by Berlin time, with categories."""
    (table,), _ = tables(gzip.decompress((FIXTURES / "pandas.h5.gz").read_bytes()), sheet=key)
    found, zoned = cells(table), key.endswith("zoned")
    when = next(column for column in table.columns if column.name == "when")
    expected = {"wear": ["0.5", "0.75", ""], "load": ["1", "2", "3"], "cycle": ["1", "2", "1"]}
    expected |= {"failed": ["0", "1", "0"]} | ({} if key in ("fixed", "fixed_zoned") else {"unit": ["A", "A", "Ü"]})
    del found["when"]
    assert found == {name: column[: 3 - zoned] for name, column in expected.items()}
    assert (when.seconds[0], when.zoned) == (pd.Timestamp("2024-01-01").timestamp() - 3600 * zoned, zoned)


def old_matlab_table():
    def element(kind, content):
        return struct.pack("<2I", kind, len(content)) + content + bytes(-len(content) % 8)

    parts = [element(6, struct.pack("<2I", 17, 0)), *(element(1, text) for text in (b"T", b"MCOS", b"table"))]
    ids = matlab({"x": np.ones(6, "u4")})
    return ids[:128] + element(14, b"".join(parts) + ids[128:])


def matlab_table(group, name):
    group.create_dataset(name, data=np.ones((1, 6), "u4")).attrs.update(MATLAB_class=b"table", MATLAB_object_decode=3)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: hdf5({"T": matlab_table}), '"T" is a MATLAB table object.*writetable'),
        (old_matlab_table, '"T" is a MATLAB table object.*writetable'),
        (lambda: matlab({"cube": np.ones((2, 3, 4))}), '"cube" has 3 dimensions'),
        (lambda: matlab({"cycle": structs([{"data": {"v": [1, 2]}}] * 2)}), '"cycle" is nested too deep'),
        (lambda: hdf5({"loop": lambda group, name: group.__setitem__(name, group)}), "nested too deep"),
        (lambda: hdf5({"big": lambda group, name: group.create_dataset(name, (10**9, 9), "f8")}), "over the limit"),
        (lambda: hdf5({"big": lambda group, name: group.create_dataset(name, (10**5,), "S99999")}), "GB unpacked"),
        (lambda: matlab(vectors(PUMPS))[:900], "could not be read"),
        (lambda: hdf5(vectors(PUMPS))[:900], "could not be read"),
        (lambda: matlab({"x": [0.5, 1]}).replace(b"\t\0\0\0\x10", b"\x63\0\0\0\x10"), "no known type"),
        (lambda: hdf5({}), "holds no table"),
    ],
)
def test_refusals(make, words):
    with pytest.raises(DataError, match=words):
        tables(make())


def test_pickled_text_is_refused():
    with pytest.raises(DataError, match=r"pickled.*to_parquet"):
        tables(gzip.decompress((FIXTURES / "pandas.h5.gz").read_bytes()), sheet="fixed_text")


def test_a_compressed_variable_is_measured_before_it_is_loaded(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10**5)
    monkeypatch.setattr("scipy.io.loadmat", None)
    with pytest.raises(DataError, match="unpacked"):
        tables(matlab({"s": {"zeros": np.zeros(10**5)}}, do_compression=True))


def test_other_files_are_not_opened(tmp_path):
    (other := tmp_path / "other.h5").write_bytes(hdf5({"x": [7, 8]}))
    layout = h5py.VirtualLayout((2,), "i8")
    layout[:] = h5py.VirtualSource(other, "x", (2,))
    members = {
        "linked": h5py.ExternalLink(other, "x"),
        "soft": h5py.SoftLink("/linked"),
        "stored": lambda group, name: group.create_dataset(name, (2,), "u1", external=[(other, 0, 2)]),
        "virtual": lambda group, name: group.create_virtual_dataset(name, layout),
    }
    (table,), (warning,) = tables(hdf5({"wear": [1, 2], **members}))
    assert cells(table) == {"wear": ["1", "2"]}
    assert '"linked", "soft", "stored", "virtual" is a link' in warning
