"""One table as records: its layout, then its columns' roles."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from prognostics.arrays import Floats, Ints
from prognostics.errors import DataError
from prognostics.ingest import curves, layouts, nasa
from prognostics.ingest import vocabulary as names
from prognostics.ingest.clocks import time_in_name, with_bare_ages, with_joined_dates
from prognostics.ingest.column_events import ColumnEvents
from prognostics.ingest.column_facts import facts_beside, facts_in, facts_of_readings
from prognostics.ingest.context import Context, counted, listed, loosely
from prognostics.ingest.headings import are_unit_names, stem_of, units_and_signals
from prognostics.ingest.keys import Keys, find_keys, is_identifier, is_row_index
from prognostics.ingest.life_tables import named_roles
from prognostics.ingest.lifetimes import with_status_column
from prognostics.ingest.log_keys import log_keys, one_event_per_row
from prognostics.ingest.logs import is_log
from prognostics.ingest.long import pivot
from prognostics.ingest.options import FACT_ROLES, Layout, Role
from prognostics.ingest.part import Part
from prognostics.ingest.records import Records, join_events
from prognostics.ingest.registers import joins_with_outcomes, read_events, read_register
from prognostics.ingest.roles import Roles
from prognostics.ingest.series import Series, order_rows
from prognostics.ingest.stated import join_facts
from prognostics.ingest.tables.numerals import Numbers
from prognostics.ingest.tables.table import Column, Table
from prognostics.ingest.tidy import FAILED, Tidy
from prognostics.ingest.unnamed import numbered_readings, with_first_row_restored, with_units_from_countdown

_COPIED_ROWS = 4096
_TEXT_ROLES = ("unit", "tag", "status", "ignore", "component", "failure", "replacement", *FACT_ROLES)
_PLACEHOLDERS = (-999, -999.25, -999.9, -9999, -9999.9, -99999, -999999, -32768)


def interpret(table: Table, declared_log: bool, context: Context, readings: Sequence[Records] = ()) -> Part:
    """A log is read again beside the `readings`, which show the columns that hold their ids and their clock."""
    if context.lives_listed and not declared_log and (part := _read_plain(table, context)):
        return part
    table = curves.without_status_row(with_first_row_restored(table, context), context)
    table = with_status_column(with_bare_ages(with_joined_dates(table)), context)
    table = table if context.options.layout == "tidy" else layouts.with_signals_in_rows(table)
    preset = _preset_roles(table, context)
    _respell(table, context)
    given = _given_roles(table, context)
    taken = set(given.values()) & {"unit", "time"}
    given = {column: role for column, role in preset.items() if role not in taken} | given
    wanted = "column-per-unit" if any(column.ending for column in table.columns) else context.options.layout
    given = facts_in(named_roles(table, given)) | given
    wanted = None if wanted == "register" else wanted
    layout, tidy = (
        (None, None) if declared_log or (preset and not wanted) else _by_header(table, given, wanted, context)
    )
    if tidy is None:
        _check_short_lines(table, context)
        may_be_register = not declared_log and wanted in (None, "tidy")
        if may_be_register and (part := read_register(table, given, readings, context)):
            return part
        keys = find_keys(table, given)
        if keys.time is None and not keys.units:
            keys, wanted = _without_keys(table, given, wanted, context)
            if wanted in (None, "tidy") and not declared_log:
                table, keys.units = with_units_from_countdown(table, context)
        if (
            declared_log
            or joins_with_outcomes(table, keys, given, readings, context)
            or (wanted in ("events", "lifetimes") and not keys.tag)
            or (is_log(table, keys, given) and (wanted != "tidy" or keys.units))
        ):
            table, keys = one_event_per_row(table, log_keys(table, keys, given, readings, context))
            return read_events(table, keys, given, declared_log or wanted == "events", readings, context)
        if not table.of_kind("number"):
            raise DataError(
                f"{table.name} has no column of numbers. Its columns were read as "
                f"{listed(column.name for column in table.columns)}. "
                "If that is wrong, give --delimiter or --header-row."
            )
        if (moment := _moment_of(table, keys, given)) is not None:
            context.warn(
                "Where a table is one round of readings, its time was taken from the name of its file or sheet."
            )
            table, keys = replace(table, columns=[*table.columns, moment]), Keys(keys.units, moment)
        layout, tidy = _by_keys(table, keys, given, wanted, context)
    assert layout is not None
    return _read_tidy(table, layout, tidy, given, context)


def _read_plain(table: Table, context: Context) -> Part | None:
    """Readings with `unit` and `time`, beside a table of lives. None for a table of any other shape."""
    _respell(table, context)
    given, by_name = _given_roles(table, context), {loosely(column.name): column for column in table.columns}
    unit, time = by_name.get("unit"), by_name.get("time")
    if not (unit and time) or context.options.layout not in (None, "tidy") or time.kind != "number":
        return None
    keys, others = Keys([unit], time), [column for column in table.columns if column not in (unit, time)]
    if any(
        keys.roles.get(c) != role for c, role in given.items() if c in keys.roles or role in ("unit", "time", "tag")
    ):
        return None
    if any(c.kind == "text" for c in others) and (find_keys(table, given).tag or is_log(table, keys, given)):
        return None
    if not any(column.kind == "number" for column in others):
        return None
    _check_short_lines(table, context)
    return _read_tidy(table, "tidy", Tidy(table, keys, {}), given, context, only_signals=True)


def _preset_roles(table: Table, context: Context) -> dict[Column, Role]:
    """The roles that go by position, in a table with no header or one that only numbers the columns."""
    if not table.has_header:
        return nasa.name_columns(table, table.columns)
    if context.options.layout not in (None, "tidy") or not (columns := numbered_readings(table)):
        return {}
    keys: dict[Column, Role] = {columns[0]: "unit", columns[1]: "time"}
    spoken_of = {*context.options.roles, *(context.options.signals or ()), *context.remembered.roles}
    keeps_names = set(map(loosely, spoken_of)) & {loosely(column.name) for column in columns}
    return keys if keeps_names else nasa.name_columns(table, columns) or keys


def _respell(table: Table, context: Context) -> None:
    """A column keeps the spelling under which it was first seen."""
    own = {column.name for column in table.columns}
    for column in table.columns:
        known = context.spelling(column.name)
        if known not in own:
            own.add(known)
            column.name = known


def _given_roles(table: Table, context: Context) -> dict[Column, Role]:
    """The user's roles first, then the fleet's; row numbers are set aside before anything is guessed."""
    chosen = {loosely(name): role for name, role in context.options.roles.items()}
    exact = {column.name for column in table.columns} & context.options.roles.keys()
    given: dict[Column, Role] = {}
    for column in table.columns:
        if column.name in exact:
            given[column] = context.options.roles[column.name]
        elif loosely(column.name) in chosen.keys() - set(map(loosely, exact)):
            given[column] = chosen[loosely(column.name)]
    taken = set(given.values()) & {"unit", "time", "tag"}
    for position, column in enumerate(table.columns):
        role = context.remembered.roles.get(column.name) if column.named or not table.has_header else None
        fits = column.kind != "text" or role in _TEXT_ROLES
        if column not in given and role and role not in taken and fits:
            given[column] = role
            taken |= {role} & {"time", "tag"}
        elif column not in given and table.has_header and len(table.columns) > 2 and is_row_index(column, position):
            given[column] = "ignore"
            context.ignored[column.name] = "It numbers the rows."
    return given


def _by_header(
    table: Table, given: Mapping[Column, Role], wanted: Layout | None, context: Context
) -> tuple[Layout | None, Tidy | None]:
    """The layouts that show in the header."""
    if wanted in (None, "pairs") and "unit" not in given.values():
        groups = layouts.find_pairs(table)
        if groups is None and wanted and not table.of_kind("text") and len(table.columns) % 2 == 0:
            groups = [table.columns[start : start + 2] for start in range(0, len(table.columns), 2)]
        if groups:
            kept = [group for group in groups if any(given.get(column) != "ignore" for column in group[1:])]
            return "pairs", layouts.melt_pairs(table, kept or groups, context)
    if wanted in (None, "row-per-unit"):
        times = layouts.time_headings(table, forced=wanted is not None) or curves.times_after_a_word(table)
        if times or (wanted and len(table.of_kind("number")) > 2):
            kept_times = {column: time for column, time in times.items() if given.get(column) != "ignore"}
            return "row-per-unit", layouts.melt_rows(table, kept_times, given, context)
    return None, None


def _by_keys(
    table: Table, keys: Keys, given: Mapping[Column, Role], wanted: Layout | None, context: Context
) -> tuple[Layout, Tidy]:
    if wanted in (None, "column-per-unit") and _time_is_a_unit(table, keys, given, wanted is not None):
        keys = Keys()
    free = [column for column in table.columns if column not in keys.roles]
    numeric = [
        column for column in free if column.kind == "number" and given.get(column, "value") in ("value", "signal")
    ]
    if wanted == "long" and keys.tag is None:
        keys.tag = next((column for column in free if column.kind == "text" and column not in given), None)
    if keys.tag is not None and keys.time is not None and numeric and wanted in (None, "long"):
        named = [column for column in numeric if given.get(column) == "value" or names.VALUE.cover(column.name)]
        values = named or [column for column in numeric if not is_identifier(column)] or numeric
        return "long", pivot(table, keys, values, context)
    if wanted == "long":
        raise DataError(
            f"{table.name} lacks a time, tag or value column. Give each its role, or choose another --layout."
        )
    guessed = wanted is None and not keys.units and context.remembered.layout != "tidy"
    # Beside a column per unit there may be their mean, or a second clock.
    if not all(len(column.name) == 1 for column in numeric):  # After A to G, H is no count of hours.
        numeric = [c for c in numeric if not (names.SUMMARY.cover(c.name) or names.time_name_score(c.name) == 3)]
    if (guessed or wanted == "column-per-unit") and keys.time and (pairs := units_and_signals(numeric)):
        if guessed:
            unit, signal = pairs[0]
            context.warn(
                f'{table.name}: each column was read as a unit and a signal, such as "{unit}" and "{signal}". '
                "If they are all one unit's signals, give --layout tidy."
            )
        return "column-per-unit", layouts.melt_groups(table, keys.time, numeric, pairs, context)
    as_before = context.remembered.layout == "column-per-unit" and not any(column in given for column in numeric)
    if numeric and (
        wanted == "column-per-unit" or (guessed and (as_before or layouts.is_column_per_unit(table, numeric)))
    ):
        if guessed and not as_before:
            context.warn(
                f"{table.name}: each column was read as a unit. If they are one unit's signals, give --layout tidy."
            )
        if keys.time and keys.time not in given and curves.are_ages_at_damage(keys.time, numeric):
            context.warn(
                f'{table.name}: the cells were read as the ages at which each unit reached that "{keys.time.name}". '
                "If they are readings, name that column with --time."
            )
            return "column-per-unit", layouts.melt_ages(table, keys.time, numeric, context)
        return "column-per-unit", layouts.melt_columns(table, keys.time, numeric, context)
    # A stress level that is part of the id still bears on wear.
    levels = [replace(c) for c in keys.units[:-1] if c.kind == "number" and names.MEASURE.within(c.name)]
    table.columns += levels
    return "tidy", Tidy(table, Keys(keys.units, keys.time), {})


def _time_is_a_unit(table: Table, keys: Keys, given: Mapping[Column, Role], told: bool) -> bool:
    """In a column per unit with no time beside them, the first unit's wear rises just as a clock would."""
    time = keys.time
    if time is None or keys.units or time in given or time.kind != "number" or names.time_name_score(time.name):
        return False
    headings = [column.heading for column in table.of_kind("number") if column not in given]
    alike = len(headings) > 1 and all(headings) and len(set(map(stem_of, headings))) == 1
    return alike and bool((told and stem_of(time.heading)) or are_unit_names(headings))


