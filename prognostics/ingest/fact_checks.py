"""What the stated facts get wrong, which shows only once the tables are joined and split into lives."""

from collections.abc import Sequence

import numpy as np

from prognostics.errors import DataError
from prognostics.fleet import Fleet
from prognostics.ingest.context import Context, counted, listed
from prognostics.ingest.lives.splitting import to_fleet
from prognostics.ingest.part import Part
from prognostics.ingest.records import Records

_FEWEST_FAILURES = 3


def check_facts(parts: Sequence[Part], records: Records, context: Context) -> None:
    listing = [part for part in parts if part.is_log and part.lasting_roles]
    if listing and len(records.times):
        _check_listed(listing, records, context)
    facts = records.facts
    if facts.empty:
        return
    if records.calendar and (facts["kind"].isin(["entry", "last_ok"]) & (facts["text"] == "")).any():
        context.warn(f"Ages at entry were taken to be in {records.time_unit}. If they are not, give --time-unit.")
    # A table in the documented shape has been checked already, and a large fleet takes a while to split.
    if all((part.is_log and part.lasting_roles) or part.records.facts.empty for part in parts):
        return
    try:
        fleet = to_fleet(records, context.options.component)
    except DataError:  # A log or a register alone may give no unit an age, and still suit a stored fleet.
        if len(records.times) or any(part.report.layout == "lifetimes" for part in parts):
            raise
        return
    stated = np.full(len(fleet), np.nan) if fleet.facts.entries is None else fleet.facts.entries
    if (late := (stated > fleet.ends * (1 + 1e-9)) & (fleet.ends > 0)).any():
        raise DataError(
            f'Unit "{fleet.units[late.argmax()]}" has an entry after the end of its life '
            f"({counted(late.sum(), 'such unit')}). Give the age at which watching began, in {fleet.time_unit}."
        )
    if (facts["kind"] == "mode").any() and not fleet.failed.any() and len(records.times):
        context.warn("No unit reads as failed, so the modes were not used. Add a status column or a failure log.")
    _check_blanks(fleet, context)


def _check_listed(listing: Sequence[Part], records: Records, context: Context) -> None:
    """Readings that a table of lives does not account for."""
    read = np.flatnonzero(np.diff(records.offsets))
    lasts = dict(zip((records.units[at] for at in read), records.times[records.offsets[read + 1] - 1], strict=True))
    name, events = listing[0].report.name, records.events
    if unlisted := sorted(lasts.keys() - set(events["unit"].tolist())):
        context.warn(f"{name} has no row for {listed(unlisted)}. Add their lives, or they count as running.")
    if len(ended := events[(events["kind"] != "running") & (events["time"] < events["unit"].map(lasts).astype(float))]):
        context.warn(
            f"{name}: {listed(ended['unit'].unique())} read on after the end of life, and so taken to begin another. "
            "If that is wrong, correct the end, or remove those readings."
        )


def _check_blanks(fleet: Fleet, context: Context) -> None:
    for name, values in fleet.attributes.items():
        filled = values.notna().to_numpy()
        if (
            filled.sum() >= _FEWEST_FAILURES
            and fleet.failed[filled].all()
            and (~fleet.failed).sum() >= _FEWEST_FAILURES
        ):
            context.warn(
                f'The attribute "{name}" is filled in only for units that failed, which gives the answer away. '
                "Fill it in for the others, make it the mode, or leave it out with --ignore."
            )
