"""The one way in, for the library, the command line and the upload page."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from prognostics.errors import DataError, OptionError
from prognostics.fleet import Fleet
from prognostics.ingest import exports, nasa
from prognostics.ingest.answer_keys import answer_key, attach_key
from prognostics.ingest.assemble import assemble
from prognostics.ingest.context import Context, NoRows, listed, loosely
from prognostics.ingest.fact_checks import check_facts
from prognostics.ingest.interpret import interpret
from prognostics.ingest.life_tables import life_table_roles, read_life_table
from prognostics.ingest.options import DateOrder, Ending, Layout, ReadOptions, Role, column_roles
from prognostics.ingest.part import Part
from prognostics.ingest.records import Records
from prognostics.ingest.result import ReadResult, TableReport
from prognostics.ingest.tables.containers import read_tables
from prognostics.ingest.tables.sources import File, Source, Unpacker, as_sources
from prognostics.ingest.vocabulary import FAILURE, Terms

_SIDE_SHEET = Terms("note* info* read_me about summary legend meta* description cover content* chart* hinweis*")


def read_fleet(
    paths: Source | Sequence[Source],
    status: str | Mapping[Any, str] | None = None,
    events: Source | Sequence[Source] | None = None,
    *,
    unit: str | None = None,
    time: str | None = None,
    signals: Sequence[str] | None = None,
    conditions: Sequence[str] = (),
    ignore: Sequence[str] = (),
    roles: Mapping[str, Role] | None = None,
    layout: Layout | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    sheet: str | None = None,
    dataset: str | None = None,
    date_order: DateOrder | None = None,
    time_zone: str | None = None,
    time_unit: str | None = None,
    event_kind: Ending | None = None,
    component: str | None = None,
    same_units: bool | None = None,
) -> Fleet:
    """The fleet in a file, a folder, an archive, or a list of them.

    `status` is one word for all units, or a word per unit; without it, units are running unless the files say
    otherwise. `events` are failure and maintenance logs. The other keywords override a guess: see `ReadOptions`.
    Whatever was left out or assumed is logged as a warning; `read` returns it as a report instead.
    """
    options = ReadOptions(
        *(encoding, delimiter, decimal, header_row, sheet, dataset, layout),
        roles=column_roles(unit, time, conditions, ignore) | dict(roles or {}),
        signals=None if signals is None else (signals,) if isinstance(signals, str) else tuple(signals),
        date_order=date_order,
        time_zone=time_zone,
        time_unit=time_unit,
        event_kind=event_kind,
        component=component,
        same_units=same_units,
    )
    result = read(paths, options, status=status, events=events).settled()
    for warning in result.warnings:
        logging.getLogger("prognostics").warning(warning)
    return result.fleet


def read(
    sources: Source | Sequence[Source],
    options: ReadOptions | None = None,
    *,
    status: str | Mapping[Any, str] | None = None,
    default_status: str = "running",
    events: Source | Sequence[Source] | None = None,
    remembered: ReadOptions | None = None,
) -> ReadResult:
    """Reads files, folders or uploads, and reports how.

    `status` overrules the files, and `default_status` holds where they are silent. Logs are recognised among
    `sources`, or can be given as `events`. `remembered` is the `mapping` of the fleet's last import.
    """
    options, remembered = options or ReadOptions(), remembered or ReadOptions()
    sources, events = as_sources(sources), as_sources(events)
    overridden = status is not None or events or replace(options, same_units=None).to_dict()
    if not overridden and (export := exports.read_export(sources)):
        return export_result(export)
    unpacker = Unpacker()
    files, logs = unpacker.files(sources), unpacker.files(events)
    if not files and not logs:
        raise DataError("No file was given. Give at least one.")
    result = _read(files, logs, unpacker.skipped, status, default_status, Context(options, remembered))
    # One file's dates can settle another's.
    proved = result.mapping.date_order
    if any(question.option == "date_order" and proved in question.choices for question in result.questions):
        context = Context(options, replace(remembered, date_order=proved))
        return _read(files, logs, unpacker.skipped, status, default_status, context)
    return result


def export_result(export: exports.Export) -> ReadResult:
    with exports.checking(export.manifest_name):
        mapping = ReadOptions.from_dict(export.reading)
    report = TableReport(export.name, "tidy", export.roles, export.preview)
    return ReadResult(export.records, mapping, (report,), {}, export.warnings, (), status_known=True)


def _read(
    files: list[File],
    logs: list[File],
    skipped: list[str],
    status: str | Mapping[Any, str] | None,
    default_status: str,
    context: Context,
) -> ReadResult:
    for name in context.remembered.roles:
        context.spelling(name)
    context.lives_listed = context.remembered.roles.get("end") == "time"
    if skipped:
        context.warn(f"Left out, as they are not tables: {listed(skipped)}.")
    files, datasets, dataset = nasa.choose_set(files, context)
    # Absurd values, such as 1e308, overflow in the tests that guess roles, and then simply fail them.
    with np.errstate(all="ignore"):
        parts = _read_parts(files, logs, status is None and default_status == "failed", context)
        _check_names(parts, context)
        records, status_known = assemble(parts, status, default_status, context)
    _check_ages(records, context)
    check_facts(parts, records, context)
    used = {
        *records.columns,
        *(name for part in parts for name, role in part.report.roles.items() if role in ("unit", "time")),
    }
    return ReadResult(
        records,
        _mapping(parts, records, dataset, context),
        tuple(part.report for part in parts),
        {name: reason for name, reason in context.ignored.items() if name not in used},
        tuple(context.warnings),
        tuple(context.questions.values()),
        status_known,
        datasets,
    )


def _read_parts(files: list[File], logs: list[File], assumes_failure: bool, context: Context) -> list[Part]:
    parts: list[Part] = []
    outcome_lists, answer_keys, empty, wordy, log_tables = [], [], [], [], {}
    at_first = list(context.warnings), dict(context.questions), dict(context.ignored)
    for file, is_log in [*((file, False) for file in files), *((file, True) for file in logs)]:
        try:
            tables = read_tables(file, context)
        except NoRows as error:
            # An empty failure log says that nothing failed, which leaving it out would turn into its opposite.
            if assumes_failure and (is_log or FAILURE.within(file.stem)):
                raise DataError(f"{file.name} lists no failure. Leave it out, and give --status running.") from None
            empty.append(error)
            context.warn(f"{file.name} has a header and no rows, and was left out.")
            continue
        several = any(not _SIDE_SHEET.cover(table.label) for table in tables) and len(tables) > 1
        while tables:
            table = tables.pop(0)
            if several and _SIDE_SHEET.cover(table.label):
                context.warn(f"{table.name} was left out, going by its name. To read it, give --sheet.")
            elif roles := life_table_roles(table, context):
                guessed, context.lives_listed = not context.lives_listed, True
                if guessed and not all(part.is_log for part in parts):
                    context.warnings, context.questions, context.ignored = at_first
                    return _read_parts(files, logs, assumes_failure, context)
                parts.append(read_life_table(table, roles, context))
            elif nasa.is_outcome_list(table):
                outcome_lists.append(table)
            elif (key := answer_key(table)) is not None:
                answer_keys.append((table, key))
            else:
                before = list(context.warnings), dict(context.questions), dict(context.ignored)
                try:
                    parts.append(interpret(table, is_log, context))
                except DataError:
                    if table.of_kind("number"):
                        raise
                    wordy.append((table, is_log))  # Beside the readings, it may prove to be a register.
                    continue
                if parts[-1].is_log or _may_be_register(parts):
                    log_tables[len(parts) - 1] = table, is_log
                    context.warnings, context.questions, context.ignored = before
    for table, key in answer_keys:
        if not attach_key(parts, table, key, assumes_failure, context):
            parts.append(interpret(table, False, context))
    if empty and all(part.is_log for part in parts):
        raise empty[0]
    readings = [part.records for position, part in enumerate(parts) if position not in log_tables and not part.is_log]
    snapshots = [part.records for part in parts if not part.is_log]
    for position, (table, is_log) in log_tables.items():
        parts[position] = interpret(
            table, is_log, context, (readings or snapshots) if parts[position].is_log else readings
        )
    parts += [interpret(table, is_log, context, snapshots) for table, is_log in wordy]
    for table in outcome_lists:
        nasa.add_outcomes(parts, table, context)
    return parts


def _may_be_register(parts: list[Part]) -> bool:
    """If the latest has one row per unit, it takes the others to tell a round of readings from a register."""
    part = parts[-1]
    if len(parts) > 1 and not parts[-2].is_log and parts[-2].records.columns == part.records.columns:
        return False
    return len(part.records.times) == len(part.records.units) > 1 and part.report.layout == "tidy"


def _check_names(parts: list[Part], context: Context) -> None:
    seen = dict.fromkeys(
        name for part in parts for name in (*part.report.roles, *part.records.columns, *context.ignored)
    )
    for name in (*context.options.roles, *(context.options.signals or ())):
        if loosely(name) not in map(loosely, seen):
            raise OptionError(f'There is no column "{name}". Choose one of: {listed(seen, 40)}.')


def _check_ages(records: Records, context: Context) -> None:
    if records.calendar or not len(records.times):
        return
    if np.abs(records.times).max() > 1e18:
        raise DataError(
            "Some times are too large to be ages or dates. Correct them, or name another column with --time."
        )
    if records.times.min() < 0:
        unit = records.units[records.owners[records.times.argmin()]]
        context.warn(f'Unit "{unit}" has negative times. The age of such units is counted from their first reading.')


def _mapping(parts: list[Part], records: Records, dataset: str | None, context: Context) -> ReadOptions:
    readings = [part for part in parts if not part.is_log]
    guessed: dict[str, Any] = {
        "roles": {name: role for part in reversed(parts) for name, role in part.lasting_roles.items()},
        "date_order": next(iter(context.date_orders)) if len(context.date_orders) == 1 else None,
        "layout": readings[0].report.layout if readings else None,
        "time_unit": records.time_unit if readings or not context.remembered.time_unit else None,
        "dataset": dataset,
    }
    mapping = context.options.over(ReadOptions(**guessed).over(context.remembered))
    # Whether two files share their units is a fact about those files, not about the fleet.
    return replace(mapping, same_units=context.options.same_units, component=mapping.component or None)
