"""A table of named columns, each of which can be seen as text, numbers or times."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from prognostics.arrays import Bools, Floats, Ints, evenly
from prognostics.errors import DataError
from prognostics.frames import as_id
from prognostics.ingest.notes import Notes, counted
from prognostics.ingest.tables.dates import is_date, is_duration
from prognostics.ingest.tables.numerals import Numbers, is_number, parse_numbers
from prognostics.ingest.vocabulary import FAILURE, MISSING, TRUTH

Kind = Literal["number", "date", "duration", "text", "empty"]
PREVIEW_ROWS = 20
_TELLING = {"unknown", "missing", "bad", "bad input"}
"""In place of a number these say nothing, but they do as a mode, a status or a quality."""
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")


@lru_cache(maxsize=50_000)
def cell_kind(cell: str) -> Kind:
    if cell.casefold() in MISSING:
        return "empty"
    if is_number(cell):
        return "number"
    return "date" if is_date(cell) else "duration" if is_duration(cell) else "text"


def clean(cell: str) -> str:
    """A cell without padding, or the quotes that keep a spreadsheet from changing it."""
    cell = (_COLOUR_CODE.sub("", cell) if "\x1b" in cell else cell).strip("\0\u200b").strip()
    if len(cell) > 1 and cell[-1] in "\"'" and cell.removeprefix("=")[0] == cell[-1]:
        return cell.removeprefix("=")[1:-1].strip()
    return cell[1:] if cell[:1] == "'" and cell[1:2].isdigit() else cell


def common_kind(cells: Sequence[str]) -> Kind:
    """What most of the cells that hold anything are."""
    kinds = [cell_kind(cell) for cell in cells]
    # The Y of models X and Y is no "yes".
    if sum(cell.casefold() in TRUTH for cell in cells) > 0.8 * kinds.count("text"):
        kinds = ["number" if cell.casefold() in TRUTH else kind for cell, kind in zip(cells, kinds, strict=True)]
    typed: tuple[Kind, ...] = ("number", "date", "duration")
    best = max(typed, key=kinds.count)
    if kinds.count(best) and kinds.count(best) >= kinds.count("text"):
        return best
    return "text" if "text" in kinds else "empty"


@dataclass(eq=False)
class Column:
    name: str
    load: Callable[[], pa.Array]
    """The cells as text. A large file keeps only the numbers of most columns, and is read again if text is needed."""
    parsed: Numbers | None = None
    seconds: Floats | None = None
    """Dates that came typed."""
    zoned: bool = False
    decimal: str = "."
    decimal_known: bool = False
    named: bool = True
    heading: str = ""
    """The header cell as written; `name` is made unique."""
    title: str = ""
    """The cell above the header."""
    measure: str = ""
    """The cell in the units row."""
    clocks: dict[object, Any] = field(default_factory=dict, init=False)
    """The ways in which it has been read as times, since guessing and reading both need them."""

    @classmethod
    def of_text(cls, name: str, cells: Sequence[str] | pa.Array) -> Column:
        array = cells if isinstance(cells, pa.Array) else pa.array(cells, pa.string())
        return cls(name, lambda: array, heading=name)

    @classmethod
    def of_numbers(cls, name: str, numbers: Numbers) -> Column:
        def as_text() -> pa.Array:
            return pc.cast(pa.array(numbers.values, from_pandas=True), pa.string()).fill_null("")

        return cls(name, as_text, numbers, heading=name)

    @cached_property
    def text(self) -> pa.Array:
        return self.load()

    @cached_property
    def sample(self) -> list[str]:
        """Cells that are not blank, from all through the column."""
        if self.parsed is not None and "text" not in self.__dict__:  # The text of a large file would be read again.
            values = self.values[evenly(len(self.values), 2_000)]
            values = values[~np.isnan(values)]
            return [as_id(value) for value in values[evenly(len(values), 120)]]
        filled = np.flatnonzero(pc.binary_length(self.text).to_numpy())
        return [clean(cell) for cell in self.text.take(filled[evenly(len(filled), 120)]).to_pylist()]

    @cached_property
    def kind(self) -> Kind:
        if self.seconds is not None:
            return "date"
        if self.parsed is not None:
            return (
                "empty" if np.isnan(self.parsed.values[:100]).all() and np.isnan(self.parsed.values).all() else "number"
            )
        kind = common_kind(self.sample)
        if kind in ("text", "empty") and self.sample:
            # A sensor that was offline most of the time: many numbers among a few repeated words.
            cells = [cell_kind(cell) for cell in self.labels[1][:1000]]
            if cells.count("number") > 3 * cells.count("text"):
                return "number"
        return kind

    @property
    def numbers(self) -> Numbers:
        if self.parsed is None:
            self.parsed = parse_numbers(self.text, self.decimal)
        return self.parsed

    @property
    def values(self) -> Floats:
        return self.numbers.values

    @cached_property
    def labels(self) -> tuple[Ints, list[str]]:
        """Each row's position among the distinct cells, and those cells in order of appearance."""
        encoded = self.text.dictionary_encode()
        cells = np.array([clean(cell) for cell in encoded.dictionary.to_pylist()], dtype=object)
        codes, distinct = pd.factorize(cells)
        return codes[encoded.indices.to_numpy()], list(distinct)

    @cached_property
    def codes(self) -> tuple[Ints, list[str]]:
        """As `labels`, but 1, 1.0 and "yes" are all "1", and every way of writing nothing is blank."""
        if self.kind == "number" and not self.numbers.unread:
            codes, numbers = pd.factorize(self.values, use_na_sentinel=False)
            return codes, ["" if np.isnan(number) else as_id(number) for number in numbers]
        codes, cells = self.labels
        blanks = MISSING if self.kind == "number" else MISSING - _TELLING
        same, distinct = pd.factorize(np.array(["" if c.casefold() in blanks else c for c in cells], dtype=object))
        return same[codes], list(distinct)

    @property
    def blank(self) -> Bools:
        """The rows that hold nothing, however that is written."""
        codes, cells = self.codes
        return np.array([cell == "" for cell in cells], dtype=np.bool_)[codes]

    def has_few(self, most: int) -> bool:
        """Whether it has no more than so many different codes. A measurement shows otherwise in its sample."""
        return len(set(self.sample)) <= most + 1 and len(self.codes[1]) <= most

    def says_failed(self) -> Bools:
        """Where a column of numbers has a word such as FAILED in place of one."""
        if not self.numbers.unread or not FAILURE.cover(self.numbers.example):
            return np.zeros(len(self.values), dtype=np.bool_)
        return np.asarray(np.array([FAILURE.cover(cell) for cell in self.labels[1]])[self.labels[0]])

    def take(self, rows: Ints) -> Column:
        return replace(
            self,
            load=lambda: self.text.take(rows),
            parsed=None if self.parsed is None else Numbers(self.values[rows]),
            seconds=None if self.seconds is None else self.seconds[rows],
        )

    def head(self, rows: int) -> list[str]:
        if self.parsed is not None and "text" not in self.__dict__:
            return ["" if np.isnan(value) else f"{value:.12g}" for value in self.parsed.values[:rows]]
        return [clean(cell) for cell in self.text[:rows].to_pylist()]


