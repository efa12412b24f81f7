"""The commands that use the store."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from prognostics.cli import flags
from prognostics.cli.output import print_json, progress, tell
from prognostics.cli.reading import with_reading_flags
from prognostics.cli.workers import working_on
from prognostics.errors import FitError

if TYPE_CHECKING:
    from prognostics.ingest import Recipe


@with_reading_flags
def import_files(
    fleet: flags.FleetName,
    files: Annotated[list[Path] | None, Argument(metavar="FILE...", help="Files or folders of readings.")] = None,
    status: flags.Status = None,
    events: flags.Events = None,
    overwrite: Annotated[bool, Option("--replace", help="Replace stored readings and outcomes.")] = False,
    store: flags.StorePath = None,
    *,
    reading: Recipe,
) -> None:
    """Add readings or a failure log to a fleet. A new name creates one."""
    from prognostics.store import Store
    from prognostics.workflows.data.importing import import_result, read_fleets, source_names

    source, opened = source_names([*(files or ()), *(events or ())]), Store(store)
    for name, result in read_fleets(opened, fleet, files or (), reading, status=status, events=events).items():
        imported = import_result(opened, name, result, source, reading.same_units, overwrite=overwrite)
        tell(*result.warnings, *imported.notes)
        print(imported)


def analyze(
    fleet: flags.FleetName,
    method: Annotated[
        list[str] | None,
        Option("--method", metavar="NAME", help="The method that leads; repeat it to compare others. Default: auto."),
    ] = None,
    signal: flags.Signal = None,
    threshold: flags.Threshold = None,
    seed: flags.Seed = None,
    option: flags.Options = None,
    refit: Annotated[bool, Option("--refit", help="Learn from the latest data even if no life has ended.")] = False,
    reset: Annotated[bool, Option("--reset", help="Start from the default settings, not the fleet's.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print the units that newly need action, as JSON.")] = False,
    scheduler: flags.Scheduler = None,
    store: flags.StorePath = None,
) -> None:
    """Bring a fleet's forecasts up to date. The fleet remembers the settings given."""
    from prognostics.decisions.worklist import risk_headline
    from prognostics.store import Store, fleets, notes, results
    from prognostics.workflows.analysing import jobs
    from prognostics.workflows.analysing.settings import Settings
    from prognostics.workflows.data import editing
    from prognostics.workflows.results import alerts
    from prognostics.workflows.results.overview import Overview

    opened = Store(store, create=False)
    with opened.read() as db:
        info = fleets.get(db, fleet)
    settings = Settings() if reset else Settings.from_dict(info.settings)
    given = {"signal": signal, "threshold": threshold, "seed": seed}
    settings = replace(settings, **{name: value for name, value in given.items() if value is not None})  # type: ignore[arg-type]
    if method:
        settings = replace(settings, method=method[0], compare=tuple(method[1:]) or None)
    editing.configure(opened, info.id, settings.with_options(option or ()))
    with working_on(scheduler), progress() as listener:
        jobs.bring_up_to_date(opened, info.id, refit, listener)
    with opened.read() as db:
        done = results.shown(db, info.id)
        assert done is not None
        overview, services = Overview.load(db, fleets.get(db, info.id), done), notes.services(db, info.id)
    problems = {name: run.error for name, run in done.runs.items() if run.error}
    problem = problems.pop(settings.method, None)
    tell(*(f"{name} could not run: {reason}" for name, reason in problems.items() if reason != problem))
    if problem or not done.method:
        raise FitError(f"{settings.method} could not run: {problem}")
    tell(*done.runs[done.method].notes)
    answered, say = int(overview.forecast.answered.sum()), tell if as_json else print
    say(f'Forecast {answered:,} running units of "{info.name}" with {done.method}.')
    if answered and overview.leads_with_risk:
        policy = overview.policy(overview.fleet.preferences)
        say(risk_headline(overview.worklist(policy, services), policy.horizon, info.time_unit))
    if as_json:
        alerts.announce(opened, info.id, print_json)


def export(
    fleet: flags.FleetName,
    out: Annotated[Path, Option("--out", metavar="FILE", help="A .csv or .parquet file.")],
    store: flags.StorePath = None,
) -> None:
    """Write a fleet to CSV or Parquet. Its outcomes, notes and settings go with the readings."""
    from prognostics.store import Store
    from prognostics.workflows.data import exporting

    count, (first, *beside) = exporting.export(Store(store, create=False), fleet, out)
    tell(f"Wrote {count:,} readings to {first}.", *(f"Outcomes, notes and settings are in {path}." for path in beside))
