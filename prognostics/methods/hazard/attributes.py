"""What is known of a life from its start, as numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prognostics.arrays import Bools, Floats
from prognostics.facts import Texts
from prognostics.fleet import Fleet
from prognostics.frames import as_id

EARLIER_LIVES = "Earlier lives of its asset"
START_KNOWN = "Start of its life on record"

_FEWEST_ALIKE, _MOST_LEVELS = 3, 60


@dataclass(frozen=True)
class Attribute:
    name: str
    levels: tuple[str, ...] = ()
    """Of text, the values that are common enough to learn from, the commonest first. Empty for a number."""
    rare: frozenset[str] = frozenset()

    @classmethod
    def fit(cls, fleet: Fleet, name: str) -> Attribute | None:
        """None for one that does not tell units apart, or that tells every unit apart."""
        values = _given(fleet, name)
        if values.dtype != object:
            return cls(name) if pd.Series(values).nunique(dropna=name == EARLIER_LIVES) > 1 else None
        found, counts = np.unique(values[values != ""].astype(str), return_counts=True)
        common = np.argsort(-counts, kind="stable")[: min((counts >= _FEWEST_ALIKE).sum(), _MOST_LEVELS)]
        levels = tuple(found[common].tolist())
        if not levels or counts.max() == len(fleet):
            return None
        return cls(name, levels, frozenset(found.tolist()) - set(levels))

    def of(self, fleet: Fleet) -> Floats:
        """Each unit's number, or its place among the levels. NaN for a blank, and for a value that is none of them."""
        if not self.levels:
            return np.asarray(pd.to_numeric(_given(fleet, self.name), errors="coerce"), dtype=np.float64)
        places = pd.Index(self.levels).get_indexer(self.texts(fleet))
        return np.where(places < 0, np.nan, places)

    def texts(self, fleet: Fleet) -> Texts:
        values = _given(fleet, self.name)
        if values.dtype == object:
            return values.astype(object)
        return np.array(["" if np.isnan(value) else as_id(value) for value in values], dtype=object)

    def is_missing_from(self, fleet: Fleet) -> bool:
        return self.name not in (*fleet.facts.attributes, EARLIER_LIVES, START_KNOWN)

    def is_new(self, fleet: Fleet) -> Bools:
        """The units whose text no unit in the history had."""
        if not self.levels:
            return np.zeros(len(fleet), dtype=np.bool_)
        return np.asarray(~pd.Index(self.texts(fleet)).isin([*self.levels, *self.rare, ""]))


def attributes_of(fleet: Fleet) -> tuple[Attribute, ...]:
    names = [*sorted(fleet.facts.attributes), EARLIER_LIVES, START_KNOWN]
    return tuple(filter(None, (Attribute.fit(fleet, name) for name in names)))


def _given(fleet: Fleet, name: str) -> Floats | Texts:
    if name == START_KNOWN:
        return np.where(fleet.start_known, "yes", "no").astype(object)
    if name == EARLIER_LIVES:
        return fleet.earlier_lives
    return fleet.facts.attributes.get(name, np.full(len(fleet), np.nan))
