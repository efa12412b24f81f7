"""Wide tables of wear curves, known by the shape of their values where the headings leave it open."""

import re
from collections.abc import Sequence

import numpy as np

from prognostics.arrays import Floats, evenly
from prognostics.ingest import vocabulary as names
from prognostics.ingest.tables.table import Column, Table

_NUMBERED = re.compile(r"(\D+?)[\s_.]*(\d+(?:\.\d+)?)")
_DAMAGE = names.Terms("crack* wear flaw riss*")
_CURVE = _DAMAGE | names.Terms("v x y col column capacity length size depth mm in")


def trend(values: Floats) -> float:
    """The correlation of the values with their order; 0 if there are too few to tell."""
    known = values[~np.isnan(values)]
    known = known[evenly(len(known), 500)]
    return float(np.corrcoef(known, np.arange(len(known)))[0, 1]) if len(known) > 2 and np.ptp(known) else 0.0


def _move_together(curves: Sequence[Floats]) -> bool:
    trends = np.array([trend(curve) for curve in curves])
    return bool(max(np.mean(trends > 0.7), np.mean(trends < -0.7)) >= 0.8)


def _numbered(columns: Sequence[Column]) -> tuple[str, dict[Column, str]]:
    """The word that all of the headings share, and each one's number."""
    matches = {column: match for column in columns if (match := _NUMBERED.fullmatch(column.name))}
    stems = {match[1] for match in matches.values()}
    if len(matches) < len(columns) or len(stems) != 1:
        return "", {}
    return stems.pop(), {column: match[2] for column, match in matches.items()}


def are_numbered_curves(columns: Sequence[Column]) -> bool:
    """Whether V1, V2 or crack_1, crack_2 all wear the same way. Up to three may be one unit's axes or edges."""
    return len(columns) > 3 and _CURVE.cover(_numbered(columns)[0]) and _move_together([c.values for c in columns])


def times_after_a_word(table: Table) -> dict[Column, str]:
    """Headings such as X250 or wear.250, as R writes times, over one wear curve for each unit."""
    unit = next((column for column in table.columns[:2] if names.unit_name_score(column.name)), None)
    unit = unit or next((column for column in table.columns[:1] if not column.named), None)
    if unit is None or not table.has_header:
        return {}
    columns = table.columns[table.columns.index(unit) + 1 :]
    times = _numbered(columns)[1]
    if len(times) < 5 or any(c.kind != "number" for c in columns) or len(unit.labels[1]) < len(table):
        return {}
    steps = np.diff([float(time) for time in times.values()])
    # Beside mere row numbers, X1, X2 and X3 are as likely units or sensors.
    in_order = (steps > 0).all() and (unit.named or (steps != 1).all())
    return times if in_order and _move_together(list(np.column_stack([c.values[:200] for c in columns]))) else {}


def are_ages_at_damage(side: Column, columns: Sequence[Column]) -> bool:
    """Fatigue tests often note the cycles at which each specimen's crack reached set lengths."""
    if side.kind != "number" or not _DAMAGE.within(side.name) or names.time_name_score(side.name):
        return False
    ages = [column.values[~np.isnan(column.values)] for column in columns]
    return all((np.diff(own) > 0).all() and own[-1] > 10 * np.nanmax(side.values) for own in ages)
