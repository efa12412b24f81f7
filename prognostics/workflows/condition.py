"""What an analysis finds out about the signals and about each unit's condition, whatever the method."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from prognostics.arrays import Floats, evenly
from prognostics.errors import PrognosticsError
from prognostics.fleet import Fleet
from prognostics.health import HealthModel
from prognostics.workflows.plan import Plan

_CURVE_POINTS = 60


@dataclass(frozen=True)
class Condition:
    health: HealthModel | None
    """None where the signals teach nothing; `report` then says why."""
    report: dict[str, Any]

    @classmethod
    def fit(cls, plan: Plan) -> Condition:
        try:
            health = plan.history.health
        except PrognosticsError as error:
            return cls(None, {"problem": str(error)})
        return cls(health, {"quantity": health.quantity})

    def of_units(self, fleet: Fleet) -> pd.DataFrame:
        """Per unit: its thinned health curve, the age at its last usable reading, and its usual interval."""
        tracks = self.health.tracks(fleet) if self.health else None
        rows = []
        for position in range(len(fleet)):
            times = fleet.times[fleet.rows(position)]
            ages, health = times, np.zeros(0)
            if self.health and tracks:
                track = tracks[position]
                ages, health = track.ages, self.health.display(track.damage)
            step = np.median(np.diff(times[-20:])) if len(times) > 1 else np.nan
            rows.append((np.nan, ages[-1] if len(ages) else np.nan, step, *thinned(ages[: len(health)], health)))
        return pd.DataFrame(
            rows, index=list(fleet.units), columns=["onset", "last_usable", "usual_step", "ages", "health"]
        )


def thinned(ages: Floats, values: Floats, points: int = _CURVE_POINTS) -> tuple[Floats, Floats]:
    """A curve as the means of at most this many runs of neighbouring readings."""
    if len(ages) <= points:
        return ages, values
    edges = evenly(len(ages) + 1, points + 1)
    return np.add.reduceat(ages, edges[:-1]) / np.diff(edges), np.add.reduceat(values, edges[:-1]) / np.diff(edges)
