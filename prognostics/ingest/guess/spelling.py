"""How times are written: in which columns, and what their numbers stand for."""

from __future__ import annotations

import time
from itertools import pairwise, takewhile

import numpy as np

from prognostics.ingest import vocabulary as names
from prognostics.ingest.guess.draft import Draft
from prognostics.ingest.records import to_dates
from prognostics.ingest.tables.clocks import DATE_FIELDS
from prognostics.ingest.tables.dates import from_numbers, parse_durations
from prognostics.ingest.tables.table import Column, Table

_FIELD_NAMES = (
    ("year", "jahr", "année", "año", "ano", "anno", "год", "年"),
    ("month", "monat", "mois", "mes", "mês", "mese", "месяц", "月"),
    ("day", "tag", "jour", "día", "dia", "giorno", "день", "日"),
    ("hour", "stunde", "heure", "hora", "ora", "час"),
    ("minute", "minuto"),
)
_SPELT = {"unix": "Unix times", "compact": "dates without separators", "spreadsheet": "spreadsheet dates"}
_DAYS_APART = (1, 2, 3, 4, 5, 6, 7, 14, 21, 28, 29, 30, 31, 90, 91, 92, 182, 183, 365, 366)


def date_parts(table: Table) -> dict[str, str]:
    """A date and a time of day, or a year, month and day, in columns of their own."""
    fields = [next((c for c in table.of_kind("number") if c.name.casefold() in part), None) for part in _FIELD_NAMES]
    named = {part: column.name for part, column in zip(DATE_FIELDS, fields, strict=True) if column}
    days, parts = table.of_kind("date"), {}
    if fields[0] and fields[1] and not days and np.nanmin(fields[0].values) >= 1900:
        parts = {part: named[part] for part in takewhile(named.__contains__, DATE_FIELDS)}
    elif fields[3] and _is_hour_of_day(fields[3], table):
        return {"date": days[0].name} | {part: named[part] for part in DATE_FIELDS[3:] if part in named}
    for left, right in pairwise(table.columns):
        day, clock = (right, left) if left.kind == "duration" else (left, right)
        is_time_of_day = clock.kind == "duration" and (not clock.named or names.TIME_OF_DAY.cover(clock.name))
        if is_time_of_day and (day.kind == "date" or day.name == parts.get("day")):
            return (parts or {"date": day.name}) | {"clock": clock.name}
    return parts


def date_format(column: Column) -> str | None:
    """The dates that a column of numbers could stand for."""
    if column.kind != "number":
        return None
    name, low, high = column.name, np.nanmin(column.values), np.nanmax(column.values)
    named = names.DATE.within(name) or names.INSTALLATION.cover(name)
    is_year = names.YEAR.within(name) and (names.YEAR.cover(name) or not names.SPAN.within(name))
    if is_year and 1850 <= low <= high <= 2100 and not np.nansum(column.values % 1):
        return "year"
    if not (named or names.words(name) in (("time",), ("zeit",), ("day",)) or not column.named):
        return None
    if any(low > 6e8 * scale and high < 4e9 * scale for scale in (1.0, 1e3, 1e6, 1e9)):
        return "unix"
    if any(low >= 19000101 * scale and high < 21010101 * scale for scale in (1, 1e4, 1e6)):
        distinct = np.unique(column.values[:5_000])
        return "compact" if np.array_equal(np.isnan(from_numbers(distinct, "compact")), np.isnan(distinct)) else None
    return "spreadsheet" if (named and low > 20000 and high < 80000) or (low > 36526 and high < 51136) else None


def is_dated(column: Column) -> bool:
    """A bare "year" may be a model's, and so is a date only once it has been chosen as the time."""
    is_named = names.DATE_OF.within(column.name) or (
        names.YEAR.within(column.name) and names.FAILURE.within(column.name)
    )
    return column.kind == "date" or (is_named and date_format(column) is not None)


def age_unit(column: Column) -> str | None:
    units = map(names.time_unit_in, (column.name, column.measure, "".join(column.head(1))))
    return next(filter(None, units), None)


def settle_format(draft: Draft, column: Column, is_time: bool = True) -> None:
    """Says in the recipe what the numbers of a column of times stand for."""
    formats, known, name = draft.recipe.formats, draft.known, column.name
    chosen = known.edits.time_format if is_time else None
    if column.kind == "duration" and (chosen == "time of day" or (not chosen and _passes_midnight(column))):
        formats[name] = "time of day"
    if column.kind != "number" or (name in formats and not chosen):
        return
    named = is_dated(column)
    are_ages = known.edits.time_unit or known.lives_listed or not known.dated or not is_time
    form = chosen or (None if are_ages and not named else date_format(column))
    where = f'{draft.source.name}, column "{name}"'
    if form == "spreadsheet" and not (chosen or named or _are_spaced_like_dates(column)):
        day = np.datetime_as_string(to_dates(from_numbers(column.values[:1], form))[0], "D")
        choices = {"age": "ages", "spreadsheet": f"a spreadsheet's dates, the first being {day}"}
        draft.notes.ask("time_format", f"{where}: numbers like {column.values[0]:g} could be ages or dates.", choices)
        form = None
    if form in (None, "age", "time of day"):
        form = age_unit(column) or known.edits.time_unit or (known.earlier.time_unit or "cycles" if is_time else None)
    elif form in _SPELT and not chosen:
        first = np.datetime_as_string(to_dates(np.nanmin(from_numbers(column.values, form))), "D")
        remedy = "" if named else " If they are ages, give --time-unit."
        draft.notes.warn(f"{where}: the numbers were read as {_SPELT[form]}, from {first}.{remedy}")
    if form:
        formats[name] = form


def _are_spaced_like_dates(column: Column) -> bool:
    days = np.unique(column.values[~np.isnan(column.values)])
    step = np.median(np.abs(np.diff(column.values[:2_000]))) if len(days) > 1 else 1
    is_past = from_numbers(days[-1:], "spreadsheet")[0] < time.time() + 86400 * 366
    return bool(is_past and (step < 1 or step % 1 or step in _DAYS_APART))


def _passes_midnight(column: Column) -> bool:
    """Whether the time goes from late to early in one ordinary step, as elapsed times that start again do not."""
    hours = parse_durations(column.text[:200_000]) / 3600
    steps = np.diff(hours[~np.isnan(hours)])
    if np.nanmax(hours, initial=0) >= 24 or not (steps < -12).any() or not (steps > 0).any():
        return False
    return bool(np.mean(steps < 0) < 0.4 and np.median(steps[steps < -12] + 24) <= 2 * steps.max())


def _is_hour_of_day(hour: Column, table: Table) -> bool:
    """Whether it counts from 0 to 23 through each of the days in the table's one column of plain dates."""
    days = table.of_kind("date")
    if len(days) != 1 or days[0].seconds is not None or table.of_kind("duration"):
        return False
    if any(":" in cell for cell in days[0].sample) or not all(map(str.isdigit, hour.sample)):
        return False
    return bool(np.isin(hour.values, range(24)).all() and len(days[0].labels[1]) < len(table))
