"""One small simulated fleet, written in each layout that can be read: python -m prognostics.simulate.samples data"""

import io
import sys
import zipfile
from datetime import datetime
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from prognostics.csv_writer import csv_file

SAMPLES = {
    "tidy.csv": "A row per reading, with a status column.",
    "long.csv": "A row per unit, time and tag, as historians export.",
    "column_per_unit.csv": "Times down the side, and a column of vibration for each unit.",
    "row_per_unit.csv": "Times along the top, and a row of vibration for each unit.",
    "pairs.csv": "A time column and a vibration column for each unit.",
    "sheet_per_unit.xlsx": "A workbook with a sheet for each unit.",
    "file_per_unit.zip": "An archive with a file for each unit.",
    "stacked.csv": "No unit column: a new unit begins where time starts again.",
    "no_time.csv": "No time column: rows count as cycles, and a countdown tells when units fail.",
    "lifetimes.csv": "No signals: each unit's age, and whether it failed.",
    "plant_readings.csv": "Dated readings of pumps that are repaired and run on. Goes with the two logs.",
    "plant_failures.csv": "The pumps' failure log.",
    "plant_maintenance.csv": "The pumps' maintenance log, with planned replacements and repairs.",
    "service_lives.csv": "Valves in service: a row per life, with its entry, mode of failure and attributes.",
    "service_readings.csv": "The valves' count of slow strokes, by age in days. Goes with their lives.",
    "work_orders.csv": "Work orders on fans. ZM01 is a breakdown, ZM02 a planned replacement, and ZM03 other work.",
    "fan_readings.csv": "The fans' vibration and bearing temperature, every second week. Goes with the work orders.",
}
_JOBS = {
    "ZM01": ["Fan tripped, bearing seized", "Bearing noisy, fan stopped", "No airflow, call-out"],
    "ZM02": ["Bearing set, yearly plan", "Bearing set, shutdown week"],
    "ZM03": ["Quarterly round", "Grease and check belts"],
}
_FAN_SEED, _FANS_BEGIN = 3, pd.Timestamp("2022-01-01")
_STEP_HOURS = 100
_WRITTEN = datetime(2026, 1, 1)


@cache
def sample_files() -> dict[str, bytes]:
    """The content of each file in `SAMPLES`."""
    readings = sample_readings()
    signals = readings.drop(columns=["status", "rul"])
    by_unit = {str(unit): rows.drop(columns="unit").reset_index(drop=True) for unit, rows in signals.groupby("unit")}
    wide = signals.pivot(index="hours", columns="unit", values="vibration_mm_s")
    pairs = pd.concat(
        {unit: rows[["hours", "vibration_mm_s"]].astype({"hours": "Int64"}) for unit, rows in by_unit.items()}, axis=1
    )
    tables = {
        "tidy.csv": readings.drop(columns="rul"),
        "long.csv": signals.melt(["unit", "hours"], var_name="tag").sort_values(["unit", "hours"], kind="stable"),
        "column_per_unit.csv": wide.reset_index(),
        "row_per_unit.csv": wide.T.reset_index(),
        "pairs.csv": pairs,
        "stacked.csv": signals.drop(columns="unit"),
        "no_time.csv": readings.drop(columns=["hours", "status"]),
        "lifetimes.csv": readings.groupby("unit").tail(1)[["unit", "hours", "status"]],
        **_plant(),
        **_service(),
        "work_orders.csv": work_orders("2022-01-01", "2024-12-31"),
        "fan_readings.csv": _fan_readings("2022-01-01", "2024-12-31"),
    }
    files = {name: csv_file(_with_one_heading(table)) for name, table in tables.items()}
    files |= {"sheet_per_unit.xlsx": _workbook(by_unit), "file_per_unit.zip": _archive(by_unit)}
    return {name: files[name] for name in SAMPLES}


def sample_readings() -> pd.DataFrame:
    """Twelve pumps read every 100 hours. Eight ran to failure and four are running."""
    random = np.random.default_rng(0)
    pumps = []
    for number in range(1, 13):
        life = round(24 * random.lognormal(0, 0.2))
        failed = number <= 8
        steps = np.arange(1, (life if failed else round(life * random.uniform(0.4, 0.9))) + 1)
        clock = {"unit": f"P-{100 + number}", "hours": steps * _STEP_HOURS}
        outcome = {"status": "failed" if failed else "running", "rul": life - steps if failed else None}
        pumps.append(pd.DataFrame(clock | _signals(steps / life, random) | outcome))
    return pd.concat(pumps, ignore_index=True)


def work_orders(first: str, last: str) -> pd.DataFrame:
    """What a maintenance system would export for these days of 2022 to 2025, on twenty fans."""
    random = np.random.default_rng(_FAN_SEED)
    jobs = _fan_jobs(random)
    dates, fans, types, _ = map(np.array, zip(*jobs, strict=True))
    start = _FANS_BEGIN + pd.to_timedelta(dates, unit="D")
    usual_costs = pd.Series(types).map({"ZM01": 2400, "ZM02": 900, "ZM03": 120})
    orders = pd.DataFrame(
        {
            "Order": 4000100 + np.arange(len(jobs)),
            "Order Type": types,
            "Equipment": fans,
            "Description": [random.choice(_JOBS[kind]) for kind in types],
            "Created On": start - pd.to_timedelta(np.where(types == "ZM01", 0, 14), unit="D"),
            "Basic start date": start,
            "Basic finish date": start + pd.to_timedelta(random.integers(0, 3, len(jobs)), unit="D"),
            "Total actual costs": (usual_costs * random.lognormal(0, 0.3, len(jobs))).round(2),
            "System status": random.choice(["TECO CNF", "CLSD CNF"], len(jobs)),
        }
    )
    return orders[orders["Basic start date"].between(first, last)]


