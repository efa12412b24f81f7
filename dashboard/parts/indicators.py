"""The Signals page of a fleet that shows no steady wear: how the failure rate differs with each signal."""

from typing import Any

import pandas as pd
import streamlit as st

from dashboard import wording
from dashboard.charts import risk as charts
from dashboard.parts import frame
from dashboard.session import Context

_DRAWN = 9


def show(context: Context, report: dict[str, Any]) -> None:
    found = report["indicators"]
    _answer(context, [each for each in found if "ratio" in each])
    if not found:
        return
    tables = {each["signal"]: pd.DataFrame(each["levels"]) for each in found[:_DRAWN]}
    help = (
        "Each reading stands until the unit's next, and one taken at the failure itself is left out. The bar is an "
        "exact 90 % interval, and the scale is logarithmic. A triangle is the upper bound where no unit failed."
    )
    frame.chart("The failure rate by each signal's latest reading", charts.levels(tables, report["rate_title"]), help)
    st.subheader("Signals, the most telling first", anchor=False)
    helps = {
        "Warns when": "Where units clearly fail several times as often, for a small part of the fleet's time.",
        "Failure rate": "During the warning, against the rest of the time.",
        "Failures warned of": "The share of the failures that came during the warning, in units that report it.",
        "Time in warning": "The share of the time at risk, in units that report it.",
    }
    columns = {name: st.column_config.TextColumn(help=help) for name, help in helps.items()}
    table = pd.DataFrame(map(_row, found), columns=["Signal", *helps, "Units reporting", "Never reported where"])
    st.dataframe(table.dropna(axis=1, how="all"), hide_index=True, placeholder="–", column_config=columns)
    st.caption(
        "Each signal is judged alone, on the history that its level was chosen from, and without allowing for age or "
        "make. The Leaderboard tests the forecasts, which weigh them together."
    )


def _answer(context: Context, warning: list[dict[str, Any]]) -> None:
    if not warning:
        frame.lead("No signal by itself gives clear warning of failure.", "None shows steady wear either.")
        return
    best, lives = warning[0], context.overview.lives
    onsets = lives["onset"][lives["status"] == "running"]
    frame.lead(
        f"Failures are best foretold by {wording.listed([each['signal'] for each in warning[:3]])}.",
        f"While {best['signal']} is {best['side']} {wording.exact(best['level'])}, units fail "
        f"{wording.number(best['ratio'], 2)} times as often. That is {wording.risk(best['time'])} of the time, and "
        f"holds {wording.percent(best['caught'])} of the failures.",
        f"A warning has come on, and still stands, in {onsets.notna().sum():,} of "
        f"{wording.counted(len(onsets), 'running units')}."
        if len(onsets)
        else "",
    )


def _row(each: dict[str, Any]) -> dict[str, str]:
    row = {"Signal": each["signal"], "Units reporting": wording.percent(each["reported"])}
    if each["silent"]:
        row["Never reported where"] = f"{each['silent'][0]} is {wording.listed(each['silent'][1], 1, 'or')}"
    if "ratio" in each:
        row["Warns when"] = f"{each['side']} {wording.exact(each['level'])}"
        row["Failure rate"] = wording.times(each["ratio"])
        row["Failures warned of"], row["Time in warning"] = wording.percent(each["caught"]), wording.risk(each["time"])
    return row
