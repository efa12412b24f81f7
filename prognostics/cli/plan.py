"""The command that plans a stored fleet's replacements."""

from __future__ import annotations

from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from prognostics.cli import flags
from prognostics.cli.output import print_csv, tell
from prognostics.cli.report import Horizon, given_values
from prognostics.errors import DataError, OptionError

if TYPE_CHECKING:
    from prognostics.workflows.results.overview import Overview


class Table(StrEnum):
    units = "units"
    spares = "spares"
    replay = "replay"


def plan(
    fleet: flags.FleetName,
    show: Annotated[
        Table, Option("--show", help="Each unit's replacement, the spares per period, or the replay of the history.")
    ] = Table.units,
    failure_cost: Annotated[
        float | None, Option("--failure-cost", metavar="COST", help="All that a failure costs. At first: 10.")
    ] = None,
    replacement_cost: Annotated[
        float | None, Option("--replacement-cost", metavar="COST", help="A planned replacement's cost. At first: 1.")
    ] = None,
    lead_time: Annotated[
        float | None, Option("--lead-time", metavar="SPAN", help="From order to replacement. At first: 0.")
    ] = None,
    service_level: Annotated[
        float | None,
        Option("--service-level", metavar="PERCENT", help="How surely spares suffice. At first: 95.", min=1, max=99.9),
    ] = None,
    horizon: Horizon = None,
    store: flags.StorePath = None,
    review: Annotated[
        float | None, Option("--review", metavar="SPAN", help="Between two reviews. At first: as in the replay.")
    ] = None,
    periods: Annotated[int | None, Option("--periods", metavar="N", help="How many to plan. At first: 6.")] = None,
    in_days: Annotated[
        bool, Option("--in-days", help="The horizon, review and lead time given here are in days.")
    ] = False,
    capacity: Annotated[
        int | None, Option("--capacity", metavar="N", help="The most replacements in a period, or in a shutdown.")
    ] = None,
    shutdown: Annotated[
        list[str] | None, Option("--shutdown", metavar="DATE", help="Replace only on these days; repeat it for more.")
    ] = None,
    periods_from: Annotated[
        str | None, Option("--periods-from", metavar="DATE", help="A day on which a period of the capacity begins.")
    ] = None,
    no_orders: Annotated[bool, Option("--no-orders", help="Take no unit to be on order.")] = False,
    no_limits: Annotated[bool, Option("--no-limits", help="Put aside the remembered capacity and shutdowns.")] = False,
    cost: Annotated[
        list[str] | None,
        Option("--cost", metavar="ATTRIBUTE:VALUE=FAILURE[/REPLACEMENT]", help="Some units' own costs; repeat it."),
    ] = None,
    usage: Annotated[
        list[str] | None,
        Option("--usage", metavar="[UNIT=]AMOUNT", help='Future usage a day, or "recent", where a meter gives ages.'),
    ] = None,
    out: Annotated[Path | None, Option("--out", metavar="FILE", help="Write the plan as .xlsx or .ics.")] = None,
    save: Annotated[bool, Option("--save", help="Remember these flags for the pages, reports and notices.")] = False,
) -> None:
    """Plan replacements and spares, or replay the history, as CSV. Flags left out are as on the Planning page."""
    from dataclasses import replace

    from prognostics.decisions.preferences import overlaid
    from prognostics.store import Store, fleets
    from prognostics.workflows.analysing.standing import is_current
    from prognostics.workflows.data import editing
    from prognostics.workflows.results import planning

    if out and show == Table.replay:
        raise OptionError("--out writes the plan, not the replay. Leave out one of the two.")
    with Store(store).read() as db:
        stored = fleets.get(db, fleet)
        given = _usage(usage or [], stored.preferences)
        overview, analysis = planning.analysed(db, replace(stored, preferences=stored.preferences | given))
        if show == Table.replay:
            planning.past_forecasts(db, overview)
    _check_usage(overview, usage or [])
    given |= {"capacity": None, "shutdowns": None, "periods_from": None} if no_limits else {}
    given |= {"orders": None} if no_orders else {}
    given |= {"periods_from": _days(overview, "--periods-from", [periods_from])[0]} if periods_from else {}
    given |= given_values(failure_cost=failure_cost, replacement_cost=replacement_cost, capacity=capacity)
    given |= given_values(service_percent=service_level, periods=periods)
    given |= _spans(overview, given_values(horizon=horizon, review=review, lead_time=lead_time), in_days)
    given |= {"shutdowns": _days(overview, "--shutdown", shutdown)} if shutdown else {}
    given |= _own_costs(overview, cost) if cost else {}
    given |= {"by_costs": True} if failure_cost or replacement_cost or cost or capacity or shutdown else {}
    preferences = overlaid(stored.preferences, given)
    if not is_current(overview.fleet, analysis):
        tell(planning.STALE)
    _show(overview, preferences, show, out)
    if save:
        preferences |= overview.settled(preferences)
        changed = {name: value for name, value in preferences.items() if value != stored.preferences.get(name)}
        editing.prefer(Store(store), stored.id, **changed)
        tell(f'"{stored.name}" remembers these terms.')


