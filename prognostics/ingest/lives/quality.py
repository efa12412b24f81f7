"""A short report on the readings' quality. It changes nothing."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from prognostics.arrays import Bools, Floats
from prognostics.ingest.records import Records

GAP_STEPS = 5
STUCK_READINGS = 20
OUTLIER_STEPS = 12
_SAMPLE = 200_000


@dataclass(frozen=True)
class Finding:
    kind: Literal["missing", "gaps", "stuck", "constant", "outliers", "duplicates"]
    column: str
    """Empty if the finding is about times."""
    count: int
    text: str


def check_quality(records: Records) -> tuple[Finding, ...]:
    if not len(records.times):
        return ()
    follows = np.diff(records.owners) == 0
    findings = list(_check_times(records, follows))
    with np.errstate(over="ignore", invalid="ignore"):  # Some loggers write 1e308 for a bad reading.
        for position, name in enumerate(records.columns):
            findings += _check_column(records, name, np.ascontiguousarray(records.values[:, position]), follows)
    return tuple(findings)


def _check_times(records: Records, follows: Bools) -> Iterator[Finding]:
    steps = np.diff(records.times)
    if (repeated := follows & (steps == 0)).any():
        text = "differing readings at the same time, all kept"
        yield _finding(records, "duplicates", "", repeated, text)
    if (moving := follows & (steps > 0)).any():
        # Against the neighbours too, so that a schedule that widens steadily has no gaps.
        around = np.minimum(np.roll(steps, 1), np.roll(steps, -1))
        if (gaps := moving & (steps > GAP_STEPS * np.maximum(np.median(steps[moving]), around))).any():
            yield _finding(records, "gaps", "", gaps, f"gaps of over {GAP_STEPS} times the usual interval")


def _check_column(records: Records, name: str, values: Floats, follows: Bools) -> Iterator[Finding]:
    missing = np.isnan(values)
    if missing.any():
        yield _finding(records, "missing", name, missing, "missing readings")
    if name in records.conditions or missing.sum() >= len(values) - 1:
        return
    if np.nanmin(values) == np.nanmax(values):
        yield Finding("constant", name, int((~missing).sum()), "It never changes, so it says nothing about wear.")
        return
    steps = np.where(follows, np.diff(values), np.nan)
    sizes = np.abs(steps[:: len(steps) // _SAMPLE + 1])
    sizes = sizes[~np.isnan(sizes)]
    # A coarse signal repeats and jumps by nature.
    if len(sizes) < 10 or np.mean(sizes == 0) > 0.5:
        return
    changes = np.flatnonzero(np.concatenate([[True], steps != 0, [True]]))
    stuck = np.zeros(len(values), dtype=np.bool_)
    stuck[changes[:-1][np.diff(changes) >= STUCK_READINGS]] = True
    if stuck.any():
        yield _finding(records, "stuck", name, stuck, f"runs of {STUCK_READINGS} or more identical readings")
    far = np.abs(steps) > OUTLIER_STEPS * np.quantile(sizes, 0.75)
    if (spikes := far[:-1] & far[1:] & ((steps[:-1] > 0) != (steps[1:] > 0))).any():
        yield _finding(records, "outliers", name, spikes, "lone readings far from both neighbours")


def _finding(
    records: Records,
    kind: Literal["missing", "gaps", "stuck", "outliers", "duplicates"],
    column: str,
    rows: Bools,
    text: str,
) -> Finding:
    count, unit = int(rows.sum()), records.units[records.owners[rows.argmax()]]
    return Finding(kind, column, count, f'{text[0].upper()}{text[1:]}: {count:,}, the first in unit "{unit}".')
