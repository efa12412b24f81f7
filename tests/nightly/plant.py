"""What the tests of importing from a database share."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from prognostics.store import Store, fleets, readings

DATA = Path(__file__).parents[2] / "data"
START = pd.Timestamp("2024-03-01")
NIGHTLY = "SELECT * FROM readings WHERE time >= :since"


def hourly(first, last, units=("P-1", "P-2")):
    hours = np.arange(first, last)
    table = pd.DataFrame({"time": START + pd.to_timedelta(hours, "h"), "vibration": (2 + np.sin(hours)).round(3)})
    return pd.concat([table.assign(unit=unit) for unit in units], ignore_index=True)[["unit", "time", "vibration"]]


def stored(name="pumps"):
    with Store().read() as db:
        fleet = fleets.get(db, name)
        return readings.load(db, fleet, readings.lives(db, fleet))


def fetched(ran):
    """How many rows each query gave."""
    return [int(count.replace(",", "")) for count in re.findall(r"([\d,]+) rows? from the database", ran.err)]


def assert_same(fleet, expected):
    for name in ("units", "status", "signals", "conditions", "time_unit"):
        assert getattr(fleet, name) == getattr(expected, name), name
    for name in ("offsets", "ends", "times", "values", "entries", "starts", "modes"):
        np.testing.assert_array_equal(getattr(fleet, name), getattr(expected, name), err_msg=name)
    pd.testing.assert_frame_equal(fleet.attributes, expected.attributes)