def _moment_of(table: Table, keys: Keys, given: Mapping[Column, Role]) -> Column | None:
    """The time in the table's name, if it has one row per unit and no time of its own."""
    timed = keys.time and (keys.time in given or keys.time.kind != "number" or names.time_name_score(keys.time.name))
    return None if timed or not keys.units or len(keys.units[0].labels[1]) < len(table) else time_in_name(table)


def _without_keys(
    table: Table, given: Mapping[Column, Role], wanted: Layout | None, context: Context
) -> tuple[Keys, Layout | None]:
    """Bare numbers are either one unit's readings or a list of lifetimes."""
    numeric = [column for column in table.of_kind("number") if column not in given]
    if wanted is None and len(table.columns) == 1 and not table.has_header and numeric:
        context.ask(
            "layout",
            f"{table.name} is one column of numbers with no header.",
            {"lifetimes": "one life each", "tidy": "one unit's readings"},
        )
        wanted = "lifetimes"
    return Keys(time=numeric[0] if wanted == "lifetimes" and numeric else None), wanted


def _check_short_lines(table: Table, context: Context) -> None:
    if not table.short_lines:
        return
    where = f"{table.name}, line {table.short_lines[0]:,}: fewer cells than the table has columns"
    if table.spaced and table.short_lines != [table.lines[-1]]:
        raise DataError(
            f"{where}, and with only spaces between them nothing shows which are missing. Write NaN in each gap."
        )
    context.warn(f"{where}. The rest were read as missing ({counted(len(table.short_lines), 'such line')}).")


