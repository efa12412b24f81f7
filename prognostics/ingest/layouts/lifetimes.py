"""Tables with a row per life, or per group of lives alike. `Fleet.from_tables` has the last word on them."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from prognostics.errors import DataError
from prognostics.fleet import Fleet
from prognostics.ingest.layouts.events import kinds_of
from prognostics.ingest.layouts.facts import cells_of
from prognostics.ingest.layouts.series import placed_rows, unit_ids, without_repeated_rows
from prognostics.ingest.layouts.tidy import Keys, columns_with, meanings_of, part_of
from prognostics.ingest.lives.life_facts import SECONDS_IN
from prognostics.ingest.lives.part import Part
from prognostics.ingest.notes import Notes, counted
from prognostics.ingest.recipe import FACT_ROLES, Role, TableRecipe
from prognostics.ingest.records import FINAL, Records
from prognostics.ingest.stated import DATE, fact_table, join_facts
from prognostics.ingest.tables.clocks import read_clock
from prognostics.ingest.tables.table import Column, Table

AT_LEAST = "+"
"""The code of ages written like "500+" or ">500"."""
_MARKED = r"^\s*>\s*|\s*\+\s*$"
_LIFE = "life"


def read_lifetimes(source: Table, given: TableRecipe, notes: Notes) -> Part:
    table, recipe = _stacked(source, given) if given.cells else (source, given)
    keys, kinds = Keys.of(table, recipe), kinds_of(table, recipe)
    if (time := keys.time) is None:
        raise DataError(f"{table.name} has no column of ages. Name it with --time.")
    if mark := recipe.codes.get(time.name, {}).get(AT_LEAST):
        marked = pc.match_substring_regex(time.text, _MARKED).to_numpy(zero_copy_only=False)
        kinds = np.where(marked, mark, kinds)
        time = replace(
            Column.of_text(time.name, pc.replace_substring_regex(time.text, _MARKED, "")), decimal=time.decimal
        )
    clock = read_clock(table, time, recipe, notes)
    if clock.calendar:
        raise DataError(f'{table.name}: "{time.name}" holds dates, not ages. Give --layout events, or another --time.')
    columns: dict[str, Any] = {"end": clock.times}
    # Attributes go by number, as one may bear a name that means something else there.
    attributes = {str(at): c.name for at, c in enumerate(table.columns) if recipe.roles.get(c.name) == "attribute"}
    for column in columns_with(table, recipe, *FACT_ROLES):
        role = recipe.roles[column.name]
        numbers, texts = cells_of(table, column, recipe, notes)
        if role in ("entry", "last_ok") and (texts == DATE).any():
            raise DataError(f'{table.name}: "{column.name}" is a date, but the lives are in {clock.unit}. Give an age.')
        if (
            role in ("entry", "last_ok")
            and {own := recipe.formats.get(column.name, ""), clock.unit} <= SECONDS_IN.keys()
        ):
            numbers = numbers * SECONDS_IN[own] / SECONDS_IN[clock.unit]
        key = str(table.columns.index(column)) if role == "attribute" else role
        columns[key] = texts if np.isnan(numbers).all() and role not in ("entry", "last_ok") else numbers
    if recipe.kind == "failed" and "last_ok" in columns:  # With no status, an open end tells which bound is unknown.
        kinds = np.where(
            np.isnan(clock.times), "running", np.where(np.isnan(columns["last_ok"]), "failed-earlier", kinds)
        )
    if "last_ok" in columns:
        columns["end"] = np.where(np.isnan(clock.times) & (kinds != "failed"), columns["last_ok"], clock.times)
    if (kinds == "failed-earlier").any():
        columns["last_ok"] = np.where(kinds == "failed-earlier", 0.0, columns.get("last_ok", np.nan))
    for column in columns_with(table, recipe, "count"):
        notes.warn(f'{table.name}: each row stands for as many units as "{column.name}" says.')
        columns["count"] = column.values
    words = {"": "running", "replaced": "suspended", "failed-earlier": "failed"}
    columns["status"] = pd.Series(kinds).replace(words).to_numpy()

    codes, ids = np.arange(len(table)), [f"{table.label} {number}" for number in range(1, len(table) + 1)]
    if keys.units:
        codes, ids = unit_ids(table, keys.units, recipe, notes)
        placed_rows(table, codes >= 0, keys.units[0], "unit", notes)
    told = ~np.isin(kinds, ("void", "installed"))
    placed_rows(table, ~np.isnan(columns["end"]) | ~told, time, "time", notes)
    rows = np.flatnonzero((codes >= 0) & ~np.isnan(columns["end"]) & told)
    rows = without_repeated_rows(table, rows, notes) if keys.units and "count" not in columns else rows
    silent = bool((kinds[rows] == "").all())
    if not silent and (blank := int((kinds[rows] == "").sum())):
        notes.warn(f"{table.name}: with no status, and taken as running: {counted(blank, 'row')}.")
    lives = pd.DataFrame(columns).iloc[rows].assign(unit=np.array(ids, dtype=object)[codes[rows]])
    earlier = _successive(lives) if lives["unit"].duplicated().any() and "entry" not in lives else join_facts([])
    try:
        fleet = Fleet.from_tables(lives, time_unit=clock.unit)
    except DataError as error:
        if row := re.match(r"Row (\d+) of the lives", str(error)):
            raise DataError(f"{table.at(rows[int(row[1]) - 1])}: the row{str(error)[row.end() :]}") from None
        raise DataError(f"{table.name}: {error}") from None
    named = {attributes[key]: values for key, values in fleet.facts.attributes.items()}
    # Earlier lives are counted over all the imports, of which this table may be one.
    records = Records.from_fleet(fleet.with_facts(attributes=named, earlier_lives=None))
    events = records.events.assign(component=FINAL) if silent else records.events
    records = replace(records, events=events, facts=join_facts([earlier, records.facts]))
    return part_of(source, given, records, tells_status=not silent)


def _successive(lives: pd.DataFrame) -> pd.DataFrame:
    """Gives an asset's earlier rows ids of their own, in place, and states their order if the rows show it."""
    assets, by_asset = lives["unit"].copy(), lives.groupby("unit")
    before, last = by_asset.cumcount(), by_asset.cumcount(ascending=False) == 0
    steps = by_asset["end"].diff().dropna()
    lives["unit"] = assets.where(last, assets + " #" + (before + 1).astype(str))
    # Rows that are sorted by length, or that count several units, are not one asset's lives in their order.
    if "count" in lives or max((steps >= 0).mean(), (steps <= 0).mean()) > 0.8:
        return join_facts([])
    return join_facts(
        [
            fact_table(lives["unit"], "asset", text=assets.to_numpy()),
            fact_table(lives["unit"], "earlier_lives", number=before.to_numpy()),
        ]
    )