def _show(overview: Overview, preferences: dict[str, Any], show: Table, out: Path | None) -> None:
    from prognostics.workflows.results import planning

    terms, horizon = overview.terms(preferences), overview.policy(preferences).horizon
    if show == Table.replay and overview.trial is not None:
        replay = planning.replay(overview, overview.trial, terms.costs, terms)
        table = replay.table.reset_index()
        tell(f"{replay.verdict()} {replay.recommendation()}", replay.announcements(), *replay.notes)
    elif overview.forecast.answered.any():
        found = overview.plan(terms)
        periods = planning.with_dates(overview, found.advised)
        table = planning.unit_table(overview, found) if show == Table.units else periods
        differs = planning.differs_from_worklist(overview, preferences)
        said = [" ".join(found.summary()), found.price_of_limits(), *planning.caveats(overview, found, preferences)]
        said += [differs and f"{differs} To change that, give the costs with --save."]
        said += [overview.usage.basis(overview.fleet.time_unit)] if overview.usage else []
        tell(*filter(None, said), *overview.doubts(horizon))
    else:
        raise DataError("No running unit has a forecast, so there is nothing to plan. Import some, or --show replay.")
    if out:
        planning.write_plan(overview, preferences, out)
        tell(f"Wrote the plan to {out}.")
    else:
        print_csv(table)


def _spans(overview: Overview, spans: dict[str, float], in_days: bool) -> dict[str, float]:
    from prognostics.decisions.preferences import IN_DAYS
    from prognostics.decisions.usage import DAY

    if not in_days:
        return spans
    _need_dates(overview, "--in-days", f"Give the spans in {overview.fleet.time_unit}.")
    if overview.fleet.calendar:
        return {name: days * DAY / overview.fleet.scale for name, days in spans.items()}
    return {IN_DAYS[name]: days for name, days in spans.items()}


def _days(overview: Overview, flag: str, texts: list[str]) -> list[str]:
    _need_dates(overview, flag, "Give only a --capacity per period.")
    days = set()
    for text in texts:
        try:
            days.add(date.fromisoformat(text).isoformat())
        except ValueError:
            raise OptionError(f'{flag} "{text}" is no date. Give year, month and day, as in 2027-03-15.') from None
    return sorted(days)


def _need_dates(overview: Overview, flag: str, remedy: str) -> None:
    if not overview.clock.seconds_per_span:
        why = "no unit is in use" if overview.clock.dated else "its readings have no dates"
        raise OptionError(f'{flag} needs a calendar, and "{overview.fleet.name}" has none, as {why}. {remedy}')


def _own_costs(overview: Overview, texts: list[str]) -> dict[str, Any]:
    from prognostics import wording
    from prognostics.decisions.preferences import MOST_VALUES, priced_attributes

    known, found = priced_attributes(overview.attributes), {}
    named = {f"{name}:{value}": (name, value) for name, values in known.items() for value in values}
    for text in texts:
        units, _, amounts = text.rpartition("=")
        if (units or text) not in named:
            choices = f"Choose from {wording.listed(list(named), 12, 'or')}." if named else "The fleet has none."
            raise OptionError(f'"{units or text}" is no value of an attribute with up to {MOST_VALUES}. {choices}')
        numbers = (
            []
            if amounts == "usual"
            else [_number(part, f'--cost "{text}"', "site:North=5000/800") for part in amounts.split("/", 1)]
        )
        found[named[units]] = [*numbers, None, None][:2]
    if len(attributes := {name for name, _ in found}) > 1:
        raise OptionError(
            f"Costs can differ by one attribute, not by {wording.listed(sorted(attributes))}. Choose one."
        )
    name, remembered = attributes.pop(), overview.fleet.preferences.get("costs_by_value") or {}
    by_value = remembered.get(name, {}) | {value: pair for (_, value), pair in found.items()}
    by_value = {value: pair for value, pair in by_value.items() if pair != [None, None]}
    return {"cost_attribute": name, "costs_by_value": remembered | {name: by_value}}


def _usage(texts: list[str], remembered: dict[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for text in texts:
        unit, _, amount = text.rpartition("=")
        value = None if amount == "recent" else _number(amount, f'--usage "{text}"', "12 or T01=0")
        if unit:
            own = (found.get("unit_usage", remembered.get("unit_usage")) or {}) | {unit: value}
            found["unit_usage"] = {name: each for name, each in own.items() if each is not None}
        else:
            found["usage"] = value
    return found


def _check_usage(overview: Overview, texts: list[str]) -> None:
    name = overview.fleet.name
    if texts and overview.usage is None:
        raise OptionError(
            f'--usage needs dated readings whose ages a meter gives, and "{name}" has none. '
            "Import such readings with --time and the meter's column."
        )
    for unit in filter(None, (text.rpartition("=")[0] for text in texts)):
        if unit not in overview.forecast.units:
            raise OptionError(f'"{name}" has no running unit "{unit}". `prognostics plan` lists them.')


def _number(text: str, flag: str, example: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise OptionError(f'{flag} has "{text}" where a number belongs. Write it as in {example}.') from None
