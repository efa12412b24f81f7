"""Lives tested at a few levels of stress. With no id and no status, they look like one unit's readings."""

from __future__ import annotations

import numpy as np
import pandas as pd

from prognostics.arrays import Floats, Ints
from prognostics.ingest import vocabulary as names
from prognostics.ingest.guess.draft import Draft
from prognostics.ingest.guess.lifetimes import is_of_a_life
from prognostics.ingest.guess.spelling import is_dated
from prognostics.ingest.layouts.tidy import Keys

_SURE, _DOUBTFUL = 2.0, 0.5
_MOST_LEVELS, _FEWEST_LIVES, _MOST_LIVES = 20, 4, 5_000
_STRESS = names.STRESS | names.Terms("v degc deg_c °c psi amplitude")


def lead_over_readings(draft: Draft, keys: Keys) -> float:
    """How far lifetimes lead readings, in shares of the lead that needs no question. Zero for any other table."""
    table, time = draft.table, keys.time
    if time is None or keys.units or draft.known.has_readings or draft.having("signal", "condition"):
        return 0.0
    if time.kind != "number" or not _FEWEST_LIVES <= len(table) <= _MOST_LIVES or any(map(is_dated, table.columns)):
        return 0.0
    others = [c for c in (*draft.free, *draft.having("attribute")) if c is not time and c.kind == "number"]
    stresses, aged = [column for column in others if not is_of_a_life(column)], ~np.isnan(time.values)
    if not stresses or aged.sum() < _FEWEST_LIVES or any(len(c.codes[1]) > _MOST_LEVELS for c in stresses):
        return 0.0
    ages = time.values[aged]
    levels = np.unique([column.codes[0][aged] for column in stresses], axis=1, return_inverse=True)[1].ravel()
    # A record begins at age zero, and a life does not end there.
    if 2 * (levels.max() + 1) > len(ages) or ages.min() <= 0 or _ticks(ages, levels) or _ticks(ages, 0 * levels):
        return 0.0
    named, steps = [column for column in stresses if _STRESS.within(column.name)], np.diff(ages)
    if min((steps > 0).sum(), (steps < 0).sum()) > _stray_steps(steps, levels):
        return _SURE if named else _DOUBTFUL
    # In order of age, only this sets a test apart: the levels overlap, and the higher ones end sooner.
    if table.name in draft.known.alike or (np.diff(levels) != 0).sum() <= levels.max():
        return 0.0
    ranks = pd.Series(ages).rank()
    varied = (pd.Series(column.values[aged]) for column in named)
    return _DOUBTFUL * any(own.nunique() > 1 and ranks.corr(own.rank()) < -0.4 for own in varied)


def _ticks(ages: Floats, levels: Ints) -> bool:
    """Whether the ages of each level, once sorted, mostly advance by one step, as a clock does."""
    order = np.lexsort((ages, levels))
    steps = np.diff(ages[order])[np.diff(levels[order]) == 0]
    usual = np.median(steps)
    return bool(usual > 0 and np.isclose(steps, usual, rtol=0.1, atol=0).mean() > 0.6)


def _stray_steps(steps: Floats, levels: Ints) -> float:
    """How often a record's clock may go back, for a row out of place. Lives sorted by level go back between levels."""
    in_blocks = 0 < (np.diff(levels) != 0).sum() == levels.max()
    is_sorted_within = in_blocks and (steps[np.diff(levels) == 0] >= 0).all()
    return 0.0 if is_sorted_within else 0.1 * len(steps)
