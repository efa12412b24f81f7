"""What files hold, before anything is stored."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from prognostics.health import Threshold, find_conditions
from prognostics.ingest import ReadResult, event_table

_MODES_SHOWN = 8


def describe(result: ReadResult) -> dict[str, Any]:
    """The reader's own report, with the operating conditions that an analysis would find among the signals."""
    report = result.to_dict()
    if not report["rows"]:
        return report
    fleet = result.fleet
    conditions = find_conditions(fleet) if len(fleet.columns) > 1 else fleet.conditions
    signals = [name for name in report["signals"] if name not in conditions]
    return report | {"signals": signals, "conditions": list(conditions)}


def fact_lines(report: Mapping[str, Any]) -> dict[str, str]:
    """What a report says of attributes, modes and late entries, by label. Those that the files lack are left out."""
    modes = [f"{mode} ({count:,})" for mode, count in report["modes"].items()]
    more = f" and {len(modes) - _MODES_SHOWN:,} more" if len(modes) > _MODES_SHOWN else ""
    late, lives = report["late_entries"], sum(report["lives"].values())
    lines = {
        "Attributes": ", ".join(report["attributes"]),
        "Modes": ", ".join(modes[:_MODES_SHOWN]) + more,
        "Late entry": f"{late:,} of {lives:,} lives were first watched after they began" if late else "",
    }
    return {label: line for label, line in lines.items() if line}


def past_threshold(result: ReadResult, signal: str, level: float) -> list[str]:
    """The units that read as running although this signal has reached this level."""
    fleet = result.fleet
    running = fleet.has_status("running")
    crossed = ~np.isnan(Threshold.of(fleet, signal, level).crossings(fleet))
    return [fleet.units[at] for at in np.flatnonzero(running & crossed)]


def as_failed(result: ReadResult, units: Sequence[str]) -> ReadResult:
    """The result with these running units out of service, as failed, from their last readings."""
    records = result.records
    lasts = pd.Series(records.times[records.offsets[1:] - 1], list(records.units))
    ended = event_table(list(units), lasts[list(units)].to_numpy(), "failed")
    return replace(result, records=records.with_events(pd.concat([records.events, ended])))
