"""Seeded histories of a few pumps, written in the ways that plants keep them, with the lives that they really had."""

import numpy as np
import pandas as pd

FIRST_DAY = pd.Timestamp("2024-03-13")


def _days(random, units=4):
    """A row per pump and day. `life` numbers each pump's lives, and `age` counts the days of each from 1."""
    rows = []
    for unit in range(units):
        lengths = random.integers(9, 20, random.integers(1, 4))
        for life, length in enumerate(lengths):
            fails = life < len(lengths) - 1
            rows += [(f"P-{unit + 1}", life, age, fails and age == length) for age in range(1, length + 1)]
    table = pd.DataFrame(rows, columns=["pump", "life", "age", "fails"])
    table["date"] = FIRST_DAY + pd.to_timedelta(table.groupby("pump").cumcount(), "D")
    table["vibration"] = (2 + 0.3 * table["age"] + random.normal(0, 0.05, len(table))).round(2)
    table["temp"] = random.normal(60, 2, len(table)).round(1)
    return table


def _readings(days, **more):
    return days[["pump", "date", "vibration", "temp"]].assign(**more)


def flags(random):
    days = _days(random)
    return _readings(days, failure=days["fails"].astype(int)), days["fails"].sum()


def statuses_that_stay(random):
    days = _days(random)
    failed = days["fails"] | (days["life"] > 0)
    return _readings(days, status=np.where(failed, "failed", "running")), days["pump"][failed].nunique()


def days_down(random):
    days = _days(random)
    down = days["fails"] | ((days["life"] > 0) & (days["age"] <= 2))
    return _readings(days, state=np.where(down, "broken", "running")), days["fails"].sum()


def counters(random):
    days = _days(random)
    return _readings(days, hours_since_failure=24 * days["age"] - 5), days["fails"].sum()


def odometers(random):
    days = _days(random)
    driven = pd.Series(random.integers(1, 9, len(days)) * 50 * (random.random(len(days)) > 0.15))
    km = driven.groupby(days["pump"]).cumsum() + 40_000 * days["pump"].str[-1].astype(int)
    return _readings(days, odometer_km=km, failure=(days["fails"] & (driven > 0)).astype(int)), (
        days["fails"] & (driven > 0)
    ).sum()


def work_orders(random):
    days = _days(random)
    jobs = days[days["fails"] | (random.random(len(days)) < 0.2)]
    table = pd.DataFrame(
        {
            "Order": 4_000_100 + np.arange(len(jobs)),
            "Order Type": np.where(jobs["fails"], "Breakdown", "Inspection"),
            "Equipment": jobs["pump"],
            "date": jobs["date"],
            "Costs": random.uniform(100, 2000, len(jobs)).round(2),
        }
    )
    return table, days["fails"].sum()


HISTORIES = (flags, statuses_that_stay, days_down, counters, odometers, work_orders)
