"""`Tidy`: what every layout is turned into."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from prognostics.arrays import Ints
from prognostics.errors import DataError
from prognostics.ingest.context import listed
from prognostics.ingest.keys import Keys
from prognostics.ingest.options import Role
from prognostics.ingest.tables.table import Column, Table, unique_names

VALUE = "value"
FAILED = "written as failed"
"""The flag that stands in for a word such as FAILED in place of a last reading."""


@dataclass(frozen=True)
class Tidy:
    """A table with one row per reading, and the roles of the columns that it was made from."""

    table: Table
    keys: Keys
    roles: Mapping[Column, Role]


def table_like(table: Table, columns: list[Column], lines: Ints) -> Table:
    if not len(lines):
        raise DataError(f"{table.name} has no numbers under {listed(c.name for c in table.columns)}. Add the readings.")
    for column, name in zip(columns, unique_names([column.name for column in columns]), strict=True):
        column.name = name
    return replace(table, columns=columns, lines=lines, short_lines=[], has_header=True)