def _read_tidy(
    source: Table,
    layout: Layout,
    tidy: Tidy,
    given: Mapping[Column, Role],
    context: Context,
    only_signals: bool = False,
) -> Part:
    table, keys = tidy.table, tidy.keys
    beside = {} if table is source else facts_in(given)
    if table is not source:
        _respell(table, context)
        by_name = {column.name: role for column, role in given.items() if role == "ignore"}
        given = {**{c: by_name[c.name] for c in table.columns if c.name in by_name}, **_given_roles(table, context)}
        given = {column: role for column, role in given.items() if role not in ("unit", "time", "tag", "value")}
    others = [column for column in table.columns if column not in keys.roles]
    only = None if context.options.signals is None else set(map(loosely, context.options.signals))
    given = {column: "signal" if role == "value" else role for column, role in given.items()}
    given.update({column: "signal" for column in others if loosely(column.name) in (only or ())})
    series = order_rows(table, keys, [column for column in others if given.get(column) != "ignore"], context)
    others += _written_failures(others, series)
    roles = Roles(table, series, context, only_signals=only_signals)
    roles.assign(others, given)
    for column in others:
        if only is not None and roles.found[column] == "signal" and loosely(column.name) not in only:
            roles.found[column], roles.reasons[column] = "ignore", "It is not among the signals asked for."
    context.ignored = {column.name: reason for column, reason in roles.reasons.items()} | context.ignored
    told = ColumnEvents(table, series, context, roles.found)

    signals, conditions = ([c for c in others if roles.found[c] == role] for role in ("signal", "condition"))
    for column in signals + conditions:
        table.report_unread(column, context)
        _blank_placeholders(table, column, context)
    kept = np.delete(np.arange(len(series.times)), np.concatenate(told.down)) if told.down else slice(None)
    rows = series.rows if isinstance(kept, slice) else np.arange(len(table))[series.rows][kept]
    found = {column.name: role for column, role in roles.found.items()}
    source_roles = {c: found[c.name] for c in source.columns if c.name in found} | keys.roles | dict(tidy.roles)
    events = join_events(told.events)
    facts = [facts_of_readings(table, series, roles.found, events, context)]
    if beside := {column: role for column, role in beside.items() if column.name not in found}:
        facts.append(facts_beside(source, source_roles, beside, context))
        source_roles |= beside
    part = Part.of(
        source,
        layout,
        Records((), np.zeros(1, np.int64), np.empty(0), np.empty((0, 0)), ()),
        source_roles,
        told.tells_status,
    )
    for column in source.columns:
        if column not in source_roles and column.name not in context.ignored:
            context.ignored[column.name] = f"It has no place in the layout {layout}."
            if column.kind == "number" and column not in given:
                context.warn(f'{source.name}: "{column.name}" has no place in the layout {layout}, and was left out.')
    times = series.times[kept]
    records = Records.from_rows(
        series.units,
        series.owners[kept],
        times,
        _matrix(signals + conditions, rows, len(times)),
        signals=[column.name for column in signals],
        conditions=[column.name for column in conditions],
        events=events,
        time_unit=series.clock.unit,
        calendar=series.clock.calendar,
        facts=join_facts(facts),
    )
    lasting = {c.name: role for c, role in roles.found.items() if role != "ignore" or c in roles.giveaways}
    if layout in ("tidy", "long"):
        lasting |= {
            column.name: role
            for column, role in source_roles.items()
            if role in ("unit", "time", "tag", "value") and column in source.columns
        }
    time_name = keys.time.name if keys.time else ""
    named_by_table = not keys.units and series.units == [table.label]
    return replace(
        part,
        records=records,
        resets=told.resets,
        lasting_roles=lasting,
        time_name=time_name,
        named_by_table=named_by_table,
    )


