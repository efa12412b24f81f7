"""A section of the life-data analysis, below the choices that shape it."""

from collections.abc import Callable, Mapping
from contextlib import suppress

import streamlit as st

from dashboard import literal
from dashboard.charts import life as charts
from dashboard.parts import frame
from dashboard.session import Context
from prognostics.errors import PrognosticsError
from prognostics.life.booking import DOWN, UP, step_of
from prognostics.life.families import BEST, FAMILIES
from prognostics.life.stress import LOG_LINEAR, RELATIONS, usual_relation
from prognostics.study.acceleration import mildest
from prognostics.study.section import Section
from prognostics.study.study import DISTRIBUTION, GROUPS, MODES, REPAIRS, STRESS, LifeStudy
from prognostics.workflows.results import life

_ROUNDINGS = {"": "Exact", UP: "Rounded up", DOWN: "Rounded down"}
_DISTRIBUTIONS = {BEST: "Best fit"} | {name: family.title.capitalize() for name, family in FAMILIES.items()}


def show(context: Context, study: LifeStudy, section: Section) -> None:
    if section.title != REPAIRS:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            controls(context, study, section.title)
    for column, figure in zip(st.columns(len(section.figures) or 1), section.figures, strict=False):
        frame.metric(column, *map(literal.markdown, figure))
    for column, plot in zip(st.columns([3, 2] if len(section.plots) > 1 else 1), section.plots, strict=False):
        with column:
            frame.chart(plot.title, charts.drawn(plot), plot.key)
    for table in section.tables:
        st.dataframe(table.words(), hide_index=True, height="content")
    if section.notes:
        st.caption(literal.markdown(" ".join(section.notes)))


def controls(context: Context, study: LifeStudy, title: str) -> None:
    chosen = study.choices
    if title == GROUPS:
        st.selectbox("Group by", study.groupings, width=220, **frame.remembered(context, "life_group", study.group))
    if title == STRESS:
        stresses(context, study)
    st.selectbox(
        "Distribution",
        list(_DISTRIBUTIONS),
        format_func=(_DISTRIBUTIONS | ({BEST: "As usual (Weibull)"} if title == MODES else {})).__getitem__,
        help="The best fit is by AICc. Groups and modes go by Weibull's, whose shape tells the kind of failure.",
        width=170,
        **frame.remembered(context, "life_distribution", chosen.distribution),
    )
    if title != MODES:
        st.number_input(
            "Known shape",
            *(0.05, 50.0, None, 0.5, "%g"),
            placeholder="Fitted",
            help="With few failures or none, give the Weibull shape that like units have shown (Weibayes).",
            width=150,
            **frame.remembered(context, "life_shape", chosen.shape),
        )
    if title in (DISTRIBUTION, STRESS):
        st.number_input(
            f"Failed by ({literal.markdown(context.fleet.time_unit)})",
            *(1e-6, None, None, chosen.horizon, "%g"),
            placeholder="An age",
            help="Give an age, such as a warranty's end, for the share that fails by then.",
            width=170,
            **frame.remembered(context, "life_age", chosen.design_life),
        )
    if title == DISTRIBUTION and study.data.running.any() and not study.data.is_forecast.any():
        label, help = f"Horizon ({literal.markdown(context.fleet.time_unit)})", "How far ahead to count failures."
        frame.preference(context, "horizon", label, chosen.horizon, min_value=1e-6, step=chosen.horizon / 2, help=help)
    if (rounded := context.preferences.get("life_rounded", "")) or step_of(study.data.seen):
        help = "A failure in the third month is at 3 if ages are rounded up, and at 2 if they are completed months."
        kept = frame.remembered(context, "life_rounded", rounded)
        st.selectbox("Ages are", list(_ROUNDINGS), format_func=_ROUNDINGS.__getitem__, help=help, width=150, **kept)
    if title != MODES and life.can_use_forecasts(context.overview):
        help = "A unit that has not failed counts through its forecast life, and not only for the age it has reached."
        kept = frame.remembered(context, "life_forecasts", context.preferences.get("life_forecasts", True))
        st.toggle("Use forecast lives", help=help, **kept)


def stresses(context: Context, study: LifeStudy) -> None:
    relations, levels = study.stress, dict(study.choices.at)

    def with_relations(names: list[str]) -> dict[str, str]:
        return {name: relations.get(name) or usual_relation(name) or LOG_LINEAR for name in names}

    offered = list(dict.fromkeys([*study.stress_names, *relations]))
    kept = frame.remembered(context, "life_stress", list(relations), stored=with_relations)
    st.multiselect("Stress", offered, max_selections=3, select_all=False, width=240, **kept)
    with suppress(PrognosticsError):
        levels = (mildest(study.stressed) if relations else {}) | levels
    for name, relation in relations.items():
        label = literal.markdown(name)
        kept = frame.remembered(context, "life_stress", relation, name, _within(relations, name))
        st.selectbox(f"Relation to {label}", list(RELATIONS), format_func=RELATIONS.__getitem__, width=180, **kept)
        if name in levels:
            kept = frame.remembered(context, "life_at", float(levels[name]), name, _within(study.choices.at, name))
            st.number_input(f"Use level of {label}", step=1.0, format="%g", width=180, **kept)


def _within(whole: Mapping[str, object], name: str) -> Callable[[object], object]:
    return lambda value: {**whole, name: value}
