"""`Learned`: what an analysis's models learned from, and the rule for when they must learn again."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from prognostics.workflows.analysing.settings import QUICK

# Time at risk that passes without a failure lowers every rate of failure by as much, so it is allowed less growth.
_GROWTH_OF_READINGS, _GROWTH_OF_EXPOSURE = 1.25, 1.1

REFIT_RULE = (
    "They learn again when a life ends, a setting, entry or attribute changes, data is withdrawn, "
    "or the time at risk has grown by a tenth or the readings by a quarter."
)


@dataclass(frozen=True)
class Learned:
    key: str
    """Stands for those lives and for the settings that all methods share."""
    basis: str
    """Stands for the same settings, and for the lives that had ended."""
    failed: int
    suspended: int
    running: int
    readings: int
    threshold: tuple[str, float, float] | None
    exposure: float = 0.0
    """The time at risk of all those lives."""
    facts: str = ""
    """Stands for the entries and attributes of every unit that the analysis saw."""
    quick: Sequence[str] = QUICK
    """The methods that suit these lives as first forecasts."""

    def is_outgrown(self, lives: pd.DataFrame, changed: bool) -> bool:
        """Whether these lives, the ones to learn from, have grown too much, or were corrected and did not grow."""
        readings, exposure = int(lives["readings"].sum()), exposure_of(lives)
        if readings > _GROWTH_OF_READINGS * self.readings or exposure > _GROWTH_OF_EXPOSURE * self.exposure:
            return True
        shrunk = readings < self.readings or exposure < self.exposure / _GROWTH_OF_EXPOSURE
        return shrunk or (changed and readings == self.readings and exposure <= self.exposure)


def exposure_of(lives: pd.DataFrame) -> float:
    return float((lives["crossed"].fillna(lives["age"]) - lives["entry"]).clip(lower=0).sum())


def stated_facts(lives: pd.DataFrame, attributes: pd.DataFrame) -> str:
    """Stands for what was stated of these lives. An entry that was only inferred can move with any night's readings."""
    stated = lives[["start_known", "asset_name"]].assign(entry=lives["entry"].where(lives["entry_stated"]))
    tables = stated, attributes.reindex(lives.index)
    return digest(list(attributes), [int(pd.util.hash_pandas_object(table).sum()) for table in tables if table.size])


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]
