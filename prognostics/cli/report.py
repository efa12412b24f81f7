"""The command that turns a stored fleet's results into a report."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

from prognostics.cli import flags
from prognostics.cli.output import tell

Horizon = Annotated[
    float | None, Option("--horizon", metavar="SPAN", help="How far ahead you plan. Default: the fleet's own.")
]


def report(
    fleet: flags.FleetName,
    out: Annotated[Path, Option("--out", metavar="FILE", help="A .pdf, .xlsx or .csv file.")],
    unit: Annotated[
        list[str] | None, Option("--unit", metavar="ID", help="A unit to report on; repeat it for more. Default: all.")
    ] = None,
    horizon: Horizon = None,
    risk: Annotated[
        float | None,
        Option(
            "--risk", metavar="PERCENT", help="The chance of failure to accept, whatever the costs.", min=0.1, max=99
        ),
    ] = None,
    store: flags.StorePath = None,
) -> None:
    """Write a report on a fleet's running units, from its latest analysis."""
    from prognostics import wording
    from prognostics.reports import font_warnings
    from prognostics.store import Store
    from prognostics.workflows.results.reporting import write_report

    given = given_values(horizon=horizon, risk_percent=risk) | ({} if risk is None else {"by_costs": False})
    written = write_report(Store(store), fleet, out, unit or (), given)
    tell(*written.cautions, *(font_warnings(written) if out.suffix.lower() == ".pdf" else ()))
    tell(f"Wrote a report on {wording.counted(len(written.units), 'units')} to {out}.")


def given_values(**values: float | None) -> dict[str, float]:
    return {name: value for name, value in values.items() if value is not None}
