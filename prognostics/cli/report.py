"""The commands that turn a stored fleet's results into reports and plans."""

from __future__ import annotations

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from prognostics.cli import flags
from prognostics.cli.output import tell

Horizon = Annotated[
    float | None, Option("--horizon", metavar="SPAN", help="How far ahead you plan. Default: the fleet's own.")
]


class Table(StrEnum):
    units = "units"
    spares = "spares"
    replay = "replay"


def report(
    fleet: flags.FleetName,
    out: Annotated[Path, Option("--out", metavar="FILE", help="A .pdf, .xlsx or .csv file.")],
    unit: Annotated[
        list[str] | None, Option("--unit", metavar="ID", help="A unit to report on; repeat it for more. Default: all.")
    ] = None,
    horizon: Horizon = None,
    risk: Annotated[
        float | None,
        Option("--risk", metavar="PERCENT", help="The chance of failure that you accept.", min=0.1, max=99),
    ] = None,
    store: flags.StorePath = None,
) -> None:
    """Write a report on a fleet's running units, from its latest analysis."""
    from prognostics import wording
    from prognostics.reports import font_warnings
    from prognostics.store import Store
    from prognostics.workflows.results.reporting import write_report

    written = write_report(Store(store), fleet, out, unit or (), _given(horizon=horizon, risk_percent=risk))
    tell(*written.cautions, *(font_warnings(written) if out.suffix.lower() == ".pdf" else ()))
    tell(f"Wrote a report on {wording.counted(len(written.units), 'units')} to {out}.")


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
) -> None:
    """Plan replacements and spares, or replay the history, as CSV. Flags left out are as on the Planning page."""
    from prognostics.errors import DataError
    from prognostics.literal import spreadsheet_safe
    from prognostics.store import Store, fleets
    from prognostics.workflows.analysing.agenda import is_current
    from prognostics.workflows.results import planning

    with Store(store).read() as db:
        overview, analysis = planning.analysed(db, fleets.get(db, fleet))
        trial = planning.past_forecasts(db, overview) if show == Table.replay else None
    if not is_current(overview.fleet, analysis):
        tell("These results are stale or incomplete. Run `prognostics analyze` to bring them up to date.")
    costs = _given(failure_cost=failure_cost, replacement_cost=replacement_cost, lead_time=lead_time)
    preferences = overview.fleet.preferences | costs | _given(service_percent=service_level, horizon=horizon)
    if trial is not None:
        replay = planning.replay(overview, trial, planning.costs_of(preferences))
        table = replay.table.reset_index()
        tell(f"{replay.verdict()} {replay.recommendation()}", *replay.notes)
    elif overview.forecast.answered.any():
        found = planning.plan(overview, preferences)
        table = planning.unit_table(overview, found) if show == Table.units else found.advised
        tell(" ".join(found.summary()), *overview.doubts(overview.policy(preferences).horizon))
    else:
        raise DataError("No running unit has a forecast, so there is nothing to plan. Import some, or --show replay.")
    spreadsheet_safe(table).to_csv(sys.stdout, index=False, lineterminator="\n")


def _given(**values: float | None) -> dict[str, float]:
    return {name: value for name, value in values.items() if value is not None}
