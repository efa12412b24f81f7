"""Each table's recipe: the one that it fits, completed, or else a new one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from prognostics.errors import DataError
from prognostics.ingest.guess import ids, lifetimes, wide
from prognostics.ingest.guess.draft import Draft, Known
from prognostics.ingest.guess.files import is_side_sheet
from prognostics.ingest.guess.logs import complete_log, meaning_of_remark
from prognostics.ingest.guess.matching import begin, best_match, check_lacking, check_recipe, difference, label_of
from prognostics.ingest.guess.roles import complete_readings
from prognostics.ingest.guess.shapes import settle_shape
from prognostics.ingest.layouts import read_table
from prognostics.ingest.lives.part import Part
from prognostics.ingest.notes import counted, loosely
from prognostics.ingest.recipe import ANY, READING_LAYOUTS, TableRecipe
from prognostics.ingest.tables.table import Table


def guess_and_read(tables: Sequence[Table], logs: Sequence[Table], known: Known) -> Iterator[tuple[Draft, Part | None]]:
    """Tables of readings come first, because they show which columns of the others hold ids and times.

    Tables with the same columns share one recipe, which the largest of them sets.
    """
    for recipe in known.edits.tables:
        check_recipe(recipe)
    groups, sheets = defaultdict(list), defaultdict(list)
    for table in tables:
        sheets[table.file].append(table)
    for table in sorted(tables, key=len, reverse=True):
        groups[table in logs, tuple(loosely(label_of(column, table)) for column in table.columns)].append(table)
    firsts = [begin(group[0], None, known, key[0]) for key, group in groups.items()]
    has_lives = any(
        recipe.layout == "lifetimes" and recipe.having("time") == ["end"] for recipe in known.earlier.tables
    )
    has_lives = has_lives or known.earlier.roles.get("end") == "time" or any(map(lifetimes.is_documented, firsts))
    alike = frozenset(table.name for group in groups.values() if len(group) > 1 for table in group)
    known, ranks, drafts = replace(known, lives_listed=has_lives, alike=alike), {}, {}
    for key, group in groups.items():
        try:
            drafts[key] = _shaped(group[0], sheets, known, key[0])
            ranks[key] = _rank(drafts[key], len(group))
        except DataError:  # It is raised again below, unless the readings explain the table.
            ranks[key] = 2
    recipes = [*known.earlier.tables, *(draft.recipe for draft in drafts.values() if not draft.matched)]
    known = replace(known, logs=sum(recipe.layout == "events" for recipe in recipes))
    for key in sorted(groups, key=ranks.__getitem__):
        first, *others = groups[key]
        draft = (
            drafts[key] if key in drafts and not (ranks[key] and known.parts) else _shaped(first, sheets, known, key[0])
        )
        draft.known = known
        read = [_completed(draft)]
        for table in others:
            own = (
                best_match(table, known.earlier.tables, known.edits, key[0])
                if draft.recipe.layout == "events"
                else None
            )
            fits = own or best_match(table, [_lasting(draft)], known.edits, key[0])
            read.append(_completed(_shaped(table, sheets, known, key[0], fits)))
        yield from read
        known = replace(known, parts=(*known.parts, *(part for _, part in read if part and not part.is_log)))


def lasting_recipe(draft: Draft) -> TableRecipe:
    """The recipe with all that reading the table showed of its spelling."""
    recipe, table, orders = _lasting(draft), draft.source, draft.notes.date_orders
    marks = {column.decimal for column in table.columns if column.decimal_known}
    spelling = {name: value for name, value in table.dialect.items() if value is not None}
    spelling |= {"decimal": marks.pop()} if len(marks) == 1 else {}
    return replace(recipe, **spelling, date_order=next(iter(orders)) if len(orders) == 1 else recipe.date_order)


def _lasting(draft: Draft) -> TableRecipe:
    """Without the descriptions whose own words say what they mean, since each file has others."""
    recipe = draft.recipe
    codes = {name: meanings for name, meanings in recipe.codes.items() if meanings}
    for name in recipe.having("remark"):
        codes[name] = {
            cell: kind
            for cell, kind in codes.get(name, {}).items()
            if cell == ANY or kind != meaning_of_remark(cell, recipe)
        }
    seen = [label_of(column, draft.source) for column in draft.source.columns]
    columns = list(
        dict.fromkeys([*recipe.columns, *(name for name in seen if recipe.renames.get(name) not in recipe.columns)])
    )
    return replace(recipe, columns=columns, codes={name: meanings for name, meanings in codes.items() if meanings})


def _shaped(
    table: Table, sheets: dict[str, list[Table]], known: Known, is_log: bool, fits: TableRecipe | None = None
) -> Draft:
    fits = fits or best_match(table, known.earlier.tables, known.edits, is_log)
    if fits and fits.layout == "skip" and len(sheets[table.file]) == 1:
        fits = None
    draft = begin(table, fits, known, is_log)
    if draft.matched:
        return draft
    if len(sheets[table.file]) > 1 and is_side_sheet(table, sheets[table.file]):
        draft.recipe = TableRecipe("skip", table.name)
    elif known.strict and not fits:
        raise DataError(difference(table, known.earlier.tables))
    else:
        settle_shape(draft)
    return draft


def _rank(draft: Draft, tables: int) -> int:
    """A table with one row per unit may be a round of readings, or a register."""
    if draft.recipe.layout not in READING_LAYOUTS:
        return 2
    units = draft.having("unit")
    return int(
        tables == 1 and draft.recipe.layout == "tidy" and bool(units) and len(units[0].labels[1]) == len(draft.source)
    )


def _completed(draft: Draft) -> tuple[Draft, Part | None]:
    recipe, table = draft.recipe, draft.source
    if recipe.layout == "skip":
        reason = recipe.left_out.get(ANY, "It only describes or sums up another. To read it, give --sheet.")
        draft.notes.warn(f"{table.name} was left out. {reason}")
        return draft, None
    if table.short_lines and not recipe.cells:
        _check_short_lines(draft)
    check_lacking(draft)
    if recipe.layout in READING_LAYOUTS:
        ids.settle_places(draft)
        wide.complete_long(draft)
        ids.settle_ids(draft)
        complete_readings(draft)
    elif recipe.layout == "lifetimes":
        lifetimes.complete_lifetimes(draft)
    elif recipe.layout != "answers":
        complete_log(draft)
        ids.settle_ids(draft)
    for column in draft.free if recipe.layout not in READING_LAYOUTS else ():
        draft.leave_out(column, "The earlier files had no such column, or nothing in it.", for_good=False)
    return draft, read_table(table, recipe, draft.notes)


def _check_short_lines(draft: Draft) -> None:
    table = draft.source
    where = f"{table.name}, line {table.short_lines[0]:,}: fewer cells than the table has columns"
    if table.spaced and table.short_lines != [table.lines[-1]]:
        raise DataError(
            f"{where}, and with only spaces between them nothing shows which are missing. Write NaN in each gap."
        )
    draft.notes.warn(f"{where}. The rest were read as missing ({counted(len(table.short_lines), 'such line')}).")
