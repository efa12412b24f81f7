"""A column as a time axis: ages, or dates."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from prognostics.arrays import Floats
from prognostics.errors import DataError
from prognostics.ingest import vocabulary
from prognostics.ingest.context import Context
from prognostics.ingest.records import to_dates
from prognostics.ingest.tables import dates
from prognostics.ingest.tables.table import Column, Table

_DATE_FIELDS = (
    ("year", "jahr", "année", "año", "ano", "anno", "год", "年"),
    ("month", "monat", "mois", "mes", "mês", "mese", "месяц", "月"),
    ("day", "tag", "jour", "día", "dia", "giorno", "день", "日"),
    ("hour", "stunde", "heure", "hora", "ora", "час"),
    ("minute", "minuto"),
)
_DATE_IN_NAME = re.compile(r"(?<!\d)(\d{4}[-_.]?\d\d[-_.]?\d\d|\d\d?[-_. ](\d\d?|[^\W\d]{3,9})[-_. ]\d{4})(?!\d)")
_LABELLED = re.compile(r"([^\d]*?)[\s_=]*(\d+(?:\.\d+)?)\s*([^\d]*)")


@dataclass(frozen=True)
class Clock:
    times: Floats
    """NaN where a row has no readable time."""
    calendar: bool = False
    unit: str = "cycles"


def read_clock(column: Column, where: str, context: Context) -> Clock:
    if column.seconds is not None:
        return Clock(column.seconds if column.zoned else dates.localized(column.seconds, context), calendar=True)
    where = f'{where}, column "{column.name}"'
    if column.kind in ("date", "duration"):
        text = pc.utf8_trim(column.text, " \t\u00a0\"'=")
        if column.kind == "duration":
            return Clock(dates.parse_durations(text) / 3600, unit="hours")
        return Clock(dates.parse_dates(text, where, context), calendar=True)
    if column.kind != "number":
        example = f' such as "{column.sample[0][:40]}"' if column.sample else ""
        raise DataError(
            f"{where} holds neither numbers nor dates, but {'text' if example else 'nothing'}{example}. "
            "Write dates like 2025-01-31 14:00, name another time column with --time, or leave it out with --ignore."
        )
    told_ages = (context.options.time_unit or context.lives_listed) and not vocabulary.DATE.within(column.name)
    if not told_ages and (found := dates.numeric_dates(column.values, column.name)):
        seconds, spelling = found
        first = np.datetime_as_string(to_dates(np.nanmin(seconds)), "D")
        remedy = "" if vocabulary.DATE.within(column.name) else " If they are ages, give --time-unit."
        context.warn(f"{where}: the numbers were read as {spelling}, from {first}.{remedy}")
        return Clock(seconds if spelling == "Unix times" else dates.localized(seconds, context), calendar=True)
    unit = vocabulary.time_unit_in(column.name) or vocabulary.time_unit_in(column.measure)
    unit = unit or vocabulary.time_unit_in("".join(column.head(1)))
    return Clock(column.values, unit=unit or context.options.time_unit or context.remembered.time_unit or "cycles")


def with_joined_dates(table: Table) -> Table:
    """A date and a time of day, or a year, month and day, in columns of their own become one column."""
    columns = list(table.columns)
    fields = [next((c for c in table.of_kind("number") if c.name.casefold() in part), None) for part in _DATE_FIELDS]
    parts = [field for field in takewhile(bool, fields) if field]
    if len(parts) > 1 and not table.of_kind("date") and np.nanmin(parts[0].values) >= 1900:
        texts = [pc.utf8_lpad(pc.utf8_trim_whitespace(part.text), 2, "0") for part in parts]
        joined = pc.binary_join_element_wise(*[*texts, "01"][:3], "-")
        if len(parts) > 3:
            joined = pc.binary_join_element_wise(joined, pc.binary_join_element_wise(*[*texts[3:], "00"][:2], ":"), " ")
        columns[columns.index(parts[0])] = Column.of_text("date", joined)
        columns = [column for column in columns if column not in parts]
    elif (hour := fields[3]) and _is_hour_of_day(hour, table):
        minutes = pc.utf8_lpad(pc.utf8_trim_whitespace(fields[4].text), 2, "0") if fields[4] else "00"
        of_day = Column.of_text("time", pc.binary_join_element_wise(pc.utf8_trim_whitespace(hour.text), minutes, ":"))
        columns = [column for column in columns if column not in fields[3:]]
        columns.insert(columns.index(table.of_kind("date")[0]) + 1, of_day)
    for left, right in pairwise(columns):
        day, clock = (left, right) if left.kind == "date" else (right, left)
        is_time_of_day = not clock.named or vocabulary.TIME_OF_DAY.cover(clock.name)
        if (day.kind, clock.kind) == ("date", "duration") and is_time_of_day:
            midnight = pc.replace_substring_regex(day.text, r"[T ]0?0:00(:00(\.0+)?)?\s*$", "")
            joined = Column.of_text(day.name, pc.binary_join_element_wise(midnight, clock.text, " "))
            return replace(table, columns=[joined if c is day else c for c in columns if c is not clock])
    return replace(table, columns=columns)


def _is_hour_of_day(hour: Column, table: Table) -> bool:
    """Whether it counts from 0 to 23 through each of the days in the table's one column of plain dates."""
    days = table.of_kind("date")
    if len(days) != 1 or days[0].seconds is not None or table.of_kind("duration"):
        return False
    if any(":" in cell for cell in days[0].sample) or not all(map(str.isdigit, hour.sample)):
        return False
    return bool(np.isin(hour.values, range(24)).all() and len(days[0].labels[1]) < len(table))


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
