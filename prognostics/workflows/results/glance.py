"""`Glance`: a fleet in one line, for comparing it with the others."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import pandas as pd

from prognostics import wording
from prognostics.decisions.worklist import chances_ahead
from prognostics.store import Db, changes, notes
from prognostics.store.fleets import FleetInfo
from prognostics.store.results import Analysis
from prognostics.workflows.analysing.standing import is_current
from prognostics.workflows.results.overview import Overview


@dataclass(frozen=True)
class Glance:
    name: str
    simulated: bool
    running: int
    unanswered: int
    """Running units with no forecast."""
    acting: int | None
    """The units that need action; None where nothing can be told."""
    failures: float
    """Expected within the `horizon`, if nothing is done."""
    horizon: str
    latest: pd.Timestamp | None
    """The date of the latest data, if they have dates."""
    imported_at: datetime | None
    stale_units: int
    state: str
    """Of the forecasts: "none", "stale" or "current"; "incomplete" once it is known to lack its models."""
    record: str
    """How they did in backtests."""
    doubts: tuple[str, ...]

    @classmethod
    def of(cls, db: Db, fleet: FleetInfo, analysis: Analysis | None, preferences: Mapping[str, Any]) -> Glance:
        overview = Overview.load(db, fleet, analysis)
        policy = overview.policy(preferences)
        rows = overview.worklist(policy, notes.services(db, fleet.id))
        told = rows["risk"].notna().any() or (rows.empty and not overview.lives.empty)
        imports = [each.made_at for each in changes.listed(db, fleet) if each.kind == "import" and not each.undone_at]
        return cls(
            *(fleet.name, fleet.simulated, len(rows), int(rows["risk"].isna().sum())),
            acting=int(rows["act"].sum()) if told else None,
            failures=float(chances_ahead(rows).sum()) if told else math.nan,
            horizon=wording.counted(wording.age(policy.horizon), fleet.time_unit),
            latest=overview.clock.latest_date if overview.clock.dated and len(overview.lives) else None,
            imported_at=max(imports, default=None),
            stale_units=int(rows["stale"].sum()),
            state="none" if not overview.method else "current" if is_current(fleet, analysis) else "stale",
            record=_record(overview),
            doubts=overview.doubts(policy.horizon) if overview.method else (),
        )


def _record(overview: Overview) -> str:
    verdict, by_risk = overview.verdict, overview.leads_with_risk
    if not math.isfinite(share := verdict.get("caught" if by_risk else "coverage", math.nan)):
        return "Not checked on past failures"
    did = "The top 5 % caught" if by_risk else "90 % bands held"
    return f"{did} {wording.percent(share)}, on {wording.counted(verdict['failures'], 'failures')}"
