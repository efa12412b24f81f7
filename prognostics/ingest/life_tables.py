"""A table in the shape that `Fleet.from_tables` documents. It is read by that function, and nothing is guessed."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from prognostics.arrays import Ints
from prognostics.errors import DataError
from prognostics.fleet import Fleet
from prognostics.ingest import vocabulary as names
from prognostics.ingest.column_facts import cells_of, facts_in
from prognostics.ingest.context import Context, counted, listed, loosely
from prognostics.ingest.keys import is_row_index
from prognostics.ingest.options import FACT_ROLES, Role
from prognostics.ingest.part import Part
from prognostics.ingest.records import Records
from prognostics.ingest.series import placed_rows, unit_ids, without_repeated_rows
from prognostics.ingest.statuses import meaning_of, status_kinds
from prognostics.ingest.tables.table import Column, Table

_NAMED: dict[str, Role] = {"unit": "unit", "end": "time", "status": "status", "last ok": "last_ok"}
_NAMED |= {role: role for role in ("entry", "mode", "asset")}
_KEPT = ("unit", "time", "status", "ignore", *FACT_ROLES)


def named_roles(table: Table, given: Mapping[Column, Role]) -> dict[Column, Role]:
    """The roles that go by name in a table that has `end` and `status`, unless the user gave them to other columns."""
    by_name = {loosely(column.name): column for column in table.columns}
    if not {"end", "status"} <= by_name.keys() or "time" in by_name:
        return {}
    free = {name: role for name, role in _NAMED.items() if name in by_name and role not in given.values()}
    return {by_name[name]: role for name, role in free.items() if by_name[name] not in given}


def life_table_roles(table: Table, context: Context) -> dict[Column, Role] | None:
    """Every column's role, if the table has the documented shape and the user has not said otherwise."""
    chosen = {loosely(name): role for name, role in context.remembered.roles.items() if role in (*FACT_ROLES, "ignore")}
    chosen |= {loosely(name): role for name, role in context.options.roles.items()}
    given = {column: chosen[loosely(column.name)] for column in table.columns if loosely(column.name) in chosen}
    roles = named_roles(table, given) | given
    found = {role: column for column, role in roles.items()}
    if context.options.layout not in (None, "tidy", "lifetimes", "register") or not {"time", "status"} <= found.keys():
        return None
    end, status = found["time"], found["status"]
    if (loosely(end.name), loosely(status.name), end.kind) != ("end", "status", "number") or found.keys() - {*_KEPT}:
        return None
    if np.isin(status_kinds(status), ("?", "")).mean() > 0.5 or any(c.kind == "date" for c in _ages(roles)):
        return None
    if "unit" not in found:
        ids = [c for c in table.columns if roles.get(c) in (None, "asset") and names.unit_name_score(c.name) >= 2]
        roles |= {column: "unit" for column in ids[:1] if len(column.labels[1]) == len(table)}
        repeats = [c for c in ids[:1] if c not in roles and names.unit_name_score(c.name) == 3]
        if repeats and "entry" not in found:
            return None
    elif "entry" not in found and not _ids_differ(table, roles):
        return None  # An asset's successive lives, or its readings.
    for position, column in enumerate(table.columns):
        unfit = column.kind in ("date", "empty") or is_row_index(column, position) or loosely(column.name) == "count"
        roles.setdefault(column, "ignore" if unfit else "attribute")
    return roles


