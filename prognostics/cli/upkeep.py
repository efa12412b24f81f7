"""The commands that look after a store and its fleets."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, confirm

from prognostics.cli import flags
from prognostics.cli.output import print_table, tell
from prognostics.errors import OptionError
from prognostics.names import STATUSES


def list_fleets(store: flags.StorePath = None) -> None:
    """List the fleets in the store."""
    from prognostics.store import Store, analyses, fleets, jobs
    from prognostics.workflows.analysing.standing import is_current, lacks_models

    rows, opened = [], Store(store, create=False)
    with opened.read() as db:
        for info in fleets.listed(db):
            (lives, readings), shown = fleets.sizes(db, info), analyses.shown(db, info.id)
            job = jobs.latest(db, opened.workspace, info.id)
            state = "current" if is_current(info, shown) else "stale" if shown else "none"
            if state == "current" and lacks_models(opened, info.id, shown):
                state = "incomplete"
                tell(f'"{info.name}" lacks its fitted models, as after a restore. Run analyze to fit them again.')
            state += f" (job {job.state})" if job and job.state != "finished" else ""
            rows.append([info.name, *(lives[word] for word in STATUSES), readings, state])
    print_table(["fleet", *STATUSES, "readings", "analysis"], rows)


def list_changes(fleet: flags.FleetName, store: flags.StorePath = None) -> None:
    """List a fleet's imports and recorded outcomes."""
    from prognostics.store import Store, fleets, journal

    with Store(store, create=False).read() as db:
        listed = journal.listed(db, fleets.get(db, fleet))
    counts = ("units", "added", "repeated", "conflicts")
    rows = [
        [
            *(change.id, f"{change.made_at:%Y-%m-%d %H:%M}", change.label),
            *(*(change.counts[name] for name in counts), change.author or "-", change.source),
        ]
        for change in listed
    ]
    print_table(["number", "time (UTC)", "what", *counts, "by", "source"], rows)
    if any(change.settled for change in listed):
        tell(f"A final change can no longer be undone. {journal.REACH}")


def undo(
    fleet: flags.FleetName,
    number: Annotated[int | None, Argument(metavar="[N]", help="From `changes`. Default: the latest.")] = None,
    store: flags.StorePath = None,
) -> None:
    """Take back an import or a recorded outcome."""
    from prognostics.store import Store, changes, fleets

    with Store(store, create=False).write() as db:
        info = fleets.get(db, fleet)
        standing = {change.id: change for change in changes.listed(db, info) if not change.undone_at}
        number = max(standing, default=0) if number is None else number
        changes.undo(db, info, number)
    print(f"Undid {standing[number].kind} {number}: {standing[number].source}")


def rename(
    fleet: flags.FleetName,
    name: Annotated[str, Argument(metavar="NAME", help="Its new name.", show_default=False)],
    store: flags.StorePath = None,
) -> None:
    """Give a fleet another name."""
    from prognostics.store import Store, fleets

    with Store(store, create=False).write() as db:
        renamed = fleets.rename(db, fleets.get(db, fleet), name)
    print(f'"{fleet}" is now "{renamed.name}".')


def delete(
    fleet: flags.FleetName,
    yes: Annotated[bool, Option("--yes", help="Do not ask first.")] = False,
    store: flags.StorePath = None,
) -> None:
    """Delete a fleet for good. Its readings, notes and forecasts go with it."""
    from prognostics.store import Store, fleets
    from prognostics.workflows.data import editing

    opened = Store(store, create=False)
    with opened.read() as db:
        info = fleets.get(db, fleet)
    if not (yes or sys.stdin.isatty()):
        raise OptionError(f'Deleting "{info.name}" cannot be undone. Give --yes to go ahead.')
    if yes or confirm(f'Delete "{info.name}" for good?', err=True):
        editing.delete(opened, info.id)
        print(f'Deleted "{info.name}".')


def backup(
    out: Annotated[
        Path | None, Option("--out", metavar="FILE", help="Default: a dated file in a folder beside the store.")
    ] = None,
    overwrite: Annotated[bool, Option("--replace", help="Write over FILE if it exists.")] = False,
    keep: Annotated[
        int | None, Option("--keep", metavar="N", min=1, help="Then remove all but the last N dated backups.")
    ] = None,
    store: flags.StorePath = None,
) -> None:
    """Copy the store, even while it is in use."""
    from prognostics.store import Store, backups

    if out and keep:
        raise OptionError("--keep thins the dated backups beside the store, which --out is not. Leave out one of them.")
    if out and out.is_dir():
        raise OptionError(f"{out} is a folder. Give a file, such as {out / 'backup.duckdb'}.")
    if out and out.exists() and not overwrite:
        raise OptionError(f"{out} exists already. Give another file, or --replace.")
    print(made := Store(store, create=False).backup(out))
    tell("The copy is a store like any other: open it with --store.")
    tell(*(f"Removed the old backup {path.name}." for path in (backups.keep_last(made, keep) if keep else ())))


def compact(store: flags.StorePath = None) -> None:
    """Give the store's unused space back to the disk, even while it is in use."""
    from prognostics.store import Store
    from prognostics.workflows.data import editing

    opened = Store(store, create=False)
    before = opened.path.stat().st_size
    editing.compact(opened)
    print(f"{opened.path} had {before / 1e6:,.1f} MB, and now has {opened.path.stat().st_size / 1e6:,.1f} MB.")
