"""The worklist: queues, search and sorting, and one page of the table."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from dashboard import literal, session, wording
from dashboard.parts import frame
from dashboard.session import Context
from prognostics.decisions.worklist import QUEUES, band_width, chances_ahead, deadline, queued
from prognostics.fleet import natural_key
from prognostics.store import results

MOST_COMPARED = 6
_ROWS_PER_PAGE, _ROWS_PER_GROUP, _MOST_CHOICES, _ATTRIBUTES_SHOWN = 15, 5, 200, 3
_ORDERS = {
    "Most urgent first": None,
    "Least life left": ("rul_p50", True),
    "Most life left": ("rul_p50", False),
    "Highest risk": ("risk", False),
    "Worsened most": ("change", True),
    "Oldest": ("age", False),
    "By name": ("unit", True),
}
_ORDERS_BY_RISK = {"Highest risk": None, "Oldest": _ORDERS["Oldest"], "By name": _ORDERS["By name"]}
_QUEUE_HELP = (
    "**Past the threshold**: it has failed by its signal, and no outcome is recorded yet.  \n"
    "**Act now**: its chance of failing within the horizon is above the risk that you accept. Where costs decide, "
    "its replacement must be ordered before the next review.  \n"
    "**Can wait**: by the costs it falls due within the horizon, but not before the next review.  \n"
    "**May fail before service**: it reaches the accepted risk before the service planned on its page.  \n"
    "**New fault**: its signals left their healthy pattern or began to warn, no longer ago than the horizon.  \n"
    "**Stale data**: it has missed three usable readings, or has none.  \n"
    "**Unlike the history**: no past unit read like this, so trust its forecast less."
)


def filtered(context: Context, rows: pd.DataFrame) -> pd.DataFrame:
    """Shows the controls, and returns the rows that they let through, in order."""
    fleet, groups, by_risk = context.fleet.id, context.overview.groups, context.overview.leads_with_risk
    orders = _ORDERS_BY_RISK if by_risk else _ORDERS

    def kept(name: str) -> dict[str, Any]:
        """A planner who opens a unit comes back to the same list."""
        return {"key": f"{name} {fleet}", "persist_state": "session", "label_visibility": "collapsed"}

    queues = queued(rows)
    counts = {"all": len(rows), **{queue: int(queues[queue].sum()) for queue in QUEUES}}
    always = ("all", "act") if by_risk else counts.keys() - {"past", "wait"}
    counts = {queue: count for queue, count in counts.items() if count or queue in always}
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
        order = orders[st.selectbox("Sort", list(orders), width=180, **kept("order"))]
    chosen, grouping = [], ""
    if len(groups.columns):
        with st.container(horizontal=True):
            choices = _choices(groups.loc[rows.index])
            placeholder = f"Filter by {wording.listed(list(groups), joined='or')}"
            picked = st.multiselect(
                "Filter", list(choices), placeholder=placeholder, select_all=False, **kept("filter")
            )
            chosen = [choices[label] for label in picked]
            grouping = st.selectbox("Group by", ["", *groups], format_func=_grouping_label, width=366, **kept("group"))
    rows = rows[queues[queue]] if queue in QUEUES else rows
    rows = rows[rows.index.str.contains(search.strip(), case=False, regex=False)] if search.strip() else rows
    for name in dict(chosen):
        rows = rows[groups[name][rows.index].isin([value for owner, value in chosen if owner == name])]
    if chosen and len(rows):
        expected = wording.expected(chances_ahead(rows).sum())
        found = f"{wording.counted(len(rows), 'units')}, with {expected} failures expected in {context.horizon}."
        st.caption(literal.markdown(found))
    if order and order[0] == "unit":
        rows = rows.loc[sorted(rows.index, key=natural_key)]
    elif order:
        rows = rows.sort_values(order[0], ascending=order[1], kind="stable")
    return _grouped(rows, groups[grouping][rows.index]) if grouping else rows


def _grouping_label(name: str) -> str:
    return f"Grouped by {name}" if name else "Not grouped"


def _choices(groups: pd.DataFrame) -> dict[str, tuple[str, str]]:
    """By its label, each attribute and value to filter by. Of very many values, the commonest."""
    counts = {name: column.value_counts().iloc[:_MOST_CHOICES] for name, column in groups.items()}
    return {f"{name}: {value}": (name, value) for name, found in counts.items() for value in found.index[found > 0]}


def _grouped(rows: pd.DataFrame, groups: pd.Series) -> pd.DataFrame:
    """Group by group, from the one that expects most failures. Long groups are cut, or they would bury the others."""
    by_group = rows["risk"].groupby(groups, observed=True)
    order = np.lexsort((groups.cat.codes, -by_group.transform("sum")))
    if len(rows) > _ROWS_PER_PAGE and by_group.ngroups > 1:
        order = order[by_group.cumcount().to_numpy()[order] < _ROWS_PER_GROUP]
    if len(order) < len(rows):
        st.caption(f"The first {_ROWS_PER_GROUP} of each group are listed. Filter by a group to see all of it.")
    return rows.iloc[order]


def heading() -> None:
    st.subheader("Worklist", anchor=False, help=_QUEUE_HELP)


def table(context: Context, rows: pd.DataFrame) -> list[str]:
    """One page of the rows. A click opens a unit; returns the units that are ticked, on any page."""
    compared: list[str] = st.session_state.setdefault(f"compared {context.fleet.id}", [])
    if rows.empty:
        st.info("No unit matches. Choose another queue, or clear the search and filters.", icon=":material/search_off:")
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
    time_unit, widths = context.fleet.time_unit, [band_width(row) for _, row in rows.iterrows()]
    by_risk, lows = overview.leads_with_risk, rows["rul_p05"].mask(rows["undated"])
    # Positions as keys, since an attribute may have any name.
    attributes = {f"attribute {number}": name for number, name in enumerate(_attributes_shown(context))}
    with session.store().read() as db:
        curves = results.curves(db, overview.analysis.id if overview.analysis else 0, units)["health"]

    def figures(values: pd.Series) -> list[float]:
        return [wording.rounded(value, width) for value, width in zip(values, widths, strict=True)]

    def moments(ages: pd.Series) -> list[str]:
        dates = overview.dates(units, ages) if overview.clock.dated else [pd.NaT] * len(units)
        return [wording.day(moment, overview.clock.date_unit) for moment in dates]

    def at_ages(ages: pd.Series) -> list[str]:
        return [f"age {wording.age(age)}" if np.isfinite(age) else "–" for age in ages]

    spans = figures(rows["act_within"])
    act_by = [
        f"{text} (in {wording.number(span, 6)})" if np.isfinite(span) else text
        for text, span in zip(at_ages(rows["age"] + spans), spans, strict=True)
    ]
    if overview.clock.dated:
        dates = moments(rows["age"] + [deadline(row, context.policy) for _, row in rows.iterrows()])
        act_by = [text if date == "–" else date for text, date in zip(act_by, dates, strict=True)]
    found, queues = overview.lives.loc[units], queued(rows)
    # Steady wear takes nearly every unit off its healthy pattern early on, so only a recent onset is news.
    onsets = found["onset"].fillna(found["detected"]).where(queues["new_fault"])
    flags = [[label for queue, label in QUEUES.items() if row[queue]] for _, row in queues.iterrows()]
    cells = pd.DataFrame(
        {
            "Unit": units,
            **{key: list(map(wording.attribute, overview.attributes[name][units])) for key, name in attributes.items()},
            "Trend": [_sparkline(context, curves.get(unit)) for unit in units],
            "Age": [wording.age(age) for age in rows["age"]],
            "Usage": [wording.number(usage, 2) for usage in rows.get("usage", rows["age"] * np.nan)],
            "Life left": [wording.estimate(*pair) for pair in zip(rows["rul_p50"], widths, strict=True)],
            "90 % band": [wording.band(*pair) for pair in zip(lows, rows["rul_p95"], strict=True)],
            "Extrapolated": list(map(wording.times, rows.get("stretch", rows["age"] * np.nan).replace(np.inf, np.nan))),
            "Likely failure": moments((rows["age"] + rows["rul_p50"]).where(~rows["past"])),
            # No forecast is certain, so none is rounded up to certainty.
            "Risk": np.where(rows["past"], 100, np.minimum(100 * rows["risk"], 99)),
            "Chance": list(map(wording.risk, rows["risk"])),
            "Relative": list(map(wording.times, rows["relative_risk"])),
            "Act by": [
                "now" if now else text for now, text in zip(rows["act_within"] <= rows["lag"], act_by, strict=True)
            ],
            "Change": [("+" if change > 0 else "") + wording.number(change, 6) for change in figures(rows["change"])],
            "New fault since": (moments if context.fleet.calendar else at_ages)(onsets),
            "Queues": flags,
        }
    )
    glossary = wording.GLOSSARY
    columns: dict[str, Any] = {
        "Unit": config.TextColumn(),
        **{key: config.TextColumn(name) for key, name in attributes.items()},
        "Chance": config.TextColumn(f"Risk in {context.horizon}", help=glossary["risk"], alignment="right"),
        "Relative": config.TextColumn("Times the average", help=glossary["relative"], alignment="right"),
        "Trend": config.LineChartColumn(
            "Health", width=90, y_min=0, y_max=1.1, color="#2384c6", help=glossary["health"]
        ),
        "Age": config.TextColumn(f"Age ({time_unit})"),
        "Usage": config.TextColumn("A day", help=f"The {literal.markdown(time_unit)} that it is taken to run a day."),
        "Life left": config.TextColumn(f"Life left ({time_unit})", help=glossary["rul"]),
        "90 % band": config.TextColumn(help=glossary["band"]),
        "Risk": config.ProgressColumn(
            f"Risk in {context.horizon}",
            min_value=0,
            max_value=100,
            format="%.0f %%",
            color="#d55e00",
            width=140,
            help=glossary["risk"],
        ),
        "Extrapolated": config.TextColumn(help="Its forecast life, as a multiple of the oldest age seen in the fleet."),
        "Act by": config.TextColumn(help=glossary["act"]),
        "Change": config.TextColumn(help=glossary["change"]),
        "New fault since": config.TextColumn(help="When its signals left their usual pattern, if that was lately."),
        "Queues": config.MultiselectColumn(
            options=list(QUEUES.values()), color=["red", "red", "blue", "orange", "yellow", "gray", "violet"]
        ),
    }
    unused = {
        "Extrapolated": "stretch" not in rows,
        "Change": overview.previous is None or by_risk,
        "Likely failure": not overview.clock.dated or by_risk,
        "Usage": "usage" not in rows,
        **dict.fromkeys(["Life left", "90 % band", "Risk"], by_risk),
        **dict.fromkeys(["Chance", "Relative"], not by_risk),
        "Act by": by_risk and not np.isfinite(rows["act_within"]).any(),
        "New fault since": onsets.isna().all(),
        "Trend": "quantity" not in overview.signals,
    }
    for name in cells.columns.difference(["Trend", "Risk", "Queues"]):
        column = columns.setdefault(name, config.TextColumn())
        column["width"] = _width([column["label"] or name, *cells[name]])
    for name in ("Unit", *attributes):  # Ids and makes are mostly wide characters.
        columns[name]["width"] = min(round(1.2 * columns[name]["width"]), 280)
    columns["Queues"]["width"] = _width(["Queues", *("     ".join(tags) for tags in flags)]) + 10
    if by_risk:
        cells = cells[list(dict.fromkeys(["Unit", "Chance", "Relative", *cells]))]
    return cells.drop(columns=[name for name, drop in unused.items() if drop]), columns


def _attributes_shown(context: Context) -> list[str]:
    """The one that groups the list, then those that say most about failures."""
    names, grouping = list(context.overview.groups), st.session_state.get(f"group {context.fleet.id}")
    return sorted(names, key=lambda name: name != grouping)[
        : _ATTRIBUTES_SHOWN if context.overview.leads_with_risk else 1
    ]


def _width(texts: list[str]) -> int:
    """In pixels. Left to itself, the table is generous to the first columns and clips the last."""
    return min(22 + round(5.7 * max(map(len, texts))), 280)


def _sparkline(context: Context, curve: np.typing.NDArray[np.float32] | None) -> list[float] | None:
    """Health from 1 to 0, also where the curve is a signal on its way to a threshold."""
    if curve is None or len(curve) < 2:
        return None
    new, worn = context.overview.signals["span"]
    return np.clip((curve.astype(np.float64) - worn) / (new - worn), 0, 1.1).round(3).tolist()  # type: ignore[no-any-return]
