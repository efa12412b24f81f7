"""Which recipe a table fits, and what the user's flags change in it."""

from __future__ import annotations

from collections.abc import Sequence
from copy import deepcopy

from prognostics.errors import DataError, OptionError
from prognostics.ingest.guess.draft import Draft, Known
from prognostics.ingest.layouts.tidy import FAILED
from prognostics.ingest.notes import listed, loosely
from prognostics.ingest.recipe import ANY, KEY_ROLES, READING_LAYOUTS, RESET, WIDE_LAYOUTS, Recipe, Role, TableRecipe
from prognostics.ingest.tables.table import Column, Table

_SHAPING = ("unit", "time", "tag", "start")
_ABOUT_OUTCOMES = ("status", "failure", "replacement", "countdown", "tally")
_TYPED = ("time", "signal", "condition", "value", "countdown", "counter", "count")


def label_of(column: Column, table: Table) -> str:
    """Under a row of titles, a heading may come several times."""
    titled = column.title and sum(other.heading == column.heading for other in table.columns) > 1
    return f"{column.title}: {column.name}" if titled else column.name


def best_match(table: Table, recipes: Sequence[TableRecipe], edits: Recipe, is_log: bool = False) -> TableRecipe | None:
    fits = [(_fit(table, recipe, edits), recipe.name == table.name, at) for at, recipe in enumerate(recipes)]
    fits = [fit for fit in fits if fit[0] and not (is_log and recipes[fit[2]].layout != "events")]
    if not fits:
        return None
    share, named, at = max(fits)
    alike = {(recipes[other].layout, recipes[other].kind) for own, _, other in fits if own == share}
    # Logs of failures and of planned work may have the same columns, and then only a file's name tells them apart.
    return recipes[at] if named or len(alike) == 1 else None


def difference(table: Table, recipes: Sequence[TableRecipe]) -> str:
    """Why the table fits none of the recipes."""
    own = {loosely(label_of(column, table)): column for column in table.columns}
    nearest = max(recipes, key=lambda recipe: len(own.keys() & set(map(loosely, recipe.columns))))
    lacking = [name for name in nearest.columns if loosely(name) not in own]
    extra = [column.name for name, column in own.items() if name not in map(loosely, nearest.columns)]
    faults = [f"it lacks {listed(lacking)}"] * bool(lacking) + [f"it has {listed(extra)} besides"] * bool(extra)
    wordy = [c.name for c in table.of_kind("text") if nearest.roles.get(c.name) in _TYPED]
    faults += [f"it has text in {listed(wordy)}"] * bool(wordy)
    return (
        f"{table.name} does not fit the recipe: against {nearest.name or 'the nearest table'}, "
        f"{', and '.join(faults) or 'its name does not show what its rows are'}. "
        'Give --rename "COLUMN=NAME" for a column that was renamed, edit the recipe, or read the file without it.'
    )


def begin(table: Table, matched: TableRecipe | None, known: Known, is_log: bool) -> Draft:
    """The draft that the fitting recipe gives, if any, with the user's edits."""
    edits, earlier = known.edits, known.earlier
    draft = Draft(table, deepcopy(matched) or TableRecipe(), known, is_log, matched)
    recipe = draft.recipe
    recipe.name, recipe.left_out = (
        table.name,
        {n: why for n, why in recipe.left_out.items() if n in (ANY, *recipe.roles)},
    )
    recipe.date_order = edits.date_order or recipe.date_order or earlier.date_order
    recipe.time_zone = edits.time_zone or recipe.time_zone or earlier.time_zone
    recipe.ids |= {**earlier.ids, **edits.ids}
    spellings = {loosely(name): name for name in (*sorted(known.signals), *earlier.roles, *recipe.columns)}
    renames = {loosely(name): to for name, to in (*earlier.renames.items(), *recipe.renames.items())}
    renames |= {loosely(name): to for name, to in edits.renames.items()}
    recipe.renames |= edits.renames
    for column in table.columns:
        if (name := renames.get(key := loosely(column.name)) or spellings.get(key, column.name)) != column.name:
            recipe.renames[column.name] = name
    given = given_roles(draft)
    reshaped = any(
        (role in _SHAPING or recipe.roles.get(name) in KEY_ROLES or (role == "status" and recipe.layout != "tidy"))
        and recipe.roles.get(name) != role
        for name, role in given.items()
    )
    if matched and (reshaped or edits.layout not in (None, recipe.layout) or _has_new_cells(table, matched)):
        draft = begin(table, None, known, is_log)
        draft.recipe.layout = edits.layout or (recipe.layout if recipe.cells and not reshaped else "")
        draft.recipe.codes, draft.recipe.formats = recipe.codes, recipe.formats
        return draft
    for name, role in given.items():
        if recipe.roles.get(name) != role:
            recipe.codes.pop(name, None)
            recipe.left_out.pop(name, None)
            recipe.cells.pop(name, None) if role == "ignore" else None
    recipe.roles |= given
    if not matched:
        recipe.layout = edits.layout or ""
        recipe.roles |= _hints(draft)
    return draft


