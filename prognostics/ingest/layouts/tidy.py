"""What the layouts share: a table under its recipe's names, its keys, and the meanings of its codes."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from prognostics.arrays import Ints
from prognostics.errors import DataError, OptionError
from prognostics.facts import Texts
from prognostics.ingest.lives.part import Part, TableReport
from prognostics.ingest.notes import Notes, listed
from prognostics.ingest.recipe import ANY, Role, TableRecipe
from prognostics.ingest.records import Records
from prognostics.ingest.tables.clocks import time_in_name, with_joined_dates
from prognostics.ingest.tables.table import Column, Table, unique_names

VALUE = "value"
FAILED = "written as failed"
"""The flag that stands in for a word such as FAILED in place of a last reading."""


@dataclass
class Keys:
    units: list[Column] = field(default_factory=list)
    """More than one if it takes several to tell units apart, such as a site and a number."""
    time: Column | None = None
    tag: Column | None = None

    @classmethod
    def of(cls, table: Table, recipe: TableRecipe) -> Keys:
        units, times, tags = (columns_with(table, recipe, role) for role in ("unit", "time", "tag"))
        if len(times) > 1 and recipe.layout != "pairs":
            raise OptionError(f"{table.name}: {listed(c.name for c in times)} cannot both be the time. Choose one.")
        return cls(units, next(iter(times), None), next(iter(tags), None))

    @property
    def roles(self) -> dict[Column, Role]:
        found: dict[Column | None, Role] = {self.time: "time", self.tag: "tag"}
        found.update(dict.fromkeys(self.units, "unit"))
        return {column: role for column, role in found.items() if column}


@dataclass(frozen=True)
class Tidy:
    """A table with one row per reading."""

    table: Table
    keys: Keys
    notes: Notes = field(default_factory=Notes)

    @property
    def others(self) -> list[Column]:
        keys = self.keys.roles
        return [column for column in self.table.columns if column not in keys]


def prepared(table: Table, recipe: TableRecipe) -> Table:
    """The table with its columns renamed, the parts of its dates joined, and any time that its name gives."""
    key = repr((recipe.renames, recipe.date_parts, recipe.time_from == "name"))
    if key not in table.made:
        made = replace(table, columns=[_renamed(column, recipe, table) for column in table.columns])
        made = with_joined_dates(made, recipe.date_parts) if recipe.date_parts else made
        if recipe.time_from == "name":
            if (moment := time_in_name(table)) is None:
                raise DataError(f"{table.name} has no time column, and no time in its name. Add one of the two.")
            made.columns.append(moment)
        table.made[key] = made
    found: Table = table.made[key]
    return found


def columns_with(table: Table, recipe: TableRecipe, *roles: str) -> list[Column]:
    return [column for column in table.columns if recipe.roles.get(column.name) in roles]


def meanings_of(column: Column, recipe: TableRecipe) -> Texts:
    """What each row's code means, or "" if the recipe does not say."""
    codes, meanings = coded_meanings(column, recipe)
    return np.asarray(np.array(meanings, dtype=object)[codes])


def coded_meanings(column: Column, recipe: TableRecipe) -> tuple[Ints, list[str]]:
    """Each row's position among the column's codes, and what each of those means."""
    known = {code.casefold(): meaning for code, meaning in recipe.codes.get(column.name, {}).items()}
    codes, cells = column.codes
    found = [known.get(cell.casefold(), known.get(ANY, "") if cell else "") for cell in cells]
    return codes, ["running" if word == "nothing" else word for word in found]


def table_like(table: Table, columns: list[Column], lines: Ints) -> Table:
    if not len(lines):
        raise DataError(f"{table.name} has no numbers under {listed(c.name for c in table.columns)}. Add the readings.")
    for column, name in zip(columns, unique_names([column.name for column in columns]), strict=True):
        column.name = name
    return replace(table, columns=columns, lines=lines, short_lines=[], has_header=True)


def part_of(table: Table, recipe: TableRecipe, records: Records, **more: Any) -> Part:
    roles: dict[str, Role] = {
        column.name: "signal" if column.name in recipe.cells else recipe.roles.get(column.name, "ignore")
        for column in table.columns
    }
    more.setdefault("time_name", next(iter(recipe.having("time")), ""))
    return Part(
        TableReport(table.name, recipe.layout, roles, table.preview()), table.label, table.file, records, **more
    )


def _renamed(column: Column, recipe: TableRecipe, table: Table) -> Column:
    name = recipe.renames.get(column.name)
    if name is None or (name in table and name not in recipe.renames):
        return column
    column = copy(column)  # With all that has been worked out about it.
    column.name = name
    return column
