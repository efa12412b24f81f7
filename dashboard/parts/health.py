"""The chart of units' health against the rest of the fleet."""

import numpy as np
import streamlit as st

from dashboard import session, wording
from dashboard.charts import unit as charts
from dashboard.parts import frame
from dashboard.session import Context, Stamp
from prognostics.arrays import evenly
from prognostics.store import results

_PEERS = 40


def chart(context: Context, units: list[str], until: float = np.inf, onset: float | None = None) -> None:
    overview = context.overview
    if overview.analysis is None or "quantity" not in overview.signals:
        return
    with session.store().read() as db:
        found = results.curves(db, overview.analysis.id, units)
    own = {
        unit: (ages[ages <= until], health[ages <= until])
        for unit, (ages, health) in found.reindex([unit for unit in units if unit in found.index]).iterrows()
    }
    quantity, limit = overview.signals["quantity"], overview.signals["span"][1]
    can_fail = overview.outcomes.failed.any() or overview.settings.threshold is not None
    peers = [curve for unit, curve in _peers(context.stamp, context).items() if unit not in units]
    name = "Typical failure" if overview.settings.threshold is None else "Threshold"
    figure = charts.health(own, peers, quantity, context.fleet.time_unit, limit if can_fail else None, onset, name)
    frame.chart(
        f"{quantity} against the fleet", figure, None if overview.signals["tracked"] else wording.GLOSSARY["health"]
    )


@st.cache_resource(max_entries=8, show_spinner=False)
def _peers(stamp: Stamp, _context: Context) -> dict[str, charts.Curve]:
    """An even sample of the failed units, or of all where few have failed."""
    overview = _context.overview
    units = overview.lives.index
    units = units[overview.outcomes.failed] if overview.outcomes.failed.sum() >= _PEERS / 2 else units
    with session.store().read() as db:
        found = results.curves(db, overview.analysis.id if overview.analysis else 0, units[evenly(len(units), _PEERS)])
    return {unit: (ages, health) for unit, ages, health in found.itertuples()}