def given_roles(draft: Draft) -> dict[str, Role]:
    known, names = draft.known, [column.name for column in draft.table.columns]
    exact = {loosely(name) for name in names if name in known.edits.roles}
    given = {
        name: role
        for name in names
        if (role := known.role_given(name)) and (name in known.edits.roles or loosely(name) not in exact)
    }
    spelt = {loosely(name): name for name in names}
    for name, role in known.edits.roles.items():
        parts = [spelt.get(loosely(part), "") for part in name.split("+")]
        given |= dict.fromkeys(parts, role) if role == "unit" and loosely(name) not in spelt and all(parts) else {}
    coded = [name for name in names if known.codes_given(name).keys() - {RESET}]
    statuses: dict[str, Role] = {name: "status" for name in coded if draft.recipe.roles.get(name) in (None, "ignore")}
    return statuses | given


def check_recipe(recipe: TableRecipe) -> None:
    """A slip in editing would otherwise leave a column as it was, or unread."""
    known = {*recipe.columns, *recipe.renames.values(), "date", FAILED}
    if recipe.layout in ("tidy", "events", "lifetimes", "register") and recipe.columns and recipe.time_from != "name":
        known |= {name.rpartition(": ")[2] for name in recipe.columns}
        if strangers := [name for name in (*recipe.roles, *recipe.codes) if name not in known]:
            raise OptionError(
                f"The recipe of {recipe.name} speaks of {listed(strangers)}, but its columns are "
                f"{listed(recipe.columns, 40)}. Correct the name, or add it to the columns."
            )


def check_lacking(draft: Draft) -> None:
    """A file without the column that says what became of its units would pass for one in which nothing did."""
    if not (draft.matched and draft.known.strict):
        return
    own = {draft.recipe.renames.get(name, name) for name in draft.matched.columns}
    own -= {column.name for column in draft.table.columns}
    if lacking := [name for name in draft.matched.having(*_ABOUT_OUTCOMES, "counter") if name in own]:
        if not draft.known.has_status:
            raise DataError(
                f"{draft.source.name} lacks {listed(lacking)}, which in the recipe tells what became of the units. "
                'Add it, give --rename "COLUMN=NAME" if it was renamed, or give --status.'
            )
    elif lacking := [name for name in draft.matched.having("signal", "condition") if name in own]:
        draft.notes.warn(f"{draft.source.name} lacks {listed(lacking)}, which the recipe has.")


def _hints(draft: Draft) -> dict[str, Role]:
    """A fleet's columns keep their roles in a table of another shape."""
    earlier, table, found = draft.known.earlier, draft.table, {}
    taken = set(draft.recipe.roles.values()) & {"unit", "time", "tag"}
    for column in table.columns:
        role = earlier.roles.get(column.name) if column.named or not table.has_header else None
        if role is None or role in ("date", "life") or role in taken or column.name in draft.recipe.roles:
            continue
        if not (column.kind == "text" and role in _TYPED) and not (earlier.tables and role in _ABOUT_OUTCOMES):
            found[column.name] = role
            taken |= {role} & {"time", "tag"}
    return found


def _has_new_cells(table: Table, recipe: TableRecipe) -> bool:
    has_cells = recipe.layout in (*WIDE_LAYOUTS, "lifetimes") and bool(recipe.cells)
    settled = {*recipe.cells, *recipe.roles, *recipe.renames, *recipe.date_parts.values()}
    filled = [column for column in table.columns if column.kind != "empty"]
    return has_cells and any(label_of(c, table) not in recipe.columns or c.name not in settled for c in filled)


def _fit(table: Table, recipe: TableRecipe, edits: Recipe) -> float:
    """The share of their columns that both have; 0 if the table is of another kind."""
    renames = {loosely(name): loosely(to) for name, to in (*recipe.renames.items(), *edits.renames.items())}

    def key(name: str) -> str:
        return renames.get(loosely(name), loosely(name))

    own, theirs = {key(label_of(column, table)): column for column in table.columns}, set(map(key, recipe.columns))
    roles = {loosely(name): role for name, role in recipe.roles.items()}
    needed = {name for name in theirs if roles.get(name) in KEY_ROLES} | set(map(loosely, recipe.date_parts.values()))
    if recipe.layout not in READING_LAYOUTS:
        needed |= {loosely(name) for name in recipe.codes if roles.get(loosely(name)) != "remark"} & theirs
    if not needed <= own.keys() and recipe.layout != "pairs":
        return 0.0
    typed = {name: column for name, column in own.items() if roles.get(name) in _TYPED}
    if any(column.kind == "text" for name, column in typed.items() if name not in map(loosely, recipe.codes)):
        return 0.0
    share, extra = len(own.keys() & theirs) / len(own.keys() | theirs), [c for n, c in own.items() if n not in theirs]
    if share == 1 or not table.has_header:
        return float(share == 1)
    if recipe.layout in WIDE_LAYOUTS:
        sides = theirs - {key(name) for name in recipe.columns if name.rpartition(": ")[2] in recipe.cells}
        alike = all(column.kind in ("number", "empty") for column in extra) and len(own) > len(sides) + 1
        return max(share, 0.01) * (bool(own.keys() & theirs - sides) or (alike and sides <= own.keys() and bool(sides)))
    if recipe.layout == "tidy":
        shares_signal = any(roles[name] in ("signal", "condition") for name in typed)
        renamed = len(extra) == len(theirs - own.keys()) == 1 and extra[0].kind == "number"
        return share * (shares_signal or renamed)
    return share * (recipe.layout == "long" or share >= 0.7)