def read_life_table(table: Table, roles: dict[Column, Role], context: Context) -> Part:
    rows, columns = _lives(table, roles, context)
    # Attributes go by number, as one may bear a name that means something else there.
    attributes = {str(at): column.name for at, column in enumerate(table.columns) if roles[column] == "attribute"}
    for column, role in facts_in(roles).items():
        numbers, texts = cells_of(table, column, role, context)
        key = str(table.columns.index(column)) if role == "attribute" else role
        columns[key] = texts if np.isnan(numbers).all() and role not in ("entry", "last_ok") else numbers
    end = next(column for column, role in roles.items() if role == "time")
    unit = names.time_unit_in(end.measure) or context.options.time_unit or context.remembered.time_unit
    try:
        fleet = Fleet.from_tables(pd.DataFrame(columns).iloc[rows], time_unit=unit or "cycles")
    except DataError as error:
        if row := re.match(r"Row (\d+) of the lives", str(error)):
            raise DataError(f"{table.at(rows[int(row[1]) - 1])}: the row{str(error)[row.end() :]}") from None
        raise DataError(f"{table.name}: {error}") from None
    named = {attributes[key]: values for key, values in fleet.facts.attributes.items()}
    # Earlier lives are counted over all the imports, of which this table may be one.
    records = Records.from_fleet(fleet.with_facts(attributes=named, earlier_lives=None))
    _note_unused(table, roles, "count" in columns, context)
    part = Part.of(table, "lifetimes", records, roles, tells_status=True)
    return replace(part, lasting_roles={"end": "time"})


def _ages(roles: Mapping[Column, Role]) -> list[Column]:
    return [column for column, role in roles.items() if role in ("entry", "last_ok")]


def _ids_differ(table: Table, roles: Mapping[Column, Role]) -> bool:
    codes = unit_ids(table, [column for column, role in roles.items() if role == "unit"], Context())[0]
    return bool(pd.Index(codes[without_repeated_rows(table, np.flatnonzero(codes >= 0), Context())]).is_unique)


def _lives(table: Table, roles: Mapping[Column, Role], context: Context) -> tuple[Ints, dict[str, object]]:
    """The rows that hold a life, and the columns `unit`, `end`, `status` and `count`."""
    found = {role: column for column, role in roles.items()}
    end, status, kinds = found["time"], found["status"], status_kinds(found["status"])
    codes, ids = np.arange(len(table)), [f"{table.label} {number}" for number in range(1, len(table) + 1)]
    if "unit" in found:
        codes, ids = unit_ids(table, [column for column, role in roles.items() if role == "unit"], context)
        placed_rows(table, codes >= 0, found["unit"], "unit", context)
    known = ~np.isin(kinds, ("?", "installed"))
    placed_rows(table, ~np.isnan(end.values), end, "time", context)
    placed_rows(table, known, status, "status", context)
    rows = np.flatnonzero((codes >= 0) & ~np.isnan(end.values) & known)
    if "unit" in found:
        rows = without_repeated_rows(table, rows, context)
    if status.kind == "number":
        context.warn(f'{table.name}: "{status.name}" says what became of each unit{meaning_of(status, kinds)}.')
    if blank := int((kinds[rows] == "").sum()):
        context.warn(f'{table.name}: with no "{status.name}", and taken as running: {counted(blank, "row")}.')
    words = pd.Series(kinds).replace({"": "running", "replaced": "suspended"}).to_numpy()
    columns: dict[str, object] = {"unit": np.array(ids, dtype=object)[codes], "end": end.values, "status": words}
    for column in table.of_kind("number"):
        if loosely(column.name) == "count" and roles[column] == "ignore" and not context.is_given(column.name):
            context.warn(f'{table.name}: each row stands for as many units as "{column.name}" says.')
            columns["count"] = column.values
    return rows, columns


def _note_unused(table: Table, roles: Mapping[Column, Role], counts: bool, context: Context) -> None:
    unused = [c for c, role in roles.items() if role == "ignore" and not (counts and loosely(c.name) == "count")]
    for column in unused:
        reason = {"date": "It holds dates.", "empty": "It is empty."}.get(column.kind, "It numbers the rows.")
        context.ignored[column.name] = "It was left out on request." if context.is_given(column.name) else reason
    if dated := [column.name for column in unused if column.kind == "date" and not context.is_given(column.name)]:
        context.warn(
            f"{table.name}: {listed(dated)} left out, as a date could give the outcome away. "
            "If it was known from the start of the life, write it as a number such as the year."
        )
