"""The ways in which lists of lifetimes mark survivors without a status column."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from prognostics.ingest import vocabulary as names
from prognostics.ingest.context import Context
from prognostics.ingest.numerals import Numbers
from prognostics.ingest.statuses import is_flag
from prognostics.ingest.table import Column, Table

_AT_LEAST = r"^\s*>\s*|\s*\+\s*$"
_MOST_COLUMNS = 4


def with_status_column(table: Table, context: Context) -> Table:
    """The table with a status column in place of such marks; any other table as it is."""
    if len(table.columns) > _MOST_COLUMNS:
        return table
    return _from_two_lists(table) or _from_marks(table, context) or table


def _from_two_lists(table: Table) -> Table | None:
    """Failures in one column, and suspensions in the next."""
    if len(table.columns) != 2 or any(column.kind != "number" or is_flag(column) for column in table.columns):
        return None
    survivors = [names.SUSPENDED.within(c.name) or names.CENSORED.within(c.name) for c in table.columns]
    if sum(survivors) != 1 or not names.FAILURE.within(table.columns[survivors.index(False)].name):
        return None
    ages = np.concatenate([column.values for column in table.columns])
    rows = np.flatnonzero(
        np.concatenate([pc.utf8_trim_whitespace(c.text).to_numpy(False) != "" for c in table.columns])
    )
    words = np.repeat(np.where(survivors, "suspended", "failed"), len(table))[rows]
    life = replace(Column.of_numbers("life", Numbers(ages[rows])), measure=" ".join(c.name for c in table.columns))
    return replace(
        table, columns=[life, Column.of_text("status", pa.array(words))], lines=np.tile(table.lines, 2)[rows]
    )


def _from_marks(table: Table, context: Context) -> Table | None:
    """A life of "500+" or ">500" had not ended by then."""
    for column in table.of_kind("number", "text"):
        is_age = names.time_name_score(column.name) or names.LIFETIME.within(column.name) or len(table.columns) == 1
        if not is_age or not any(re.fullmatch(r"> ?[\d.,]+|[\d.,]+ ?\+", cell) for cell in column.sample):
            continue
        bare = pc.replace_substring_regex(column.text, _AT_LEAST, "")
        status = Column.of_text(
            "status", pc.if_else(pc.match_substring_regex(column.text, _AT_LEAST), "running", "failed")
        )
        ages = replace(Column.of_text(column.name, bare), decimal=column.decimal)
        context.warn(f'{table.name}: ages marked with + or > in "{column.name}" are of running units; the rest failed.')
        return replace(table, columns=[*(ages if each is column else each for each in table.columns), status])
    return None
