"""What an upload looks like before it is stored: counts, notes, roles, a plot, first rows and quality."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from dashboard import literal, wording
from dashboard.charts.upload import first_look
from dashboard.parts import upload_choices
from dashboard.parts.upload_choices import Choices, Limit
from prognostics.ingest import ReadResult
from prognostics.workflows.data.inspecting import fact_lines

_NOTES_SHOWN, _MOST_NOTES = 4, 200


@dataclass(frozen=True)
class Reading:
    result: ReadResult
    report: dict[str, Any]
    effects: list[str]
    """What importing would do to the readings that the fleet holds already."""
    conflicts: int
    contradicted: int = 0
    """Stored ends of lives that the files deny."""
    differing_facts: int = 0


def summary(reading: Reading, ended: int) -> None:
    """`ended` of the lives that read as running will count as failed, for having reached a threshold."""
    report = reading.report
    sizes = {"units": report["units"], "readings": report["rows"], "signals": len(report["signals"])}
    sizes |= {"operating conditions": len(report["conditions"]), "events": report["events"] * (not report["rows"])}
    sizes |= {"attributes": len(report["attributes"])}
    read = ", ".join(wording.counted(count, noun) for noun, count in sizes.items() if count)
    counts = report["lives"] | {
        "failed": report["lives"]["failed"] + ended,
        "running": report["lives"]["running"] - ended,
    }
    lives = ", ".join(f"{count:,} {status}" for status, count in counts.items() if count)
    ages = f"Ages are in {report['time_unit']}{', from dates' if report['calendar'] else ''}."
    lists_lives = any(table["layout"] == "lifetimes" for table in report["tables"])
    # A log says little about lives until it meets the readings that are stored.
    detail = f"Lives: {lives}. {ages}" if report["rows"] or lists_lives else ""
    with st.container(gap=None):
        st.subheader(f"Read {read}.", anchor=False)
        st.markdown(literal.markdown(detail))
        if lines := fact_lines(report):
            st.markdown(" ".join(f"**{label}:** {literal.markdown(line)}." for label, line in lines.items()))


def notes(reading: Reading) -> None:
    if reading.effects:
        st.info(upload_choices.for_page(" ".join(reading.effects)), icon=":material/merge:")
    lines = [f"- {upload_choices.for_page(warning)}" for warning in reading.result.warnings[:_MOST_NOTES]]
    if lines:
        st.warning("\n".join(lines[:_NOTES_SHOWN]))
    if rest := lines[_NOTES_SHOWN:]:
        st.expander(wording.counted(len(rest), "more notes")).markdown("\n".join(rest))


def tables(reading: Reading, choices: Choices, limit: Limit | None) -> None:
    result, report = reading.result, reading.report
    left, right = st.columns(2, gap="medium")
    with left:
        st.markdown("**Columns.** Double-click a role to change it.")
        upload_choices.edit_roles(choices, result, report["conditions"])
    if signals := report["signals"] or report["conditions"]:
        with right:
            _plot(result, signals, limit)
    rows, quality = st.tabs(["First rows", f"Data quality ({len(result.quality)})"])
    with rows:
        _first_rows(result)
    with quality:
        _quality(result)


def _plot(result: ReadResult, signals: list[str], limit: Limit | None) -> None:
    constant = {finding.column for finding in result.quality if finding.kind == "constant"}
    ordered = [limit.signal] if limit else sorted(signals, key=constant.__contains__)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("**A few units**")
        signal = ordered[0]
        if len(ordered) > 1:
            signal = st.selectbox("Plotted signal", ordered, label_visibility="collapsed", width=260)
    chart = first_look(result.records, signal, limit.level if limit else None)
    st.plotly_chart(chart, config={"displayModeBar": False}, alt="One signal of a few units over time")


def _first_rows(result: ReadResult) -> None:
    labels = [f"{table.name} ({table.layout.replace('-', ' ')})" for table in result.tables]
    chosen = 0
    if len(labels) > 1:
        chosen = st.selectbox("Table", range(len(labels)), 0, labels.__getitem__, label_visibility="collapsed")
    else:
        st.caption(literal.markdown(labels[0]))
    st.dataframe(result.tables[chosen].preview.head(5), hide_index=True)


def _quality(result: ReadResult) -> None:
    if findings := [{"Column": finding.column or "(time)", "Finding": finding.text} for finding in result.quality]:
        st.dataframe(pd.DataFrame(findings), hide_index=True)
        st.caption("Nothing was changed. An analysis passes over missing readings, lone outliers and constant signals.")
    else:
        st.markdown("No gaps, stuck sensors, outliers, duplicates or missing readings were found.")