def _stacked(table: Table, recipe: TableRecipe) -> tuple[Table, TableRecipe]:
    """Several lists side by side, each of one `group`, with one `status` or a column of `statuses`.

    They hold ages; or, if another column has the ages, counts.
    """
    lists = [column for column in table.columns if column.name in recipe.cells]
    rows = [np.flatnonzero(~column.blank) for column in lists]
    cells = pa.concat_arrays([column.text.take(own) for column, own in zip(lists, rows, strict=True)])
    said, statuses = [recipe.cells[column.name] for column in lists], list[str]()
    for cell, own in zip(said, rows, strict=True):
        kinds = meanings_of(table[cell["statuses"]], recipe) if "statuses" in cell else None
        statuses += [cell.get("status", recipe.kind)] * len(own) if kinds is None else kinds[own].tolist()
    columns = [replace(Column.of_text(_LIFE, cells), decimal=lists[0].decimal), Column.of_text("(status)", statuses)]
    roles: dict[str, Role] = {name: role for name, role in recipe.roles.items() if role != "status"}
    roles |= {_LIFE: "count" if recipe.having("time") else "time", "(status)": "status"}
    if all("group" in cell for cell in said):
        groups = [
            (cell["group"], number + 1) for cell, own in zip(said, rows, strict=True) for number in range(len(own))
        ]
        columns += [Column.of_text("unit", [f"{group}/{number}" for group, number in groups])]
        columns += [Column.of_text("group", [group for group, _ in groups])]
        roles |= {"unit": "unit", "group": "attribute"}
    stacked = table.take(np.concatenate(rows))
    stacked.columns = [*columns, *(column for column in stacked.columns if column.name not in recipe.cells)]
    codes = {"(status)": {word: word for word in statuses}, _LIFE: {AT_LEAST: "running"}}
    return stacked, replace(recipe, roles=roles, codes=codes)
