"""What an upload looks like before it is stored: a sentence, a timeline, a plot, notes, first rows and quality."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd
import streamlit as st

from dashboard import literal, wording
from dashboard.charts.upload import first_look, lives_chart
from dashboard.parts.upload_fleet import Limit
from dashboard.parts.upload_words import MENUS, for_page
from prognostics.ingest import ReadResult, Source
from prognostics.workflows.data import inspecting
from prognostics.workflows.data.tallies import Tally, tally
from prognostics.workflows.data.timeline import timeline

_NOTES_SHOWN, _MOST_NOTES = 4, 200


@dataclass(frozen=True)
class Reading:
    result: ReadResult
    sources: Sequence[Source]
    report: dict[str, Any]
    extends: bool = False
    """Whether the files may go on with stored units, and so hold only pieces of their lives."""
    effects: Sequence[str] = ()
    """What importing would do to the readings that the fleet holds already."""
    conflicts: int = 0
    contradicted: int = 0
    """Stored ends of lives that the files deny."""
    differing_facts: int = 0

    @cached_property
    def tally(self) -> Tally:
        return tally(self.sources, self.result)

    @cached_property
    def lives(self) -> pd.DataFrame:
        return pd.DataFrame() if self.extends else timeline(self.result)

    def at(self, limit: Limit) -> "Reading":
        """The reading as it will be imported, with the units that the limit retires as failed."""
        reached = inspecting.past_threshold(self.result, limit.signal, limit.level)
        if not (reached and limit.retires):
            return self
        result, lives = inspecting.as_failed(self.result, reached), self.report["lives"]
        moved = {"failed": lives["failed"] + len(reached), "running": lives["running"] - len(reached)}
        report = self.report | {"lives": lives | moved}
        return replace(self, result=result, report=report | {"summary": inspecting.summary(result, report)})


def summary(reading: Reading, is_provisional: bool) -> None:
    lines = [f"**{label}:** {literal.markdown(line)}." for label, line in inspecting.fact_lines(reading.report).items()]
    with st.container(gap=None):
        st.subheader(literal.markdown(reading.report["summary"]), anchor=False)
        if lines:
            st.markdown(" ".join(lines))
        if is_provisional:
            st.caption("This is a guess until you have answered below.")


def charts(reading: Reading, limit: Limit | None) -> None:
    result, report = reading.result, reading.report
    times, has_lives = result.records.times, not reading.lives.empty
    # One round of readings draws no curve.
    signals = (report["signals"] or report["conditions"]) if len(times) and times.min() < times.max() else []
    if not (count := has_lives + bool(signals)):
        return
    places = st.columns(count, gap="medium")
    if has_lives:
        with places[0]:
            shown, units = reading.lives["asset"].nunique(), report["units"]
            with st.container(height=40, border=False, vertical_alignment="center"):
                st.markdown(f"**Lives of {shown} of the {units:,} units**" if shown < units else "**Lives**")
            chart = lives_chart(reading.lives, result.records)
            st.plotly_chart(chart, config={"displayModeBar": False}, alt="The lives of a few units, and how each ended")
    if signals:
        with places[-1]:
            _plot(result, signals, limit)


def notes(reading: Reading) -> None:
    if reading.effects:
        st.info(for_page(" ".join(reading.effects)), icon=":material/merge:")
    lines = [f"- {for_page(warning)}" for warning in reading.result.warnings[:_MOST_NOTES]]
    if lines:
        st.warning("\n".join(lines[:_NOTES_SHOWN]))
    if rest := lines[_NOTES_SHOWN:]:
        st.expander(wording.counted(len(rest), "more notes")).markdown("\n".join(rest))


def details(result: ReadResult) -> None:
    findings = f" ({wording.counted(len(result.quality), 'findings')})" if result.quality else ""
    with st.expander(f"First rows and data quality{findings}", icon=":material/table:"):
        _first_rows(result)
        if len(result.records.times):
            _quality(result)


def _plot(result: ReadResult, signals: list[str], limit: Limit | None) -> None:
    constant = {finding.column for finding in result.quality if finding.kind == "constant"}
    ordered = [limit.signal] if limit else sorted(signals, key=constant.__contains__)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("**Readings of a few units**")
        signal = ordered[0]
        if len(ordered) > 1:
            signal = st.selectbox("Plotted signal", ordered, label_visibility="collapsed", width=260)
    chart = first_look(result.records, signal, limit.level if limit else None)
    st.plotly_chart(chart, config={"displayModeBar": False}, alt="One signal of a few units over time")


def _first_rows(result: ReadResult) -> None:
    rows = MENUS["layout"][1]
    labels = [f"{table.name}: each row is {rows.get(table.layout, 'a true remaining life')}" for table in result.tables]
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