@dataclass(eq=False)
class Table:
    name: str
    """For messages: the file, and the sheet if there are several."""
    columns: list[Column]
    lines: Ints
    """Each row's line in the file."""
    label: str = ""
    """The sheet's name, or the file's without its extension."""
    file: str = ""
    has_header: bool = True
    short_lines: list[int] = field(default_factory=list)
    """Lines with fewer cells than the table has columns."""
    spaced: bool = False
    """Whether only spaces part the cells, so that a blank cell leaves no trace."""
    dialect: dict[str, Any] = field(default_factory=dict)
    """The `encoding`, `delimiter` and `header_row` that its file proved to have."""

    made: dict[object, Any] = field(default_factory=dict, init=False)
    """The shapes that have been made of it, since guessing and reading both need them."""

    def __getitem__(self, name: str) -> Column:
        for column in self.columns:
            if column.name == name:
                return column
        raise DataError(f'{self.name} has no column "{name}", which its recipe needs. Add it, or edit the recipe.')

    def __contains__(self, name: str) -> bool:
        return any(column.name == name for column in self.columns)

    def __len__(self) -> int:
        return len(self.lines)

    def forget(self) -> None:
        """Lets go of what was made of it. Those things refer back to it, and would hold its memory for a while."""
        made, self.made = self.made, {}
        for each in made.values():
            if isinstance(table := getattr(each, "table", each), Table):
                table.forget()

    def take(self, rows: Ints) -> Table:
        return replace(self, columns=[column.take(rows) for column in self.columns], lines=self.lines[rows])

    def of_kind(self, *kinds: Kind) -> list[Column]:
        return [column for column in self.columns if column.kind in kinds]

    def at(self, row: int) -> str:
        return f"{self.name}, line {self.lines[row]:,}"

    def report_unread(self, column: Column, notes: Notes) -> None:
        """Tells of the cells that were read as missing though they were not blank."""
        numbers = column.numbers
        if count := numbers.marked + numbers.unread:
            notes.warn(
                f'{self.at(numbers.first_row)}: "{numbers.example[:40]}" in column "{column.name}" is not a number. '
                f"It was read as missing ({counted(count, 'such cell')} in the column)."
            )

    def preview(self) -> pd.DataFrame:
        return pd.DataFrame({column.name: column.head(PREVIEW_ROWS) for column in self.columns})


def unique_names(headings: Sequence[str]) -> list[str]:
    """Blank headings are named by position, and repeated ones numbered."""
    names: dict[str, None] = {}
    for position, heading in enumerate(headings, 1):
        name = base = heading or f"column_{position}"
        copy = 1
        while name in names:
            copy += 1
            name = f"{base} ({copy})"
        names[name] = None
    return list(names)
