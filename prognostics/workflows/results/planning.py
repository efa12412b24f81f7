"""Replacement planning for a stored fleet, from the results of its analysis. Nothing here fits a model."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from prognostics import wording
from prognostics.decisions import Costs, ReplacementPlan, Replay, replay_history
from prognostics.decisions.limits import NO_SLOT
from prognostics.decisions.planning import CAVEAT
from prognostics.decisions.preferences import goes_by_costs, has_costs
from prognostics.decisions.reviews import AS_OFTEN
from prognostics.decisions.terms import Terms
from prognostics.decisions.usage import DAY
from prognostics.errors import DataError, FitError, OptionError, writing
from prognostics.evaluation import Trial
from prognostics.reports import schedule
from prognostics.reports.schedule import Timetable
from prognostics.store import Db, results
from prognostics.store.database import now
from prognostics.store.fleets import FleetInfo
from prognostics.store.results import Analysis
from prognostics.workflows.analysing import backtests
from prognostics.workflows.analysing.agenda import entry_notes
from prognostics.workflows.analysing.standing import is_current
from prognostics.workflows.results.overview import Overview

FORMATS: dict[str, Callable[[Timetable], bytes]] = {".xlsx": schedule.to_xlsx, ".ics": schedule.to_ics}
STALE = "These results are stale or incomplete. Run `prognostics analyze` to bring them up to date."


def analysed(db: Db, fleet: FleetInfo) -> tuple[Overview, Analysis]:
    """The fleet's results, or an error that says how to get some."""
    analysis = results.shown(db, fleet.id)
    if analysis is None:
        raise DataError(f'"{fleet.name}" has no forecasts yet. Run `prognostics analyze` on it first.')
    if not analysis.method:
        problems = [run.error for run in analysis.runs.values() if run.error]
        raise FitError(" ".join([f'No method could forecast "{fleet.name}".', *problems[-1:]]))
    return Overview.load(db, fleet, analysis), analysis


def unit_table(overview: Overview, found: ReplacementPlan) -> pd.DataFrame:
    """The plan for each unit, with spans from its age, and as dates too on a dated fleet."""
    units, booked = found.units, pd.Series(False, found.units.index)
    table = units[["age", "order_in", "replace_in", "risk", *["period_risk"] * overview.leads_with_risk]]
    slots = found.schedule.units.reindex(units.index) if found.schedule else None
    if slots is not None:
        booked = slots["slot"] > NO_SLOT
    if overview.clock.dated:
        # A shutdown has its date however the unit is used. Otherwise one that stands still has none.
        moving = overview.usage.units["future"][units.index] > 0 if overview.usage else True
        due = units["due"].where(moving | booked)
        table = table.assign(
            as_of=overview.clock.latest_news(units),
            order_on=overview.clock.dates_ahead((due - found.costs.lead_time * ~units["past"]).clip(lower=0)),
            replace_on=overview.clock.dates_ahead(due),
            unread_on=overview.dates(list(units.index), units["age"] + units["unread_in"]),
        )
    kinds = {
        schedule.ON_ORDER: found.ordered & units["on_order"],
        schedule.ORDER: found.ordered,
        schedule.HELD_UP: units["act"],
        schedule.AT_RISK: units["at_risk"],
        schedule.UNKNOWN: units["replace_in"].isna(),
        schedule.WAIT: np.isfinite(units["unread_in"])
        | (overview.usage.pace(units.index) == 0 if overview.usage else False),
    }
    advice = np.select(list(kinds.values()), list(kinds), schedule.RUN)
    table = table.assign(needs_action=units["act"], advice=advice, **units[["unread_in", "period_chance"]])
    if slots is not None:
        numbers = (slots["slot"] + 1).where(booked).astype("Int64")
        table = table.assign(slot=numbers, at_risk=units["at_risk"], **slots[["added_risk", "added_cost"]])
    if overview.usage:
        table = table.assign(usage=overview.usage.units["future"], note=overview.usage.notes(units.index))
    return table.reset_index()


def with_dates(overview: Overview, spans: pd.DataFrame) -> pd.DataFrame:
    """A table of periods or slots, with each `start` and `end` as a date too where the fleet has any."""
    if not overview.clock.seconds_per_span:
        return spans
    starts, ends = (overview.clock.dates_ahead(spans[name]) for name in ("start", "end"))
    if overview.clock.date_unit == "days":
        # A period that ends at midnight has the day before as its last.
        starts, ends = starts.floor("D"), (ends - pd.Timedelta(seconds=1)).where(ends > starts, ends).floor("D")
    return spans.assign(**{"from": starts, "until": ends})


def caveats(overview: Overview, found: ReplacementPlan, preferences: Mapping[str, Any]) -> list[str]:
    """What a plan takes on trust that its reader would not expect."""
    said, booking = [], found.schedule
    if not has_costs(preferences):
        said.append("No costs have been entered, so a failure is taken to cost ten planned replacements.")
    if not found.learned:
        said.append(
            "No backtest shows how plans move as readings come, so each is taken to stand. "
            "That overstates the replacements of the coming periods."
        )
    if behind := _days_behind(overview, found):
        latest = wording.day(overview.clock.latest_date)
        said.append(f"The plan counts from the latest data, of {latest}, which is {behind:,} days ago.")
    if preferences.get("shutdowns") and not overview.clock.seconds_per_span:
        said.append("No unit has a usage to go by, so the shutdowns are left out.")
    elif preferences.get("shutdowns") and not (booking and booking.limits.ahead):
        said.append("None of the shutdowns lies ahead, so units are planned for any day. Enter the next ones.")
    if booking and booking.limits.ahead:
        again = wording.day(overview.clock.dates_ahead([booking.lifted])[0])
        said.append(f"After the last shutdown, the next chance is taken to come on {again}. If it is later, enter it.")
        if booking.limits.ahead[0] < found.costs.lead_time:
            said.append("A shutdown within the lead time gets only the units that are on order.")
    if booking and booking.limits.by_period and booking.limits.used:
        said.append(f"Replacements made in this period, which count against its capacity: {booking.limits.used:,}.")
    if booking and booking.limits.by_period and not overview.clock.seconds_per_span:
        said.append(
            "With no dates, periods count from now. Hold on to the first period's schedule until it is over, "
            "as the next plan will not know what was done in it."
        )
    return said