def _written_failures(columns: Sequence[Column], series: Series) -> list[Column]:
    """FAILED in place of a unit's last reading ends its life. Earlier on, it is the sensor that failed."""
    marks = [c.says_failed() for c in columns if c.kind == "number" and c.numbers.unread]
    said = np.flatnonzero(np.any(marks, axis=0)[series.rows]) if marks else np.zeros(0)
    if not len(said) or not np.isin(said, series.lasts).all():
        return []
    return [Column.of_numbers(FAILED, Numbers(np.any(marks, axis=0).astype(np.float64)))]


def _blank_placeholders(table: Table, column: Column, context: Context) -> None:
    """Loggers write -9999 and the like for a reading that they do not have."""
    if column.kind != "number" or (lowest := np.fmin.reduce(column.values)) not in _PLACEHOLDERS:
        return
    marked = column.values == lowest
    if (column.values[~marked] < lowest / 10).any() or marked.all():
        return
    column.parsed = Numbers(np.where(marked, np.nan, column.values))
    context.warn(
        f'{table.at(int(marked.argmax()))}: {lowest:g} in column "{column.name}" stands for no reading. '
        f"It was read as missing ({counted(marked.sum(), 'such cell')} in the column)."
    )


def _matrix(columns: Sequence[Column], rows: Ints | slice, count: int) -> Floats:
    """The columns side by side, and no longer kept on their own, which halves the memory that the next steps need."""
    sources = [column.values for column in columns]
    for column in columns:
        column.parsed = None
    if not isinstance(rows, slice):
        for position, source in enumerate(sources):
            sources[position] = source[rows]
    matrix = np.empty((count, len(columns)))
    # A few rows at a time, so that the writes stay in the processor's cache.
    for start in range(0, count if columns else 0, _COPIED_ROWS):
        matrix[start : start + _COPIED_ROWS] = np.array([source[start : start + _COPIED_ROWS] for source in sources]).T
    return matrix
