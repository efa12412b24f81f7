"""Tables whose headers say nothing, such as V1, V2, V3, or that have none: NASA's turbofan files above all."""

import re
from itertools import takewhile

import numpy as np

from prognostics.ingest.guess.columns import is_row_index, is_whole
from prognostics.ingest.guess.draft import Draft
from prognostics.ingest.notes import loosely
from prognostics.ingest.recipe import Role
from prognostics.ingest.tables.table import Column, Table
from prognostics.ingest.vocabulary import words

_TURBOFAN: dict[str, Role] = {"unit": "unit", "cycle": "time"}
_TURBOFAN |= {f"setting_{number}": "condition" for number in range(1, 4)}
_TURBOFAN |= {f"sensor_{number}": "signal" for number in range(1, 22)}
_STAND_IN = re.compile(r"(|v|x|c|_c|f|var|col|column|field|feature|spalte|unnamed:)[ _.]?(\d+)", re.IGNORECASE)
_GLANCE = 5_000


def preset_roles(draft: Draft) -> bool:
    """Gives the roles that go by position. False if there are none."""
    table, recipe, known = draft.table, draft.recipe, draft.known
    columns = _numbered_readings(table) if table.has_header and recipe.layout in ("", "tidy") else []
    spoken_of = {*known.edits.roles, *(known.edits.signals or ()), *known.earlier.roles}
    keeps_names = columns and set(map(loosely, spoken_of)) & {loosely(column.name) for column in columns}
    preset: dict[str, Role] = dict(zip((column.name for column in columns), ("unit", "time"), strict=False))
    if not keeps_names and _are_turbofans(table, columns := columns if table.has_header else table.columns):
        recipe.renames |= {column.name: name for column, name in zip(columns, _TURBOFAN, strict=True)}
        recipe.roles |= {name: role for name in _TURBOFAN if (role := known.role_given(name))}
        preset = _TURBOFAN
    taken = set(recipe.roles.values()) & {"unit", "time"}
    recipe.roles = {name: role for name, role in preset.items() if role not in taken} | recipe.roles
    return bool(preset)


def _are_turbofans(table: Table, columns: list[Column]) -> bool:
    if len(columns) != len(_TURBOFAN) or any(column.kind != "number" for column in columns):
        return False
    # The third setting is the throttle, in percent. Other tables can have 26 columns too.
    throttle = np.isin(columns[4].values, (0, 20, 40, 60, 80, 100)).mean() > 0.9
    is_counted = is_whole(columns[0].values) and is_whole(columns[1].values)
    return is_counted and bool(throttle or words(table.label)[:1] in (("train",), ("test",)))


def _numbered_readings(table: Table) -> list[Column]:
    """The columns, if a program numbered them for want of a header and the first two are plainly unit and time."""
    columns = [c for at, c in enumerate(table.columns) if at or _STAND_IN.fullmatch(c.name) or not is_row_index(c, 0)]
    columns = columns[1:] if columns and not columns[0].named else columns
    matches = [match for match in takewhile(bool, (_STAND_IN.fullmatch(c.heading) for c in columns)) if match]
    if len(matches) < max(3, len(columns) / 2) or (np.diff([int(match[2][:9]) for match in matches]) < 1).any():
        return []
    columns = columns[: len(matches)]
    if columns[0].kind != "number" or columns[1].kind != "number":
        return []
    units, times = (column.values[:_GLANCE] for column in columns[:2])
    same = np.diff(units) == 0
    counts_up = same.sum() >= 5 and same.mean() > 0.7 and (np.diff(times)[same] == 1).all()
    return [column for column in columns if column.kind != "empty"] if counts_up and is_whole(units) else []
