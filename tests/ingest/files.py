"""Small helpers for writing files in tests."""

import io

import numpy as np
import pandas as pd

from prognostics.ingest import ReadOptions, read
from prognostics.simulate.samples import sample_readings

SIGNALS = ("vibration_mm_s", "bearing_temp_c")


def pumps():
    return sample_readings().drop(columns=["status", "rul"])


def upload(content, name="fleet.csv"):
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(index=False)
    return name, content.encode() if isinstance(content, str) else content


def read_one(content, name="fleet.csv", status=None, **options):
    return read(upload(content, name), ReadOptions(**options), status=status)


def workbook(sheets, **how):
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="xlsxwriter") as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, index=False, **how)
    return content.getvalue()


def lives(fleet):
    return {unit: (status, end) for unit, status, end in zip(fleet.units, fleet.status, fleet.ends, strict=True)}


def assert_same_readings(fleet, expected):
    np.testing.assert_array_equal(fleet.offsets, expected.offsets)
    np.testing.assert_allclose(fleet.times, expected.times, rtol=1e-12)
    np.testing.assert_allclose(fleet.values, expected.values, rtol=1e-12)


def warned(result, text):
    return any(text in warning for warning in result.warnings)
