"""What users state of lives besides readings and events, kept as it was said: a row per statement."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prognostics.arrays import Floats, Ints
from prognostics.fleet import Fleet
from prognostics.frames import as_id

FactKind = Literal["attribute", "seen", "entry", "last_ok", "mode", "asset", "earlier_lives", "repeats"]
"""An `attribute` holds for the lives that begin at its time or later. `seen` is an attribute's value at a reading,
which does not say since when it held. An `entry`, a `last_ok` or a `mode` is about the life that its time falls in.
`repeats` counts the further failures that a log has beside the event of the same unit, component and time."""

FACT_KEY = ["unit", "kind", "name", "time"]
UNTIMED = -np.inf
"""The time of a statement that has none."""
DATE = "date"
"""The `text` of an entry or a last_ok whose `number` is a calendar time. For an age, it is the time unit, if known."""


def fact_table(
    units: Iterable[str] = (),
    kind: Any = "",
    times: ArrayLike = UNTIMED,
    *,
    name: Any = "",
    number: ArrayLike = np.nan,
    text: Any = "",
) -> pd.DataFrame:
    """Statements as `Records` keeps them. `name` is an attribute's name, or the component of a mode or repeats."""
    ids = list(units)
    columns = {"unit": ids, "kind": kind, "name": name, "time": times, "number": number, "text": text}
    types = dict.fromkeys(columns, "str") | {"time": "float64", "number": "float64"}
    return pd.DataFrame(columns, index=range(len(ids))).astype(types)


def join_facts(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """One table in a fixed order. Of two statements on one matter, the later stays."""
    if not (filled := [table for table in tables if len(table)]):
        return NO_FACTS
    return pd.concat(filled).drop_duplicates(FACT_KEY, keep="last").sort_values(FACT_KEY, ignore_index=True)


NO_FACTS = fact_table()


def is_blank(facts: pd.DataFrame) -> pd.Series:
    return facts["number"].isna() & (facts["text"] == "")


def as_text(facts: pd.DataFrame) -> np.typing.NDArray[np.object_]:
    """Each value as text, for a column that one file gave as numbers and another as words."""
    codes, numbers = pd.factorize(facts["number"])
    written = np.array([*map(as_id, numbers), ""], dtype=object)[codes]
    return np.asarray(np.where(codes < 0, facts["text"].to_numpy(dtype=object), written))


def facts_of(fleet: Fleet, ends: Floats) -> pd.DataFrame:
    """A fleet's facts, with each life as an asset of its own. `ends` are on the records' clock."""
    facts, units = fleet.facts, fleet.units
    tables = [
        fact_table(units, "attribute", name=name, **{"text" if column.dtype == object else "number": column})
        for name, column in facts.attributes.items()
    ]
    for kind, times, field, column in (
        ("entry", UNTIMED, "number", facts.entries),
        ("last_ok", ends, "number", facts.last_ok),
        ("mode", ends, "text", None if facts.modes is None else list(fleet.modes)),
        ("asset", UNTIMED, "text", facts.assets),
        ("earlier_lives", UNTIMED, "number", facts.earlier_lives),
        (
            "repeats",
            ends,
            "number",
            np.where(fleet.repeats > 0, fleet.repeats, np.nan) if fleet.repeats.any() else None,
        ),
    ):
        if column is not None:
            tables.append(fact_table(units, kind, times, **{field: column}))
    return join_facts(table[~is_blank(table)] for table in tables)


def nearest(
    keys: Ints, times: Floats, wanted_keys: Ints, moments: Floats, direction: Literal["backward", "forward"]
) -> Ints:
    """For each wanted key and moment, the row of that key whose time is nearest in one direction, or -1."""
    rows = pd.DataFrame({"key": keys, "time": times, "row": np.arange(len(keys))}).sort_values("time", kind="stable")
    wanted = pd.DataFrame({"key": wanted_keys, "time": moments}).sort_values("time", kind="stable")
    found = np.empty(len(wanted), dtype=np.int64)
    found[wanted.index] = pd.merge_asof(wanted, rows, on="time", by="key", direction=direction)["row"].fillna(-1)
    return found
