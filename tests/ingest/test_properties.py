"""One fleet, written in random layouts and dialects, reads back the same; and no bytes crash the reader."""

import contextlib
import csv
import gzip
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from prognostics.errors import PrognosticsError
from prognostics.fleet import Fleet
from prognostics.ingest import read, read_fleet
from prognostics.simulate.samples import sample_files
from tests.ingest.files import workbook

seeds = st.integers(0, 2**32 - 1)


def random_readings(random, signals):
    spelling = random.choice(["Pump {}", "P-{:03}", "Motor-{}", "{}0{}"])
    dated, grid = (
        random.random() < 0.3,
        np.cumsum(random.integers(1, 4, 40) if random.random() < 0.5 else np.ones(40, int)),
    )
    units = []
    for number in range(1, random.integers(4, 9)):
        steps = grid[: random.integers(16, 40)]
        times = pd.Timestamp("2025-01-01") + pd.to_timedelta(steps, unit="D") if dated else steps * 250
        values = {
            name: 900 * place + 0.2 * steps + random.normal(size=len(steps)) for place, name in enumerate(signals)
        }
        units.append(pd.DataFrame({"unit": spelling.format(number, number), "time": times, **values}))
    return pd.concat(units, ignore_index=True).round(dict.fromkeys(signals, 2))


def tables_in(layout, readings, random):
    shuffled = readings.sample(frac=1, random_state=random)
    by_unit = {unit: rows.drop(columns="unit").reset_index(drop=True) for unit, rows in readings.groupby("unit")}
    match layout:
        case "tidy":
            return {"fleet": pd.concat([shuffled, shuffled.head(3)])}
        case "long":
            return {"fleet": shuffled.melt(["unit", "time"], var_name="tag")}
        case "column per unit":
            return {"fleet": readings.pivot(index="time", columns="unit", values="value").reset_index()}
        case "row per unit":
            return {"fleet": readings.pivot(index="unit", columns="time", values="value").reset_index()}
        case "pairs":
            return {"fleet": pd.concat([rows.add_prefix(f"{unit} ") for unit, rows in by_unit.items()], axis=1)}
        case "table per unit":
            return by_unit
    # The early dates pass the 12th, or nothing would tell their days from their months.
    return {"early": readings[readings.time <= readings.time[12]], "late": readings[readings.time > readings.time[5]]}


def as_text(table, random):
    delimiter, decimal, thousands = [(",", ".", ""), (";", ",", ""), (";", ",", "."), ("\t", ".", ","), ("|", ".", "")][
        random.integers(5)
    ]
    dates, missing = (
        random.choice(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y %H:%M", "%d %b %Y"]),
        random.choice(["", "NA", "#N/A"]),
    )
    padding, spare = " " * random.integers(2), [""] * random.integers(3)

    def spelled(cell):
        if pd.isna(cell):
            return missing
        if isinstance(cell, pd.Timestamp):
            return cell.strftime(dates)
        return cell if isinstance(cell, str) else f"{cell:_}".replace(".", decimal).replace("_", thousands)

    rows = [
        [padding + spelled(cell) for cell in row] + spare for row in [table.columns, *table.astype(object).to_numpy()]
    ]
    if random.random() < 0.3:
        rows.insert(random.integers(2, len(rows)), [])
    rows = [["Condition survey"], []] * random.integers(2) + rows + [[], ["End of export"]] * random.integers(2)
    text = io.StringIO()
    csv.writer(
        text, delimiter=delimiter, lineterminator=random.choice(["\n", "\r\n"]), quoting=int(random.integers(2))
    ).writerows(rows)
    content = text.getvalue().encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(content) if random.random() < 0.2 else content


@pytest.mark.long
@settings(max_examples=120)
@given(
    st.sampled_from(["tidy", "long", "column per unit", "row per unit", "pairs", "table per unit", "two periods"]),
    seeds,
)
@example("two periods", 26852)
def test_any_layout_in_any_dialect_reads_back_the_same(layout, seed):
    random = np.random.default_rng(seed)
    one_signal = layout in ("column per unit", "row per unit", "pairs")
    readings = random_readings(random, ["value"] if one_signal else ["wear", "température"])
    tables = tables_in(layout, readings, random)
    if random.random() < 0.2:
        files = [("fleet.xlsx", workbook(tables))]
    else:
        files = [(f"{name}.csv", as_text(table, random)) for name, table in tables.items()]
    assert read_fleet(files, status="failed") == Fleet.from_frame(readings, status="failed")


def answers_or_explains(content):
    with contextlib.suppress(PrognosticsError):
        report = read(("upload.csv", content)).to_dict()
        assert report["units"] > 0


OPENINGS = [b"", b"\x1f\x8b", b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0", b"\xff\xfe", b'{"', b"unit,time,x\n"]
CELLS = [
    "",
    "unit",
    "time",
    "date",
    "rul",
    "status",
    "failed",
    "tag",
    "value",
    "A",
    "B",
    "0",
    "1",
    "2",
    "3",
    "-1",
    "2.5",
]
CELLS += ["1,234", "1e308", "NA", "2025-01-01", "03/04/2025", "12:30", '"', "#", "é", "45000", "installed", "count"]


@settings(max_examples=150)
@given(st.sampled_from(OPENINGS), st.binary(max_size=300))
def test_arbitrary_bytes(opening, rest):
    answers_or_explains(opening + rest)


def arbitrary_table(seed):
    random = np.random.default_rng(seed)
    pools = [
        random.choice(CELLS, random.integers(1, 4)) if random.random() < 0.5 else CELLS[11:17]
        for _ in range(random.integers(1, 7))
    ]
    rows = [
        random.choice(CELLS, len(pools)),
        *([random.choice(pool) for pool in pools] for _ in range(random.integers(12))),
    ]
    return "\n".join(map(str(random.choice(list(",; \t"))).join, rows)).encode()


@pytest.mark.long
@settings(max_examples=300)
@given(seeds)
@example(81)  # Ages of 1e308.
@example(264965563)  # All ages are equal.
def test_arbitrary_tables(seed):
    answers_or_explains(arbitrary_table(seed))


def damaged_sample(seed):
    random = np.random.default_rng(seed)
    content = bytearray(list(sample_files().values())[random.integers(len(sample_files()))])
    for _ in range(random.integers(1, 6)):
        start = random.integers(len(content) if random.random() < 0.5 else 80)
        content[start : start + random.integers(8)] = random.choice([*CELLS, "\n", ",", "\0"]).encode()
    return bytes(content)


@pytest.mark.long
@settings(max_examples=100)
@given(seeds)
def test_damaged_samples(seed):
    answers_or_explains(damaged_sample(seed))