def _fan_jobs(random: np.random.Generator) -> list[tuple[int, int, str, int]]:
    """In order of time: the day, the fan, the order type, and the life that the bearings taken out had in them.

    A fan's bearings are replaced after a year, unless they fail first.
    """
    days, jobs = 4 * 365, []
    for fan in range(10004401, 10004421):
        day = -int(random.integers(0, 200))
        while day < days:
            life = 1 + round(300 * random.weibull(2.5))
            day += min(life, 365)
            jobs.append((day, fan, "ZM01" if life < 365 else "ZM02", life))
        jobs += [(day, fan, "ZM03", 0) for day in range(int(random.integers(0, 91)), days, 91)]
    return sorted(jobs)


def _fan_readings(first: str, last: str) -> pd.DataFrame:
    jobs = pd.DataFrame(_fan_jobs(np.random.default_rng(_FAN_SEED)), columns=["day", "fan", "type", "life"])
    random, dates, fans = np.random.default_rng(4), pd.date_range(first, last, freq="2W-MON"), []
    days = (dates - _FANS_BEGIN).days.to_numpy()
    for fan, renewals in jobs[jobs["type"] != "ZM03"].groupby("fan"):
        ends, lives = renewals[["day", "life"]].to_numpy()[np.searchsorted(renewals["day"], days)].T
        ages = days - ends + np.minimum(lives, 365)
        fans.append(pd.DataFrame({"Equipment": fan, "date": dates} | _signals(ages / lives, random)))
    return pd.concat(fans)


def _signals(life_used: np.ndarray, random: np.random.Generator) -> dict[str, np.ndarray]:
    wear = np.expm1(2.5 * life_used) / np.expm1(2.5)
    return {
        "vibration_mm_s": (2 + 5 * wear + random.normal(0, 0.12, len(wear))).round(2),
        "bearing_temp_c": (60 + 14 * wear + random.normal(0, 0.7, len(wear))).round(1),
    }


def _plant() -> dict[str, pd.DataFrame]:
    random = np.random.default_rng(1)
    days = np.arange(0, 730, 5)
    readings, failures, work = [], [], []
    for pump in (f"P-{number}" for number in range(201, 207)):
        life_used, start = np.zeros(len(days)), -int(random.integers(10, 90))
        while start < days[-1]:
            life = round(170 * random.lognormal(0, 0.18))
            end = start + min(life, 195)
            life_used = np.where(days > start, (days - start) / life, life_used)
            if end < days[-1]:
                work.append((pump, end, "bearing"))
                failures += [(pump, end, "bearing")] * (life <= 195)
            start = end
        readings.append(pd.DataFrame({"pump": pump, "date": days} | _signals(life_used, random)))
    tables = {
        "plant_readings.csv": pd.concat(readings),
        "plant_failures.csv": pd.DataFrame(failures, columns=["pump", "date", "failed_part"]),
        "plant_maintenance.csv": pd.DataFrame(work, columns=["pump", "date", "replaced_part"]),
    }
    first_day = pd.Timestamp("2024-01-01")
    return {
        name: table.assign(date=first_day + pd.to_timedelta(table["date"], unit="D")) for name, table in tables.items()
    }


def _service() -> dict[str, pd.DataFrame]:
    """Eighty valves of any age, watched for two years. Most of those that fail stroke slowly beforehand."""
    random = np.random.default_rng(2)
    lives: list[tuple[object, ...]] = []
    readings = []
    while len(lives) < 80:
        make, entry = random.choice(["Arden", "Brook"]), int(random.integers(0, 2500))
        life = round((5000 if make == "Arden" else 3000) * random.weibull(2))
        if life <= entry:
            continue
        unit, end, mode = f"V-{301 + len(lives)}", min(life, entry + 730), random.choice(["seat", "stem", "stem"])
        outcome = ("failed", end, entry, mode) if end == life else ("running", end, entry, "")
        lives.append((unit, *outcome, make, random.choice([50, 80, 150])))
        ages = np.arange(entry, end, 60)
        slow = random.poisson(np.where((life - ages < 200) & (mode == "stem"), 2, 0.03)).cumsum()
        readings.append(pd.DataFrame({"unit": unit, "time": ages, "slow_strokes": slow}))
    columns = ["unit", "status", "end", "entry", "mode", "make", "bore_mm"]
    return {"service_lives.csv": pd.DataFrame(lives, columns=columns), "service_readings.csv": pd.concat(readings)}


def _with_one_heading(table: pd.DataFrame) -> pd.DataFrame:
    """A second row of headings becomes the first row of cells."""
    if table.columns.nlevels == 1:
        return table
    rows = [table.columns.get_level_values(1), *table.astype(object).to_numpy()]
    return pd.DataFrame(rows, columns=table.columns.get_level_values(0), dtype=object)


def _workbook(sheets: dict[str, pd.DataFrame]) -> bytes:
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="xlsxwriter") as writer:
        writer.book.set_properties({"created": _WRITTEN})
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, index=False)
    return content.getvalue()


def _archive(tables: dict[str, pd.DataFrame]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, table in tables.items():
            archive.writestr(zipfile.ZipInfo(f"{name}.csv", _WRITTEN.timetuple()[:6]), csv_file(table))
    return content.getvalue()


if __name__ == "__main__":
    for file_name, file_content in sample_files().items():
        Path(sys.argv[1], file_name).write_bytes(file_content)
