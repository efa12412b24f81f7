"""What `:since` stands for: a moment, spelt as the query's own column of times is."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone
from numbers import Number
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from prognostics.errors import DataError, OptionError
from prognostics.ingest.database.chunks import Rows
from prognostics.ingest.guess.matching import best_match
from prognostics.ingest.notes import loosely
from prognostics.ingest.recipe import DATE_FORMATS, Recipe, TableRecipe
from prognostics.ingest.tables.table import Column, Table, unique_names

Since = datetime | date | str | int | float

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SPAN = re.compile(r"(\d+(?:\.\d+)?) ?(s|seconds?|min|minutes?|h|hours?|d|days?|w|weeks?)")
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 7 * 86400}
_SORTABLE = re.compile(r"\d{4}([-/.])\d\d\1\d\d(?:([ T])\d\d:\d\d(:\d\d)?[\d.,]* ?(Z|UTC|[-+]\d\d:?(?:\d\d)?)?)?")


@dataclass(frozen=True)
class Head:
    """The first rows of a query."""

    name: str
    columns: list[str]
    rows: Rows

    @property
    def has_rows(self) -> bool:
        return bool(self.rows)

    def recipe_among(self, earlier: Recipe, edits: Recipe) -> TableRecipe | None:
        """The recipe that will read these rows, if it is one of readings with a column of times."""
        columns = [Column.of_text(name, []) for name in unique_names(self.columns)]
        recipe = best_match(Table(self.name, columns, np.zeros(0, np.int64)), edits.tables or earlier.tables, edits)
        return recipe if recipe and time_column(recipe) else None

    def times(self, recipe: TableRecipe, edits: Recipe) -> list[Any]:
        at = self._places(recipe, edits).get(loosely(time_column(recipe)))
        return [] if at is None else [row[at] for row in self.rows if row[at] not in (None, "")]

    def signals(self, recipe: TableRecipe, edits: Recipe) -> list[str]:
        """Those of the recipe's signals that have a column here."""
        places = self._places(recipe, edits)
        return [name for name in recipe.having("signal") if recipe.layout == "tidy" and loosely(name) in places]

    def _places(self, recipe: TableRecipe, edits: Recipe) -> dict[str, int]:
        renames = {loosely(name): to for name, to in {**recipe.renames, **edits.renames}.items()}
        return {loosely(renames.get(loosely(name), name)): at for at, name in enumerate(unique_names(self.columns))}


def time_column(recipe: TableRecipe) -> str:
    """The column that dates a table's readings. Blank for any other table."""
    if recipe.layout not in ("tidy", "long", "column-per-unit"):
        return ""
    return next(iter(recipe.having("date") or recipe.having("time")), "")


def overlap_seconds(text: str) -> float:
    if not (span := _SPAN.fullmatch("0s" if text == "0" else text.strip().lower())):
        raise OptionError(f'--overlap cannot be "{text}". Give a span with its unit, such as 90min, 12h, 3d or 2w.')
    return float(span[1]) * _SECONDS[span[2][0]]


def spelt(seconds: float, recipe: TableRecipe, zone: str | None, examples: list[Any]) -> Since:
    """The moment as the column that holds these `examples` would hold it, rounded down.

    `zone` is that of the column's times, if they name none.
    """
    moment = _EPOCH + timedelta(seconds=math.floor(seconds))
    local = moment.astimezone(ZoneInfo(zone or "UTC")).replace(tzinfo=None)
    example, form = next(iter(examples), None), recipe.formats.get(time_column(recipe))
    if isinstance(example, datetime):
        return moment if example.tzinfo else local
    if isinstance(example, date):
        return local.date()
    if form in DATE_FORMATS and (example is None or isinstance(example, Number) or str(example).isdigit()):
        number = _as_number(moment, local, form, float(example or 0))
        return str(number) if isinstance(example, str) else number
    return local if example is None else _as_text(moment, local, time_column(recipe), examples)


def _as_number(moment: datetime, local: datetime, form: str, example: float) -> int:
    if form == "unix":
        return int(moment.timestamp()) * next((scale for scale in (1, 10**3, 10**6) if example < 4e9 * scale), 10**9)
    if form == "spreadsheet":
        return (local - datetime(1899, 12, 30)).days
    digits = 4 if form == "year" else 8 + 4 * (example > 1e10) + 2 * (example > 1e12)
    return int(f"{local:%Y%m%d%H%M%S}"[:digits])


def _as_text(moment: datetime, local: datetime, column: str, examples: list[Any]) -> str:
    found = next(filter(None, (_SORTABLE.fullmatch(str(example)) for example in examples)), None)
    if found is None:
        raise DataError(
            f'Column "{column}" has dates such as "{str(examples[0])[:40]}", which do not sort by time, so comparing '
            "them with :since would lose readings. Have the query give and compare dates like 2025-01-31 14:00, "
            "or leave out :since."
        )
    dash, gap, seconds, offset = found.groups()
    if offset:
        # Text is compared without regard to its zone, which may change from row to row: take the westernmost.
        west = timedelta(hours=0 if offset in ("Z", "UTC") else -12)
        local, offset = moment.astimezone(timezone(west)), "-12:00" if west else offset
    clock = f"{gap}{local:%H:%M}{f':{local:%S}' if seconds else ''}{offset or ''}" if gap else ""
    return local.strftime(f"%Y{dash}%m{dash}%d") + clock
