"""A column as a time axis: ages, or dates."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from prognostics.arrays import Floats
from prognostics.errors import DataError
from prognostics.ingest import vocabulary
from prognostics.ingest.notes import Notes
from prognostics.ingest.recipe import DATE_FORMATS, TableRecipe
from prognostics.ingest.tables import dates
from prognostics.ingest.tables.table import Column, Table

DATE_FIELDS = ("year", "month", "day", "hour", "minute")
_DATE_IN_NAME = re.compile(r"(?<!\d)(\d{4}[-_.]?\d\d[-_.]?\d\d|\d\d?[-_. ](\d\d?|[^\W\d]{3,9})[-_. ]\d{4})(?!\d)")
_LABELLED = re.compile(r"([^\d]*?)[\s_=]*(\d+(?:\.\d+)?)\s*([^\d]*)")


@dataclass(frozen=True)
class Clock:
    times: Floats
    """NaN where a row has no readable time."""
    calendar: bool = False
    unit: str = "cycles"
    notes: Notes = field(default_factory=Notes)


def read_clock(table: Table, column: Column, recipe: TableRecipe, notes: Notes | None = None) -> Clock:
    key = recipe.formats.get(column.name, "cycles"), recipe.date_order, recipe.time_zone
    if key not in column.clocks:
        column.clocks[key] = _read(column, f'{table.name}, column "{column.name}"', *key)
    clock: Clock = column.clocks[key]
    if notes is not None:
        notes.add(clock.notes)
    return clock


def _read(column: Column, where: str, form: str, order: str | None, zone: str | None) -> Clock:
    notes = Notes()
    if column.seconds is not None:
        return Clock(column.seconds if column.zoned else dates.localized(column.seconds, zone), calendar=True)
    if column.kind in ("date", "duration"):
        text = pc.utf8_trim(column.text, " \t\u00a0\"'=")
        if column.kind == "date":
            return Clock(dates.parse_dates(text, where, order, zone, notes), calendar=True, notes=notes)
        hours = dates.parse_durations(text) / 3600
        if form == "time of day":
            known = np.flatnonzero(~np.isnan(hours))
            hours[known] += 24 * np.cumsum(np.diff(hours[known], prepend=0) < -12)
        return Clock(hours, unit="hours")
    if column.kind != "number":
        example = f' such as "{column.sample[0][:40]}"' if column.sample else ""
        raise DataError(
            f"{where} holds neither numbers nor dates, but {'text' if example else 'nothing'}{example}. "
            "Write dates like 2025-01-31 14:00, name another time column with --time, or leave it out with --ignore."
        )
    if form not in DATE_FORMATS:
        return Clock(column.values, unit=form)
    seconds = dates.from_numbers(column.values, form)
    return Clock(seconds if form == "unix" else dates.localized(seconds, zone), calendar=True)


def with_joined_dates(table: Table, parts: Mapping[str, str]) -> Table:
    """`parts` names the columns of a `date` or of `DATE_FIELDS`, and of a `clock` time. They become one column."""
    columns = {part: table[name] for part, name in parts.items()}
    padded = {part: pc.utf8_lpad(pc.utf8_trim_whitespace(column.text), 2, "0") for part, column in columns.items()}
    first = columns.get("date") or columns["year"]
    if "date" in columns:
        cells = pc.replace_substring_regex(first.text, r"[T ]0?0:00(:00(\.0+)?)?\s*$", "")
    else:
        cells = pc.binary_join_element_wise(*(padded.get(part, "01") for part in DATE_FIELDS[:3]), "-")
    if "hour" in columns:
        padded["clock"] = pc.binary_join_element_wise(padded["hour"], padded.get("minute", "00"), ":")
    if "clock" in padded:
        cells = pc.binary_join_element_wise(cells, padded["clock"], " ")
    joined = Column.of_text(parts.get("date", "date"), cells)
    kept = [joined if c is first else c for c in table.columns if c is first or c not in columns.values()]
    return replace(table, columns=kept)


def with_bare_ages(table: Table) -> Table:
    """Ages written as "Week 3" or "100h" become numbers, where one word for time runs through the column."""
    return replace(table, columns=[_bare(column) if column.kind == "text" else column for column in table.columns])


def _bare(column: Column) -> Column:
    if vocabulary.unit_name_score(column.name) or not all(map(_LABELLED.fullmatch, column.sample)):
        return column
    codes, cells = column.labels
    matches = [_LABELLED.fullmatch(cell) for cell in cells]
    labels = {f"{match[1]} {match[3]}".strip().casefold().removesuffix("s") for match in matches if match}
    label, named = next(iter(labels)), vocabulary.time_name_score(column.name) == 3
    # One letter is as likely an id's: T1, 2H.
    if len(labels) > 1 or not (vocabulary.TIME.cover(label or "s") and (named or len(label) > 2)):
        return column
    numbers = pa.array([match[2] if match else cell for match, cell in zip(matches, cells, strict=True)]).take(codes)
    return replace(column, load=lambda: numbers, parsed=None, measure=label or "s")


def time_in_name(table: Table) -> Column | None:
    """The time of a table that is one round of inspection, such as "pumps_2025-01-31.csv" or the sheet "500 h"."""
    if (found := _DATE_IN_NAME.search(table.label)) and dates.is_date(cell := found[0].replace("_", "-")):
        return Column.of_text("date", [cell] * len(table))
    if (age := _LABELLED.fullmatch(table.label)) and (unit := vocabulary.time_unit_in(f"{age[1]} {age[3]}")):
        return Column.of_text(unit, [age[2]] * len(table))
    return None