def _days_behind(overview: Overview, found: ReplacementPlan) -> int:
    """How old the latest data are, if the next review should have come already; else 0."""
    if overview.fleet.simulated or not overview.clock.seconds_per_span:
        return 0
    days = (now() - overview.clock.latest_date).days
    return days if days > max(found.review * overview.clock.seconds_per_span / DAY, 2) else 0


def timetable(overview: Overview, terms: Terms, preferences: Mapping[str, Any]) -> Timetable:
    found, fleet = overview.plan(terms), overview.fleet
    units, booking = unit_table(overview, found), found.schedule
    due, life = found.units["due"].to_numpy(), overview.lives["origin"][found.units.index].to_numpy()
    reach = max([terms.period * terms.periods, terms.review + terms.costs.lead_time, *terms.limits.ahead])
    stale = overview.analysis is not None and not is_current(fleet, overview.analysis)
    own = [f"{value}: {_priced(costs)}" for value, costs in terms.costs_by_value]
    basis = {
        "Costs": _priced(terms.costs),
        f"Costs by {terms.attribute}": "; ".join(own),
        "Lead time": found.span(terms.costs.lead_time),
        "Review every": found.span(terms.review),
        "Capacity": f"{terms.limits.capacity or ''}",
        "Service level": f"{wording.number(100 * terms.service_level, 4)} %",
        "Counted from": wording.day(overview.clock.latest_date, overview.clock.date_unit)
        if overview.clock.dated
        else "",
        "Dates": overview.usage.basis(fleet.time_unit) if overview.usage else "",
        "Counts": CAVEAT,
        "Method": overview.method + (", on simulated data" if fleet.simulated else ""),
    }
    return Timetable(
        *(fleet.name, fleet.time_unit, overview.clock.date_unit if overview.clock.dated else None, now()),
        sentences=tuple(filter(None, [*found.summary(), found.price_of_limits()])),
        cautions=(*[STALE] * stale, *caveats(overview, found, preferences), *overview.doubts(terms.period)),
        basis={label: text for label, text in basis.items() if text},
        units=units.assign(due=due, listed=due <= reach * (1 + 1e-9), life=life, note=units.get("note", "")),
        periods=with_dates(overview, found.advised),
        slots=with_dates(overview, booking.slots).assign(slot=booking.slots.index + 1) if booking else None,
    )


def write_plan(overview: Overview, preferences: Mapping[str, Any], out: Path) -> None:
    """Writes a workbook or a calendar, by the file's ending."""
    if (render := FORMATS.get(out.suffix.lower())) is None:
        raise OptionError(f'"{out.name}" has no known ending. Give a file that ends in .xlsx or .ics.')
    content = render(timetable(overview, overview.terms(preferences), preferences))
    with writing(out, "Give another place with --out"):
        out.write_bytes(content)


def differs_from_worklist(overview: Overview, preferences: Mapping[str, Any]) -> str:
    """Says so where the worklist does not go by this plan; else empty text."""
    if goes_by_costs(preferences):
        return ""
    risk = overview.policy(preferences).risk_in_words
    return f"The worklist goes by the accepted risk of {risk}, not by this plan, so it may name other units."


def past_forecasts(db: Db, overview: Overview) -> Trial:
    """`Overview.trial`, or an error that says why there is none."""
    if overview.trial is not None:
        return overview.trial
    found = backtests.load(db, overview.fleet.id, overview.analysis, [overview.method]) if overview.analysis else None
    reason = found.skipped.get(overview.method) if found else None
    raise FitError(reason or "The backtests have not run yet. The replay follows when the analysis has finished.")


def replay(overview: Overview, trial: Trial, costs: Costs, terms: Terms | None = None) -> Replay:
    """With `terms`, of the policy that reviews as they say. It knows neither their limits nor costs by attribute."""
    # A life that ended after the backtests has no forecasts, and must not count as a failure that they missed.
    lives = None if overview.ended_since_fit else overview.outcomes
    if lives is not None and overview.settings.survivors == "never":
        lives = lives.take(~lives.has_status("running"))
    timing = {"review": terms.review, "period": terms.period} if terms else {}
    found = replay_history(trial, costs, lives, overview.settings.seed, **timing)
    notes = [*found.notes, *entry_notes(overview.lives)]
    if terms and (terms.limits or terms.costs_by_value):
        notes.insert(0, "The replay has no limits on capacity or dates, and the same costs for every unit.")
    if terms and found.review > AS_OFTEN * terms.review:
        notes.insert(0, "The replay cannot review as often as you do, so it may understate the replacements.")
    return replace(found, notes=tuple(notes))


def _priced(costs: Costs) -> str:
    return f"a failure {wording.number(costs.failure, 6)}, a replacement {wording.number(costs.replacement, 6)}"
