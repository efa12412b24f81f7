"""NASA's turbofan files as they ship: no header, sets side by side in one archive, and true RUL in files of its own."""

import re
from collections.abc import Sequence

import numpy as np

from prognostics.errors import DataError, OptionError
from prognostics.fleet import natural_key
from prognostics.ingest.answer_keys import keep_for_scoring
from prognostics.ingest.context import Context, listed
from prognostics.ingest.keys import is_whole
from prognostics.ingest.options import Role
from prognostics.ingest.part import Part
from prognostics.ingest.tables.sources import File
from prognostics.ingest.tables.table import Column, Table
from prognostics.ingest.vocabulary import RUNNING_NAME, words

COLUMNS: dict[str, Role] = {"unit": "unit", "cycle": "time"}
COLUMNS |= {f"setting_{number}": "condition" for number in range(1, 4)}
COLUMNS |= {f"sensor_{number}": "signal" for number in range(1, 22)}
_MEMBER = re.compile(r"(?:train|test|rul)_(.+)", re.IGNORECASE)


def name_columns(table: Table, columns: Sequence[Column]) -> dict[Column, Role]:
    """Gives the table's nameless `columns` their names and roles, if they have this layout."""
    if len(columns) != len(COLUMNS) or any(column.kind != "number" for column in columns):
        return {}
    units, cycles = columns[0].values, columns[1].values
    # The third setting is the throttle, in percent. Other tables can have 26 columns too.
    throttle = np.isin(columns[4].values, (0, 20, 40, 60, 80, 100)).mean() > 0.9
    if not (is_whole(units) and is_whole(cycles) and (throttle or words(table.label)[:1] in (("train",), ("test",)))):
        return {}
    for column, name in zip(columns, COLUMNS, strict=True):
        column.name = name
    return dict(zip(columns, COLUMNS.values(), strict=True))


def choose_set(files: Sequence[File], context: Context) -> tuple[list[File], tuple[str, ...], str | None]:
    """The files of one set, all of the sets, and the one chosen. Sets are separate fleets, and are never mixed."""
    sets = {file: match[1] for file in files if (match := _MEMBER.fullmatch(file.stem))}
    trained = {name for file, name in sets.items() if file.stem.lower().startswith("train")}
    tested = {name for file, name in sets.items() if not file.stem.lower().startswith("train")}
    found = tuple(sorted(trained & tested, key=natural_key))
    if len(found) < 2:
        return list(files), (), None
    chosen = context.options.dataset or (context.remembered.dataset if context.remembered.dataset in found else None)
    if chosen is None:
        context.ask(
            "dataset", f"These files hold {len(found)} separate fleets.", {name: f"the set {name}" for name in found}
        )
    elif chosen.upper() not in map(str.upper, found):
        raise OptionError(f'There is no set "{chosen}". Give --dataset one of: {listed(found, 20)}.')
    chosen = next(name for name in found if name.upper() == (chosen or name).upper())
    return [file for file in files if sets.get(file, chosen) == chosen], found, chosen


def is_outcome_list(table: Table) -> bool:
    return (
        len(table.columns) == 1
        and table.columns[0].kind == "number"
        and "rul" in words(f"{table.label} {table.columns[0].name}")
    )


def add_outcomes(parts: list[Part], table: Table, context: Context) -> None:
    """Line n of the table is the true remaining life of the n-th running unit."""
    remaining = table.columns[0].values
    readings = [part for part in parts if not part.is_log]
    matching = [part for part in readings if len(part.records.units) == len(remaining) and not part.records.calendar]
    matching = [
        part
        for part in matching
        if RUNNING_NAME.within(part.label) or (len(readings) == 1 and "train" not in words(part.label))
    ]
    if not matching:
        raise DataError(
            f"{table.name} lists the true remaining life of {len(remaining):,} units, but no test file with that many "
            "came with it. Give the two together."
        )
    part = max(matching, key=lambda part: words(part.label)[1:] == words(table.label)[1:])
    keep_for_scoring(part, remaining, table, context)
