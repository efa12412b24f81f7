"""The units that newly need action, for a scheduler to pass on."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from prognostics.decisions.worklist import Policy
from prognostics.store import Store, fleets, issued, notes, results
from prognostics.workflows.results import orders, planning
from prognostics.workflows.results.overview import Overview

_FIGURES = ("age", "rul_p05", "rul_p50", "rul_p95", "risk", "act_within")


def announce(store: Store, fleet: int, tell: Callable[[dict[str, Any]], None], delivers: bool = False) -> None:
    """Tells of the units that need action now, and did not when this last ran.

    They count as told only once `tell` has returned, so a crash may repeat a unit but never loses one. If it
    `delivers` a notice, only earlier notices count. What a plan has called for is then taken to be on order.
    """
    with store.read() as db:
        overview = Overview.load(db, fleets.get(db, fleet), results.shown(db, fleet))
        services, known = notes.services(db, fleet), issued.announced(db, fleet, delivers)
    policy = overview.policy(overview.fleet.preferences)
    rows = overview.worklist(policy, services)
    tell(_report(overview, policy, rows, known))
    with store.write() as db:
        issued.set_announced(db, fleet, overview.lives.loc[rows.index[rows["act"]]], delivers)
        preferences = fleets.get(db, fleet).preferences
        placed = orders.placed(overview.clock, preferences, overview.plan(policy.terms)) if policy.terms else {}
        if placed:
            fleets.update(db, fleet, preferences=preferences | {"orders": placed})


def _report(overview: Overview, policy: Policy, rows: pd.DataFrame, known: set[str]) -> dict[str, Any]:
    """What `--json` prints, and what a notice is written from."""
    urgent, plan = rows[rows["act"]], overview.plan(policy.terms) if policy.terms else None
    caveats = planning.caveats(overview, plan, overview.fleet.preferences) if plan else []
    fresh = overview.clock.with_dates(urgent[~urgent.index.isin(known)])
    return {
        "fleet": overview.fleet.name,
        "method": overview.method,
        "time_unit": overview.fleet.time_unit,
        "horizon": policy.horizon,
        "accepted_risk": policy.risk,
        "review": policy.terms and policy.terms.review,
        "rule": policy.rule(overview.fleet.time_unit),
        "limits": plan.price_of_limits() if plan else "",
        "running": len(rows),
        "without_forecast": int(rows["risk"].isna().sum()),
        "need_action": len(urgent),
        "doubts": [*overview.doubts(policy.horizon), *caveats],
        "newly_need_action": [_described(unit, row) for unit, row in fresh.iterrows()],
    }


def _described(unit: str, row: pd.Series) -> dict[str, Any]:
    """JSON has no infinity, so a span beyond the horizon is null, as is the median of an undated unit."""
    figures = {name: float(row[name]) if math.isfinite(row[name]) else None for name in _FIGURES}
    found: dict[str, Any] = {"unit": unit, **figures, "note": row["note"]}
    found["due_now"] = bool(row["act_within"] <= row["lag"])
    if "act_by" in row:
        found["act_by"] = None if pd.isna(row["act_by"]) else row["act_by"].isoformat()
    return found
