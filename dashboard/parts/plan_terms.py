"""The fields of the Planning page: costs, timing, and what the plant can do."""

from collections.abc import Callable
from datetime import date
from typing import Any

import pandas as pd
import streamlit as st

from dashboard import literal, wording
from dashboard.parts import frame
from dashboard.session import Context
from prognostics.decisions.preferences import IN_DAYS, MOST_PERIODS, USUAL, goes_by_costs, priced_attributes
from prognostics.decisions.terms import Terms
from prognostics.wording import significant

_WIDTH, _LEAST = 170, 1e-6


def show(context: Context, terms: Terms) -> None:
    def span(name: str, label: str, value: float, least: float, help: str) -> None:
        name, time_unit = (IN_DAYS[name], "days") if terms.day else (name, literal.markdown(context.fleet.time_unit))
        shown = significant(value / (terms.day or 1), 6)
        kept = _kept(context, name, shown)
        st.number_input(f"{label} ({time_unit})", least, step=1.0, format="%g", help=help, width=_WIDTH, **kept)

    def number(name: str, label: str, least: float, help: str, most: float | None = None) -> None:
        field = {"min_value": least, "max_value": most, "help": help, "width": _WIDTH}
        frame.preference(context, name, label, USUAL[name], context.overview.settled, **field)

    with st.container(horizontal=True, vertical_alignment="bottom"):
        number("failure_cost", "Cost of a failure", _LEAST, "All of it: the new part, the downtime and the damage.")
        number("replacement_cost", "Cost of a replacement", _LEAST, "A planned one, in the same money.")
        span("lead_time", "Lead time", terms.costs.lead_time, 0.0, "From deciding on a replacement until it is done.")
        help = "How long until you look again, with new readings. What must be ordered before then needs action."
        span("review", "Review every", terms.review, _LEAST, help)
        help = "What counts and capacity refer to." + ("" if terms.day else " It is the Fleet page's horizon.")
        span("horizon", "Period", terms.period, _LEAST, help)
        number("service_percent", "Service level (%)", 1.0, "How sure you want to be that the spares suffice.", 99.9)
        st.toggle(
            "Go by these costs",
            help="The worklist, the reports and the notices then name the units of this plan.",
            **_kept(context, "by_costs", goes_by_costs(context.preferences)),
        )
    with st.expander("Capacity, shutdowns and critical units", key=f"limits {context.fleet.id}"):
        _limits(context, terms)
        _own_costs(context, terms)


def _kept(
    context: Context, name: str, shown: object, part: str = "", stored: Callable[[Any], object] = lambda value: value
) -> dict[str, Any]:
    return frame.remembered(context, name, shown, part, stored, context.overview.settled)


def _limits(context: Context, terms: Terms) -> None:
    days: list[str] = context.preferences.get("shutdowns") or []
    with st.container(horizontal=True):
        st.number_input(
            f"Most replacements per {'shutdown' if terms.limits.ahead else 'period'}",
            min_value=1,
            value=None,
            placeholder="no limit",
            width=250,
            help="Planned ones. Repairs after a failure are not counted against it.",
            **_kept(context, "capacity", terms.limits.capacity),
        )
        kept = _kept(context, "periods", terms.periods)
        st.number_input("Periods to plan", 1, MOST_PERIODS, width=_WIDTH, **kept)
        if not context.overview.clock.seconds_per_span:
            return

        def with_it(day: date | None) -> list[str]:
            return sorted({*days, day.isoformat()}) if day else days

        def day(label: str, help: str, kept: dict[str, Any]) -> None:
            latest = context.overview.clock.latest_date
            first, last = ((latest + pd.DateOffset(years=years)).date() for years in (-30, 30))
            st.date_input(label, None, first, last, format="YYYY-MM-DD", help=help, width=_WIDTH, **kept)

        if terms.limits.by_period:
            start = context.preferences.get("periods_from")
            kept = _kept(
                context, "periods_from", start and pd.Timestamp(start).date(), "", lambda day: day and str(day)
            )
            day("Periods begin on", "Any day on which a period begins, such as a Monday for weeks.", kept)
        help = "With any shutdown ahead, units are replaced only at those."
        day("Add a shutdown", help, _kept(context, "shutdowns", None, "new", with_it))
        st.multiselect(
            "Shutdowns",
            days,
            format_func=lambda day: wording.day(pd.Timestamp(day)),
            placeholder="None: units can be replaced on any day",
            select_all=False,
            **_kept(context, "shutdowns", days),
        )


def _own_costs(context: Context, terms: Terms) -> None:
    if not (known := priced_attributes(context.overview.attributes)):
        return
    attribute = st.selectbox(
        "Costs differ by",
        ["", *known],
        format_func=lambda name: name or "Nothing",
        help="A unit whose failure costs more is replaced sooner, and goes first where slots are short.",
        width=250,
        **_kept(context, "cost_attribute", terms.attribute if terms.attribute in known else ""),
    )
    everything = context.preferences.get("costs_by_value") or {}
    own = everything.get(attribute, {})

    def setting(value: str, place: int) -> Callable[[float | None], object]:
        def whole(amount: float | None) -> object:
            amounts = list(own.get(value, [None, None]))
            amounts[place] = amount
            return everything | {
                attribute: {name: pair for name, pair in (own | {value: amounts}).items() if any(pair)}
            }

        return whole

    with st.container(horizontal=True):
        for value in known.get(attribute, []):
            with st.container(width=250):
                for place, (name, usual) in enumerate(
                    [("Failure", terms.costs.failure), ("Replacement", terms.costs.replacement)]
                ):
                    shown, part = own.get(value, [None, None])[place], f"{attribute} {value} {name}"
                    st.number_input(
                        f"{name}: {literal.markdown(value)}",
                        min_value=_LEAST,
                        value=None,
                        step=1.0,
                        format="%g",
                        placeholder=f"{usual:g}",
                        **_kept(context, "costs_by_value", shown, part, setting(value, place)),
                    )
