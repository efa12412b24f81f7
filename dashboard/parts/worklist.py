"""The worklist: queues, search and sorting, and one page of the table."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from dashboard import literal, session, wording
from dashboard.parts import frame
from dashboard.session import Context
from prognostics.decisions.worklist import QUEUES, queued
from prognostics.fleet import natural_key
from prognostics.store import results

MOST_COMPARED = 6
_ROWS_PER_PAGE = 15
_ORDERS = {
    "Most urgent first": None,
    "Least life left": ("rul_p50", True),
    "Most life left": ("rul_p50", False),
    "Highest risk": ("risk", False),
    "Worsened most": ("change", True),
    "Oldest": ("age", False),
    "By name": ("unit", True),
}
_QUEUE_HELP = (
    "**Past the threshold**: it has failed by its signal, and no outcome is recorded yet.  \n"
    "**Act now**: its chance of failing within the horizon is above the risk that you accept.  \n"
    "**May fail before service**: the same, by its planned service. Plan one on the Unit page.  \n"
    "**New fault**: its signals left their healthy pattern, no longer ago than the horizon.  \n"
    "**Stale data**: it has missed three usable readings, or has none.  \n"
    "**Unlike the history**: no past unit read like this, so trust its forecast less."
)


def filtered(context: Context, rows: pd.DataFrame) -> pd.DataFrame:
    """Shows the controls, and returns the rows that they let through, in order."""
    fleet = context.fleet.id

    def kept(name: str) -> dict[str, Any]:
        """A planner who opens a unit comes back to the same list."""
        return {"key": f"{name} {fleet}", "persist_state": "session", "label_visibility": "collapsed"}

    queues = queued(rows)
    counts = {"all": len(rows), **{queue: int(queues[queue].sum()) for queue in QUEUES}}
    if not counts["past"]:
        del counts["past"]
    with st.container(horizontal=True, vertical_alignment="center"):
        queue = st.pills(
            "Queue",
            list(counts),
            format_func=lambda queue: f"{QUEUES.get(queue, 'All')} · {counts[queue]:,}",
            default="all",
            required=True,
            **kept("queue"),
        )
        st.space("stretch")
        search = st.text_input(
            "Search", placeholder="Find a unit", icon=":material/search:", width=170, **kept("search")
        )
        order = _ORDERS[st.selectbox("Sort", list(_ORDERS), width=180, **kept("order"))]
    rows = rows[queues[queue]] if queue in QUEUES else rows
    rows = rows[rows.index.str.contains(search.strip(), case=False, regex=False)] if search.strip() else rows
    if order and order[0] == "unit":
        return rows.loc[sorted(rows.index, key=natural_key)]
    return rows.sort_values(order[0], ascending=order[1], kind="stable") if order else rows


def heading() -> None:
    st.subheader("Worklist", anchor=False, help=_QUEUE_HELP)


def table(context: Context, rows: pd.DataFrame) -> list[str]:
    """One page of the rows. A click opens a unit; returns the units that are ticked, on any page."""
    compared: list[str] = st.session_state.setdefault(f"compared {context.fleet.id}", [])
    if rows.empty:
        st.info("No unit matches. Choose another queue, or clear the search.", icon=":material/search_off:")
        return compared
    body = st.container(gap="xsmall")
    pager, hint = st.columns(2, vertical_alignment="center")
    hint.caption("Click a row to open the unit. Tick several to compare them.", text_alignment="right")
    with pager:
        shown = frame.page_of(rows, _ROWS_PER_PAGE, f"worklist {context.fleet.id}")
    units, (cells, columns) = list(shown.index), _cells(context, shown)
    selection = body.dataframe(
        cells,
        column_config=columns,
        hide_index=True,
        height="content",
        placeholder="–",
        # A selection is by position, so it must not outlive the rows that it was made on.
        key=f"worklist {hash(tuple(units))}",
        on_select="rerun",
        selection_mode=["multi-row", "single-cell"],
        selection_default={"selection": {"rows": [row for row, unit in enumerate(units) if unit in compared]}},
    )["selection"]
    for note, noted in shown[(shown["note"] != "") & ~shown["past"]].groupby("note", sort=False):
        body.caption(f"**{literal.markdown(', '.join(noted.index))}**: {literal.markdown(note)}")
    if selection["cells"]:
        session.go_to("unit", unit=units[selection["cells"][0][0]])
    compared[:] = [unit for unit in compared if unit not in units] + [units[row] for row in selection["rows"]]
    return compared


def _cells(context: Context, rows: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Any]]:
    overview, units, config = context.overview, list(rows.index), st.column_config
    time_unit, widths = context.fleet.time_unit, (rows["rul_p95"] - rows["rul_p05"]).tolist()
    with session.store().read() as db:
        curves = results.curves(db, overview.analysis.id if overview.analysis else 0, units)["health"]

    def figures(values: pd.Series) -> list[float]:
        return [wording.rounded(value, width) for value, width in zip(values, widths, strict=True)]

    def moments(ages: pd.Series) -> list[str]:
        if context.fleet.calendar:
            return [wording.day(moment, time_unit) for moment in overview.dates(units, ages)]
        return [f"age {wording.age(age)}" if np.isfinite(age) else "–" for age in ages]

    spans = figures(rows["act_within"])
    act_by = moments(rows["age"] + spans)
    if not context.fleet.calendar:
        act_by = [
            f"{text} (in {wording.number(span, 6)})" if np.isfinite(span) else text
            for text, span in zip(act_by, spans, strict=True)
        ]
    found, queues = overview.lives.loc[units], queued(rows)
    # Steady wear takes nearly every unit off its healthy pattern early on, so only a recent onset is news.
    onsets = found["onset"].fillna(found["detected"]).where(queues["new_fault"])
    flags = [[label for queue, label in QUEUES.items() if row[queue]] for _, row in queues.iterrows()]
    cells = pd.DataFrame(
        {
            "Unit": units,
            "Trend": [_sparkline(context, curves.get(unit)) for unit in units],
            "Age": [wording.age(age) for age in rows["age"]],
            "Life left": [wording.estimate(*pair) for pair in zip(rows["rul_p50"], widths, strict=True)],
            "90 % band": [wording.band(*pair) for pair in zip(rows["rul_p05"], rows["rul_p95"], strict=True)],
            "Likely failure": moments((rows["age"] + rows["rul_p50"]).where(~rows["past"])),
            # No forecast is certain, so none is rounded up to certainty.
            "Risk": np.where(rows["past"], 100, np.minimum(100 * rows["risk"], 99)),
            "Act by": [
                "now" if now else text for now, text in zip(rows["act_within"] <= rows["lag"], act_by, strict=True)
            ],
            "Change": [("+" if change > 0 else "") + wording.number(change, 6) for change in figures(rows["change"])],
            "New fault since": moments(onsets),
            "Queues": flags,
        }
    )
    glossary = wording.GLOSSARY
    columns: dict[str, Any] = {
        "Unit": config.TextColumn(),
        "Trend": config.LineChartColumn(
            "Health", width=90, y_min=0, y_max=1.1, color="#2384c6", help=glossary["health"]
        ),
        "Age": config.TextColumn(f"Age ({time_unit})"),
        "Life left": config.TextColumn(f"Life left ({time_unit})", help=glossary["rul"]),
        "90 % band": config.TextColumn(help=glossary["band"]),
        "Risk": config.ProgressColumn(
            f"Risk in {wording.counted(wording.age(context.policy.horizon), time_unit)}",
            min_value=0,
            max_value=100,
            format="%.0f %%",
            color="#d55e00",
            width=140,
            help=glossary["risk"],
        ),
        "Act by": config.TextColumn(help=glossary["act"]),
        "Change": config.TextColumn(help=glossary["change"]),
        "New fault since": config.TextColumn(help="When its signals left their healthy pattern, if that was lately."),
        "Queues": config.MultiselectColumn(
            options=list(QUEUES.values()), color=["red", "red", "orange", "yellow", "gray", "violet"]
        ),
    }
    unused = {
        "Change": overview.previous is None,
        "Likely failure": not context.fleet.calendar,
        "New fault since": onsets.isna().all(),
        "Trend": "quantity" not in overview.signals,
    }
    for name in cells.columns.difference(["Trend", "Risk", "Queues"]):
        column = columns.setdefault(name, config.TextColumn())
        column["width"] = _width([column["label"] or name, *cells[name]])
    columns["Unit"]["width"] = min(round(1.2 * columns["Unit"]["width"]), 280)  # Ids are mostly wide characters.
    columns["Queues"]["width"] = _width(["Queues", *("     ".join(tags) for tags in flags)]) + 10
    return cells.drop(columns=[name for name, drop in unused.items() if drop]), columns


def _width(texts: list[str]) -> int:
    """In pixels. Left to itself, the table is generous to the first columns and clips the last."""
    return min(22 + round(5.7 * max(map(len, texts))), 280)


def _sparkline(context: Context, curve: np.typing.NDArray[np.float32] | None) -> list[float] | None:
    """Health from 1 to 0, also where the curve is a signal on its way to a threshold."""
    if curve is None or len(curve) < 2:
        return None
    new, worn = context.overview.signals["span"]
    return np.clip((curve.astype(np.float64) - worn) / (new - worn), 0, 1.1).round(3).tolist()  # type: ignore[no-any-return]
