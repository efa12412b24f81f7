"""What files hold, before anything is stored."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from prognostics.arrays import Floats
from prognostics.health import Threshold, find_conditions
from prognostics.ingest import ReadResult, Source, event_table, to_dates
from prognostics.ingest.vocabulary import ORDER, WORK_TYPE
from prognostics.wording import counted, listed
from prognostics.workflows.data.tallies import tally

_MODES_SHOWN = 8
_FATES = {"failed": "failed", "suspended": "removed before failing", "running": "running"}
_ENDINGS = {"failed": "failures", "replaced": "planned replacements", "suspended": "removals"}


def describe(result: ReadResult, sources: Sequence[Source] = ()) -> dict[str, Any]:
    """The reader's own report, with a `summary`, and the operating conditions that an analysis would find.

    With the `sources` that were read, the summary of a log counts its rows.
    """
    report = result.to_dict()
    if report["rows"]:
        fleet = result.fleet
        conditions = find_conditions(fleet) if len(fleet.columns) > 1 else fleet.conditions
        signals = [name for name in report["signals"] if name not in conditions]
        report |= {"signals": signals, "conditions": list(conditions)}
    if not is_log(result):
        return {"summary": summary(result, report)} | report
    rows = tally(sources, result).rows
    logs = [rows.get(table.name, 0) for table in result.tables if table.layout == "events"]
    return {"summary": _log_summary(result, sum(logs) if all(logs) else None)} | report


def is_log(result: ReadResult) -> bool:
    """Whether the files list events, and neither readings nor lives."""
    layouts = {table.layout for table in result.tables}
    return "events" in layouts and layouts <= {"events", "register"} and not result.records.is_timeless


def summary(result: ReadResult, report: Mapping[str, Any]) -> str:
    """What a report on readings, lives or a register comes to, in one sentence."""
    records, units, lives = result.records, counted(report["units"], "units"), sum(report["lives"].values())
    fates = ", ".join(f"{count:,} {words}" for status, words in _FATES.items() if (count := report["lives"][status]))
    if report["rows"]:
        columns = [counted(len(report["signals"]), "signals")] * bool(report["signals"])
        columns += [counted(len(report["conditions"]), "operating conditions")] * bool(report["conditions"])
        what = f"{counted(report['rows'], 'readings')}{' of ' * bool(columns)}{listed(columns)} from {units}"
        clock = _period(records.times).removeprefix("from ") if records.calendar else f"aged in {records.time_unit}"
        each = f"{lives:,} lives, of which " if lives > report["units"] else ""
        return f"{what}, {clock}: {each}{fates}."
    if records.is_timeless and len(records.events):
        return f"The statuses of {units}, with no ages."
    if not lives or set(records.events["kind"]) <= {"installed"}:
        return f"A register of {units}, with no readings or failures."
    return f"{'1 life' if lives == 1 else f'{lives:,} lives'} with no readings, aged in {records.time_unit}: {fates}."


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


def _log_summary(result: ReadResult, rows: int | None) -> str:
    records, logs = result.records, [table for table in result.tables if table.layout == "events"]
    is_work = all(any(ORDER.within(name) or WORK_TYPE.within(name) for name in table.roles) for table in logs)
    entries, units = ("work orders", "machines") if is_work else ("log records", "units")
    what = f"{counted(rows, entries) if rows else entries.capitalize()} on {counted(len(records.units), units)}"
    events = records.events[np.isfinite(records.events["time"])]
    when = f" {_period(events['time'].to_numpy())}" if records.calendar else f", aged in {records.time_unit}"
    clocks = dict.fromkeys(f'"{name}"' for table in logs for name, role in table.roles.items() if role == "time")
    if component := result.mapping.component:
        events = events[events["component"].isin(["", component])]
    # A failure and its repair at one moment are one ending, and "failed" sorts first.
    kinds = events[events["kind"].isin(_ENDINGS)].sort_values("kind").drop_duplicates(["unit", "time"])["kind"]
    counts = [counted(count, noun) for kind, noun in _ENDINGS.items() if (count := int((kinds == kind).sum()))]
    found = listed(["no failures"] * (not (kinds == "failed").any()) + counts)
    return f"{what}{when}{', by ' * bool(clocks)}{listed(list(clocks))}: {found}."


def _period(seconds: Floats) -> str:
    first, last = (f"{pd.Timestamp(moment):%b %Y}" for moment in to_dates([seconds.min(), seconds.max()]))
    return f"in {first}" if first == last else f"from {first} to {last}"
