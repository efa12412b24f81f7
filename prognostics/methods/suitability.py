"""Which methods cannot suit a history, going by a look at its columns that costs no fit."""

from typing import Any

import numpy as np

from prognostics.life.gaps import is_cut_to_ends
from prognostics.methods.contract import Method
from prognostics.methods.history import History

NO_WEAR = "It follows steady wear, and no column shows any: they seldom change, as counters and codes do."
NO_READINGS = "It follows steady wear, and the history has no readings."
LATEST_ONLY = "It follows steady wear, and only each unit's latest readings were kept."
NOTHING_MORE = "Most units wore out under watch and none has an attribute, which suits the methods that follow wear."
NOTHING_BUT_AGE = "It has nothing to go by but age, and too few failures to improve on a Weibull curve."

_CHANGING_SHARE, _CHANGES_IN_A_LIFE = 0.5, 10
_FAILURES_TO_SHAPE_AGE = 50


def unsuited(method: Method[Any], history: History) -> str:
    """Why the method cannot suit this history; empty if it may."""
    lives = history.lives
    if method.raw:
        differ = bool(lives.facts.attributes) or lives.facts.earlier_lives is not None
        if not differ and not lives.values.size and lives.failed.sum() < _FAILURES_TO_SHAPE_AGE:
            return NOTHING_BUT_AGE
        worn_out = not history.failures_are_rare and shows_wear(history) and not history.shared(_has_codes)
        return NOTHING_MORE if worn_out and not differ else ""
    if not method.uses_signals or shows_wear(history):
        return ""
    if not lives.values.size:
        return NO_READINGS
    return LATEST_ONLY if is_cut_to_ends(history.fleet) else NO_WEAR


def shows_wear(history: History) -> bool:
    """Whether some signal might trace a path to failure. Only where few units fail is a coarse one ruled out."""
    if not history.lives.values.size:
        return False
    if history.signal or not history.failures_are_rare:
        return True
    return bool(history.shared(_steadily_changing).any()) and not is_cut_to_ends(history.fleet)


def _has_codes(history: History) -> bool:
    """Whether some column changes now and then, in a fleet of which no signal changes steadily, or as a rare code."""
    fleet, steady = history.fleet, history.shared(_steadily_changing)
    at_rest = [np.mean(column == 0) for column in fleet.values.T[: len(fleet.signals)]]
    return not steady.any() or any(0.8 < share < 1 for share in at_rest)


def _steadily_changing(history: History) -> np.typing.NDArray[np.bool_]:
    """Per signal: it changes at most readings, or many times in the life of a typical failed unit."""
    fleet, found = history.fleet, []
    for column in fleet.values.T[: len(fleet.signals)]:
        rows = np.flatnonzero(~np.isnan(column))
        same_unit = np.diff(fleet.owners[rows]) == 0
        changed = (np.diff(column[rows]) != 0) & same_unit
        changes = np.bincount(fleet.owners[rows][1:][changed], minlength=len(fleet))[fleet.failed]
        often = len(changes) > 0 and np.median(changes) >= _CHANGES_IN_A_LIFE
        found.append(often or changed.sum() > _CHANGING_SHARE * same_unit.sum())
    return np.array(found, dtype=np.bool_)
