"""The facts that columns state of lives: entries, attributes, modes, last inspections and assets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from unicodedata import normalize

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prognostics.arrays import Floats, Ints
from prognostics.errors import DataError
from prognostics.facts import Texts
from prognostics.ingest.layouts.series import Series, unit_ids
from prognostics.ingest.layouts.tidy import columns_with, meanings_of
from prognostics.ingest.notes import Notes, counted, listed
from prognostics.ingest.recipe import FACT_ROLES, Role, TableRecipe
from prognostics.ingest.records import STATE_MARKS, mark_kind
from prognostics.ingest.stated import DATE, FACT_KEY, UNTIMED, fact_table, is_blank, join_facts
from prognostics.ingest.tables.clocks import read_clock
from prognostics.ingest.tables.table import Column, Table

# Fewer than for numbers: a coating may well be "none", and a material "unknown".
_BLANKS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "<na>", "-"})
_MOST_CODES, _STRAY_TEXT = 20, 0.05


def cells_of(table: Table, column: Column, recipe: TableRecipe, notes: Notes) -> tuple[Floats, Texts]:
    """Each row's `number` and `text`, as a table of facts has them."""
    role = recipe.roles[column.name]
    if role in ("entry", "last_ok"):
        return _ages_or_dates(table, column, recipe, notes)
    if role == "attribute" and _is_quantity(column):
        table.report_unread(column, notes)
        return column.values, np.full(len(table), "", dtype=object)
    codes, cells = column.labels
    blank = [cell.casefold() in _BLANKS for cell in cells]
    cells = [normalize("NFC", cell.removesuffix(".0") if column.kind == "number" else cell) for cell in cells]
    if role != "asset":
        _note_spellings(table, column, role, {cell for cell, no in zip(cells, blank, strict=True) if not no}, notes)
    texts = np.where(blank, "", np.array(cells, dtype=object))[codes]
    if role == "mode" and column.name in recipe.codes:
        texts[np.isin(meanings_of(column, recipe), ("running", "suspended"))] = ""
    return np.full(len(table), np.nan), texts


def facts_of_rows(
    table: Table,
    columns: Sequence[Column],
    rows: Ints,
    units: Texts,
    recipe: TableRecipe,
    notes: Notes,
    since: ArrayLike = UNTIMED,
    failed_at: ArrayLike = UNTIMED,
    components: ArrayLike = "",
) -> pd.DataFrame:
    """From rows that each tell of a unit or an event. `failed_at` is NaN for those that tell of no failure."""
    tables = []
    for column in columns:
        role, (numbers, texts) = recipe.roles[column.name], cells_of(table, column, recipe, notes)
        times = failed_at if role in ("mode", "last_ok") else since if role == "attribute" else UNTIMED
        if role == "entry":
            times = np.nextafter(since, np.inf) if len(set(units)) < len(units) else UNTIMED
            times = np.where(np.asarray(since) == UNTIMED, UNTIMED, times)
        name = column.name if role == "attribute" else components if role == "mode" else ""
        found = fact_table(units, role, times, name=name, number=numbers[rows], text=texts[rows])
        found = found[~is_blank(found) & found["time"].notna()].drop_duplicates()
        if (again := found.duplicated(FACT_KEY)).any():
            notes.warn(
                f'{table.at(rows[again.idxmax()])}: "{column.name}" differs from an earlier row of the same unit. '
                f"The last was kept ({counted(again.sum(), 'such row')})."
            )
        tables.append(found)
    return join_facts(tables)


