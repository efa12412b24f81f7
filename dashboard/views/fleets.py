"""All fleets: which of them needs attention."""

import json
from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from dashboard import literal, session, wording
from dashboard.parts import frame, welcome
from dashboard.session import Stamp
from prognostics.store import Db, fleets, results
from prognostics.store.database import now
from prognostics.store.fleets import FleetInfo
from prognostics.store.results import Analysis
from prognostics.workflows.analysing.standing import lacks_models
from prognostics.workflows.results.glance import Glance

_SECONDS_BETWEEN_LOOKS = 10.0
_STATES = {
    "none": "None yet",
    "stale": "Stale: analyse again",
    "incomplete": "Models missing: analyse again",
    "current": "Up to date",
}


@st.cache_data(max_entries=500, show_spinner="Reading the fleets…")
def glance(stamp: Stamp, key: str, _db: Db, _fleet: FleetInfo, _analysis: Analysis | None) -> Glance:
    return Glance.of(_db, _fleet, _analysis, session.preferences_of(_fleet))


def glances() -> list[Glance]:
    found = []
    with session.store().read() as db:
        for fleet in fleets.listed(db):
            analysis = results.shown(db, fleet.id)
            key = json.dumps([fleet.name, fleet.settings, session.preferences_of(fleet)])
            seen = glance(session.stamp_of(fleet, analysis), key, db, fleet, analysis)
            incomplete = seen.state == "current" and lacks_models(session.store(), fleet.id, analysis)
            found.append(replace(seen, state="incomplete") if incomplete else seen)
    return sorted(found, key=lambda each: -(each.acting or 0))


def answer(found: list[Glance]) -> None:
    busy, total = [each for each in found if each.acting], sum(each.acting or 0 for each in found)
    unknown = [each.name for each in found if each.acting is None]
    stale = [each.name for each in found if each.state == "stale"]
    if busy:
        units = f"{wording.counted(total, 'units')} {'needs' if total == 1 else 'need'} action"
        sentence = f"{units}, in {len(busy):,} of {wording.counted(len(found), 'fleets')}."
    elif len(unknown) == len(found):
        sentence = "No fleet has forecasts yet."
    else:
        sentence = f"No unit{' with a forecast' if any(each.unanswered for each in found) else ''} needs action."
    frame.lead(
        sentence,
        "Click a fleet to open it.",
        f"Without forecasts: {wording.listed(unknown)}." if unknown else "",
        f"With stale forecasts: {wording.listed(stale)}." if stale else "",
    )


def freshness(each: Glance) -> str:
    imported = f"imported {wording.ago(each.imported_at)}" if each.imported_at else "nothing imported"
    if each.latest is None:
        return imported.capitalize()
    days = (now().date() - each.latest.date()).days
    return f"{wording.day(each.latest)}, {wording.counted(days, 'days') + ' ago' if days > 0 else imported}"


def cells(each: Glance) -> dict[str, Any]:
    flags = {"without a forecast": each.unanswered, "with stale data": each.stale_units}
    return {
        "Fleet": each.name + (" (simulated)" if each.simulated and "simulated" not in each.name.lower() else ""),
        "Need action": "–" if each.acting is None else f"{each.acting:,} of {each.running:,}",
        "Failures expected": "–" if each.acting is None else f"{wording.expected(each.failures)} in {each.horizon}",
        "Latest data": freshness(each),
        "Forecasts": _STATES[each.state],
        "Trust": "–" if each.state == "none" else each.record + (", with cautions" if each.doubts else ""),
        "Units to check": ", ".join(f"{count:,} {what}" for what, count in flags.items() if count),
    }


@st.fragment(run_every=_SECONDS_BETWEEN_LOOKS)
def show() -> None:
    if len(found := glances()) < 2:
        st.rerun()
    answer(found)
    help = {
        "Need action": "By each fleet's own horizon and accepted risk, or by its costs.",
        "Failures expected": "Within the fleet's own horizon, if nothing is done.",
        "Trust": "How the forecasts did on past units, by models that never saw them.",
    }
    selection = st.dataframe(
        pd.DataFrame(map(cells, found)),
        column_config={name: st.column_config.TextColumn(help=text) for name, text in help.items()},
        hide_index=True,
        height="content",
        key=f"fleets {hash(tuple(each.name for each in found))}",
        on_select="rerun",
        selection_mode="single-cell",
    )["selection"]
    if selection["cells"]:
        session.go_to("fleet", fleet=found[selection["cells"][0][0]].name, unit="", methods="")
    for each in found:
        if each.doubts:
            st.caption(f"**{literal.markdown(each.name)}**: {literal.markdown(' '.join(each.doubts))}")


count = session.fleet_count()
if count > 1:
    st.title("All fleets", anchor=False)
    show()
elif count:
    session.go_to("fleet")
else:
    welcome.show()
