"""Columns that say what state a unit is in, as event kinds."""

import numpy as np
from numpy.typing import NDArray

from prognostics.ingest import vocabulary as names
from prognostics.ingest.context import listed
from prognostics.ingest.tables.table import Column, Table

Kinds = NDArray[np.str_]
"""An event kind for each row; "" where the cell is blank, and "?" where it says something else."""
_VOUCHES = names.Terms("ok good normal")


def is_flag(column: Column) -> bool:
    """Whether the column holds only 0 and 1, or their words."""
    if column.kind != "number":
        return False
    return all(((part == 0) | (part == 1) | np.isnan(part)).all() for part in (column.values[:200], column.values))


def is_status_name(name: str) -> bool:
    terms = (names.STATUS, names.FAILURE, names.CENSORED, names.SUSPENDED)
    return any(term.within(name) for term in terms) or (
        names.RUNNING.cover(name.casefold().removeprefix("is_")) and len(name) > 1
    )


def says_status(column: Column) -> bool:
    """Whether a column of words is about failures and repairs."""
    if column.kind != "text" or len(column.labels[1]) > 2_000:
        return False
    cells = [cell for cell in column.labels[1] if cell]
    kinds = [names.event_kind(cell) for cell in cells]
    named = names.KIND.within(column.name) or is_status_name(column.name) or column.name.casefold() == "condition"
    if _is_ticked(column):
        return True
    if all(len(cell) == 1 for cell in cells):
        return all(kinds) and (named or {"F", "S"} <= {cell.upper() for cell in cells})
    if named:
        # "OK" on every row vouches for the readings, and says nothing about what became of the unit.
        running = all(kinds) and names.STATUS.within(column.name) and not any(map(_VOUCHES.cover, cells))
        return running or any(kind not in (None, "running") for kind in kinds)
    return all(kinds) and "failed" in kinds


def _is_ticked(column: Column) -> bool:
    return names.FAILURE.cover(column.name) and {cell.casefold() for cell in column.labels[1]} <= {"", "x", "✓", "✔"}


def status_kinds(column: Column) -> Kinds:
    if column.kind != "number":
        codes, cells = column.labels
        if _is_ticked(column):
            return np.asarray(np.array(["failed" if cell else "running" for cell in cells])[codes])
        kinds = ["" if cell.casefold() in names.MISSING else names.event_kind(cell) or "?" for cell in cells]
        return np.asarray(np.array(kinds)[codes])
    values, name = column.values, column.name
    if set(np.unique(values[~np.isnan(values)])) == {1, 2}:  # As R's survival package codes it.
        values = values - 1
    meanings = ("running", "failed")
    if names.PLANNED.cover(name):
        meanings = ("failed", "replaced")
    elif names.SUSPENDED.within(name):
        meanings = ("failed", "suspended")
    elif names.CENSORED.within(name) or names.RUNNING.cover(name.casefold().removeprefix("is_")):
        meanings = ("failed", "running")
    return np.select([np.isnan(values), values == 0, values == 1], ["", *meanings], "?")


def meaning_of(column: Column, kinds: Kinds) -> str:
    """For a message: which number was taken to mean a failure."""
    failed = np.flatnonzero(kinds == "failed")
    return f" ({column.values[failed[0]]:g} means failed)" if column.kind == "number" and len(failed) else ""


def unknown_status(table: Table, column: Column) -> str:
    return (
        f'{table.name}: "{column.name}" was not used, as none of {listed(column.labels[1], 4)} is known to mean a '
        "failure. If one does, write failed in its place."
    )