def facts_of_readings(
    table: Table,
    series: Series,
    roles: Mapping[Column, Role],
    marks: Mapping[str, Floats],
    recipe: TableRecipe,
    notes: Notes,
) -> pd.DataFrame:
    """From columns that repeat a value on every reading. Only its changes are kept."""
    if not (stated := {column: role for column, role in roles.items() if role in FACT_ROLES}):
        return join_facts([])
    units, tables = np.array(series.units, dtype=object), []
    failing = np.zeros(len(series.times), dtype=np.bool_)
    for codes in (row for name, row in marks.items() if mark_kind(name) in STATE_MARKS):
        failing |= np.abs(codes) == 1
    for column, role in stated.items():
        numbers, texts = (cells[series.rows] for cells in cells_of(table, column, recipe, notes))
        filled = np.flatnonzero(~np.isnan(numbers) | (texts != ""))
        values = column.codes[0][series.rows][filled]
        changes = (np.diff(values) != 0) | (np.diff(series.owners[filled]) != 0)
        if role in ("mode", "last_ok"):
            kept = filled[np.append(changes, True)[: len(filled)] | failing[filled]]
        else:
            kept = filled[np.append(True, changes)[: len(filled)]]
        times = series.times[kept]
        if role == "attribute":
            # A blank at the first reading shows that a later value did not hold from the start.
            kept = np.union1d(kept, series.firsts)
            times = series.times[kept]
            _note_changes(table, column, len(kept) - len(series.firsts), notes)
        elif role in ("entry", "asset"):
            times = np.where(pd.Index(units[series.owners[kept]]).duplicated() & (role == "entry"), times, UNTIMED)
        kind, name = ("seen", column.name) if role == "attribute" else (role, "")
        tables.append(
            fact_table(units[series.owners[kept]], kind, times, name=name, number=numbers[kept], text=texts[kept])
        )
    return join_facts(tables)


def facts_beside(source: Table, stated: Sequence[Column], recipe: TableRecipe, notes: Notes) -> pd.DataFrame:
    """From the columns that turning a table to a row per reading left behind."""
    if not (units := columns_with(source, recipe, "unit")):
        raise DataError(
            f"{source.name} has no column of unit ids for {listed(column.name for column in stated)} to be about. "
            "Give them in a table with a row per unit."
        )
    codes, ids = unit_ids(source, units, recipe, notes)
    rows = np.flatnonzero(codes >= 0)
    return facts_of_rows(source, stated, rows, np.array(ids, dtype=object)[codes[rows]], recipe, notes)


def _note_spellings(table: Table, column: Column, role: Role, cells: set[str], notes: Notes) -> None:
    if role == "attribute" and column.kind == "number" and column.numbers.unread:
        notes.warn(
            f'{table.at(column.numbers.first_row)}: "{column.numbers.example[:40]}" is not a number, so all of '
            f'"{column.name}" was read as text. If it is a quantity, correct such cells.'
        )
    words = pd.Series(sorted(cells), dtype=object)
    plain = words.map(lambda cell: " ".join(normalize("NFKC", cell).casefold().split()).rstrip("."))
    if len(alike := words[plain.duplicated(keep=False)]):
        notes.warn(
            f'{table.name}: {listed(alike, 4)} in "{column.name}" look alike, and were kept apart. '
            "If they mean the same, spell them the same."
        )


def _note_changes(table: Table, column: Column, count: int, notes: Notes) -> None:
    if count:
        notes.warn(
            f'{table.name}: "{column.name}" changes {counted(count, "time")} within units. Each life has the value '
            "that held at its first reading. If it is a measurement, make it a signal."
        )


def _is_quantity(column: Column) -> bool:
    """Codes such as 100, 200 and X5 are text, and so are yes and no. A measurement may have a stray word."""
    if column.kind != "number" or all(map(str.isalpha, column.sample)):
        return False
    unread = column.numbers.unread
    return not unread or (unread <= _STRAY_TEXT * len(column.values) and len(column.labels[1]) > _MOST_CODES)


def _ages_or_dates(table: Table, column: Column, recipe: TableRecipe, notes: Notes) -> tuple[Floats, Texts]:
    if column.kind == "empty":
        return np.full(len(table), np.nan), np.full(len(table), "", dtype=object)
    if column.kind == "text":
        raise DataError(
            f'{table.name}: column "{column.name}" holds text such as "{column.sample[0][:40]}", so it cannot be the '
            f"{recipe.roles[column.name]}. Write ages or dates, or give it another role."
        )
    clock = read_clock(table, column, recipe, notes)
    numbers, word = clock.times, DATE if clock.calendar else clock.unit
    if column.kind == "number":
        table.report_unread(column, notes)
        word = word if column.name in recipe.formats else ""
    if word != DATE and (negative := numbers < 0).any():
        raise DataError(
            f'{table.at(int(negative.argmax()))}: "{column.name}" is negative. Give ages, counted from zero.'
        )
    return numbers, np.where(np.isnan(numbers), "", word).astype(object)
