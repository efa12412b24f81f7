"""Putting readings into the store."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from prognostics.errors import OptionError
from prognostics.ingest import Merged, ReadOptions, ReadResult, Records, Source, merge, read
from prognostics.store import Db, Store, changes, fleets, readings
from prognostics.store.fleets import FleetInfo


@dataclass(frozen=True)
class Imported:
    fleet: FleetInfo
    changed: bool
    """False if the store held all of it already."""
    units: int
    added: int
    repeated: int
    conflicts: int
    notes: tuple[str, ...]

    def __str__(self) -> str:
        if not self.changed:
            return f'Nothing was added: "{self.fleet.name}" holds all of this already.'
        parts = [f'Imported {self.added:,} readings of {self.units:,} units into "{self.fleet.name}".']
        parts += [f"Already there: {self.repeated:,}."] if self.repeated else []
        return " ".join(parts + ([f"Replaced: {self.conflicts:,}."] if self.conflicts else []))


def read_for(
    store: Store,
    name: str,
    sources: Sequence[Source],
    options: ReadOptions | None = None,
    *,
    status: str | None = None,
    events: Sequence[Source] | None = None,
) -> ReadResult:
    """Reads files as this fleet's earlier ones were read. Nothing is stored."""
    with store.read() as db:
        fleet = fleets.find(db, name)
    remembered = ReadOptions.from_dict(fleet.mapping) if fleet else None
    return read(list(sources), options, status=status, events=list(events) if events else None, remembered=remembered)


def read_fleets(
    store: Store,
    name: str,
    sources: Sequence[Source],
    options: ReadOptions,
    *,
    status: str | None = None,
    events: Sequence[Source] | None = None,
) -> dict[str, ReadResult]:
    """What each fleet would get. An archive of several sets gives each a fleet of its own, unless one is chosen."""
    first = read_for(store, name, sources, options, status=status, events=events)
    if not any(question.option == "dataset" for question in first.questions):
        return {name: first.settled()}
    chosen = {f"{name} {dataset}": replace(options, dataset=dataset) for dataset in first.datasets}
    return {
        each: read_for(store, each, sources, its_options, status=status, events=events).settled()
        for each, its_options in chosen.items()
    }


def preview(store: Store, name: str, result: ReadResult, same_units: bool | None = None) -> Merged | None:
    """What importing would do to a fleet that exists. Nothing is stored."""
    with store.read() as db:
        fleet = fleets.find(db, name)
        old = fleet and _affected(db, fleet, result.records)
    return merge(old, result.records, same_units) if old and old.units else None


def import_result(
    store: Store, name: str, result: ReadResult, source: str, same_units: bool | None = None, author: str = ""
) -> Imported:
    """Adds what was read to a fleet, which is created if need be. It is one transaction."""
    # Whether ids mean the same units is a fact about one upload, not about the fleet.
    mapping = replace(result.settled().mapping, same_units=None)
    with store.write() as db:
        return add_records(db, name, result.records, source, mapping, same_units, author)


def add_records(
    db: Db,
    name: str,
    new: Records,
    source: str,
    mapping: ReadOptions | None = None,
    same_units: bool | None = None,
    author: str = "",
    kind: changes.Kind = "import",
) -> Imported:
    fleet = fleets.find(db, name) or fleets.create(db, name, new.time_unit, new.calendar)
    old = _affected(db, fleet, new)
    merged = merge(old, new, same_units) if old.units else Merged(new, len(new.times), 0, 0)
    counts = {"units": len(new.units), "added": merged.added, "repeated": merged.repeated}
    counts |= {"conflicts": merged.conflicts, "events": len(new.events)}
    change = changes.apply(
        *(db, fleet, old, merged.records),
        kind=kind,
        source=source,
        author=author,
        counts=counts,
        renamed=merged.renamed,
        mapping=mapping.to_dict() if mapping else None,
    )
    stored = fleets.get(db, fleet.id)
    return Imported(
        stored, change is not None, len(new.units), merged.added, merged.repeated, merged.conflicts, merged.notes
    )


def source_names(sources: Sequence[Source]) -> str:
    """How the list of imports names these files."""
    if not sources:
        raise OptionError("There is nothing to import. Give at least one file.")
    names = [source[0] if isinstance(source, tuple) else Path(source).name for source in sources]
    listed = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
    return listed.encode(errors="replace").decode()


def _affected(db: Db, fleet: FleetInfo, new: Records) -> Records:
    """The stored records, with the readings of only those assets that the new ones may continue."""
    named = set(new.units) if len(new.times) else set()
    # Merging may have labelled an asset, as in "7 (history)", and knows it again by its readings.
    wanted = {name for name in readings.asset_ids(db, fleet) if name in named or name.rpartition(" (")[0] in named}
    return readings.records(db, fleet, wanted)
