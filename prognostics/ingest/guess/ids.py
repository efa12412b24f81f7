"""Ids that look alike, and files whose units may be ones that are known already."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from prognostics.ingest import vocabulary as names
from prognostics.ingest.guess.draft import Draft, Known
from prognostics.ingest.layouts.readings import tidied
from prognostics.ingest.layouts.series import order_rows, unit_ids
from prognostics.ingest.notes import Notes, listed
from prognostics.ingest.recipe import ANY, READING_LAYOUTS, TableRecipe
from prognostics.ingest.records import Records, id_key
from prognostics.ingest.tables.table import Column


def share_known(columns: Sequence[Column], known: Known) -> float:
    """Of these ids or of the readings', whichever are fewer, the share that both have."""
    if not known.id_keys:
        return 0.0
    rows = zip(*(column.labels[0][:20_000] for column in columns), strict=True)
    own = {id_key("/".join(c.labels[1][code] for c, code in zip(columns, row, strict=True))) for row in set(rows)}
    return len(known.id_keys & own) / min(len(known.id_keys), len(own))


def settle_ids(draft: Draft) -> None:
    """Notes in the recipe which ids are other spellings of one unit, or asks."""
    recipe, known = draft.recipe, draft.known
    if recipe.layout in READING_LAYOUTS:
        series = order_rows(tidied(draft.table, recipe), recipe)
        ids, is_log = list(dict.fromkeys(series.units)), False
        if recipe.unit_from == "name":
            _ask_whose(draft, series.times[0])
            return
    elif recipe.layout == "events" and (columns := draft.having("unit")):
        ids, is_log = unit_ids(draft.table, columns, recipe, Notes())[1], True
    else:
        return
    stored = set(known.stored.units) if known.stored else set()
    earlier = {unit for part in known.parts for unit in part.records.units}
    spellings, keys = defaultdict(list), {unit: id_key(unit) for unit in {*stored, *earlier, *ids}}
    written = (
        {cell: at for column in draft.having("unit")[:1] for at, cell in enumerate(column.labels[1])}
        if len(ids) > 1
        else {}
    )
    for unit in dict.fromkeys([*sorted(stored), *sorted(earlier), *sorted(ids, key=lambda unit: written.get(unit, 0))]):
        spellings[keys[unit]].append(unit)
    meant = {unit: first for unit in ids if (first := spellings[keys[unit]][0]) != unit and unit not in stored}
    meant = {unit: first for unit, first in meant.items() if unit not in recipe.ids and keys[unit]}
    choice = known.edits.similar_ids or known.earlier.similar_ids
    if is_log:  # It is typed by hand. Joining it to the readings mends the rest.
        meant = {unit: first for unit, first in meant.items() if first not in stored | earlier}
    elif meant and not choice:
        times = pd.DataFrame({"unit": np.array(series.units)[series.owners], "time": series.times}).drop_duplicates()
        at_once = times.assign(unit=times["unit"].map(lambda unit: meant.get(unit, unit))).duplicated().any()
        if news := {unit: first for unit, first in meant.items() if first in stored}:
            text = f"{draft.source.name}: {listed(news, 3)} looks like the stored {listed(news.values(), 3)}."
            draft.notes.ask("similar_ids", text, {"same": "the same units", "different": "other units"})
        elif at_once:
            choice = "different"
    if meant and choice != "different":
        recipe.ids |= meant
        if "similar_ids" not in draft.notes.questions:
            draft.notes.warn(f"{draft.source.name}: {listed(meant, 3)} taken to be {listed(meant.values(), 3)}.")
    bare = pd.Series([re.sub(r"^0+|\.0+$", "", unit.casefold()) for unit in ids if unit not in recipe.ids])
    if bare.duplicated().any():
        alike = pd.Series([unit for unit in ids if unit not in recipe.ids])[bare.duplicated(keep=False)]
        draft.notes.warn(
            f"{draft.source.name}: the ids {listed(alike, 4)} look alike, and were kept as different units."
        )


def settle_places(draft: Draft) -> None:
    """A stored id that turns up at another site is a unit that moved, or another unit with the same number."""
    stored, units, table = draft.known.stored, draft.having("unit"), draft.table
    if stored is None or len(units) != 1 or draft.recipe.layout not in ("tidy", "long") or not draft.having("time"):
        return
    for column in draft.having("attribute"):
        if not names.PLACE.within(column.name) or draft.known.role_given(column.name):
            continue
        rows = pd.DataFrame(
            {name: np.array(c.labels[1])[c.labels[0]] for name, c in (("unit", units[0]), ("is", column))}
        )
        rows = rows.assign(
            time=draft.times(draft.having("time")[0]), was=rows["unit"].map(_latest(stored, column.name))
        )
        if (moved := rows[rows["was"].notna() & (rows["is"] != "") & (rows["is"] != rows["was"])]).empty:
            continue
        unit, was, now = moved.iloc[0][["unit", "was", "is"]]
        if not (moved["time"] == moved["unit"].map(stored.last_times())).any():
            both, text = (
                f"{column.name}+{units[0].name}",
                f'"{unit}" is stored with "{was}", and comes with "{now}" now.',
            )
            choices = {
                both: "another unit of the same id",
                f"{column.name}=attribute": "the same unit, which has moved",
            }
            draft.notes.ask("unit", f"{table.name}: {text}", choices, others={f"{column.name}=attribute": "role"})
        draft.assign({column: "unit"})


def longer_ids(recipes: Sequence[TableRecipe], stored: Records | None) -> dict[str, str]:
    """The stored units' new ids, once one of their attributes has become part of the id."""
    for recipe in recipes:
        parts = [name for name in recipe.columns if recipe.roles.get(name) == "unit"]
        if stored and len(parts) == 2 and (described := set(parts) & set(stored.attribute_names)):
            name = described.pop()
            return {
                unit: "/".join(value if part == name else unit for part in parts)
                for unit, value in _latest(stored, name).items()
                if value not in unit.split("/")
            }
    return {}


def _latest(stored: Records, name: str) -> dict[str, str]:
    facts = stored.facts[(stored.facts["name"] == name) & (stored.facts["text"] != "")].sort_values("time")
    return dict(zip(facts["unit"], facts["text"], strict=True))


def _ask_whose(draft: Draft, first_time: float) -> None:
    """A file with no ids that begins where the fleet's only unit ends may well carry it on."""
    stored, label = draft.known.stored, draft.source.label
    if stored is None or len(stored.units) != 1 or {label, ANY} & {*draft.recipe.ids, *stored.units}:
        return
    (unit,), same_units = stored.units, draft.known.edits.same_units
    follows = first_time > stored.times.max(initial=-np.inf) or (stored.calendar and names.is_period(label))
    if same_units is None and follows:
        choices = {f"{ANY}={unit}": f'more readings of "{unit}"', f"{label}={label}": "another unit"}
        draft.notes.ask("id", f"{draft.source.name} has no column of ids.", choices)
    if same_units or (same_units is None and follows):
        draft.recipe.ids[ANY] = unit
