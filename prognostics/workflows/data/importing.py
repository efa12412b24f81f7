"""Putting readings into the store."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from prognostics.errors import DataError, OptionError
from prognostics.fleet import SECONDS_PER
from prognostics.ingest import Merged, ReadResult, Recipe, Records, Source, merge, read, to_dates, to_seconds
from prognostics.ingest.lives.merge import Hints, respellings
from prognostics.ingest.notes import listed
from prognostics.ingest.pipeline import keeps_exports
from prognostics.ingest.running import check_timed, untimed_tables
from prognostics.ingest.stated import UNTIMED
from prognostics.store import Db, Store, changes, fleets, lives, readings
from prognostics.store.fleets import FleetInfo
from prognostics.store.journal import Kind
from prognostics.wording import counted
from prognostics.workflows.data.reimporting import Exported, read_export


@dataclass(frozen=True)
class Imported:
    fleet: FleetInfo
    changed: bool
    """False if the store held all of it already."""
    units: int
    added: int
    repeated: int
    conflicts: int
    """Readings that differ from stored ones at the same unit and time."""
    replaced: int
    events: int
    notes: tuple[str, ...]
    outcomes_kept: int = 0
    """Stored ends of lives that the files deny, and that stay."""
    facts: int = 0
    """Attributes, entries, modes and the like that the files state."""
    facts_kept: int = 0
    """Stored ones that the files give otherwise, and that stay."""
    filled: int = 0
    """Stored blanks that got a value."""

    def __str__(self) -> str:
        name, kept = self.fleet.name, self.conflicts - self.replaced
        if not (self.changed or kept or self.outcomes_kept or self.facts_kept):
            return f'Nothing was added: "{name}" holds all of this already.'
        counts = {"Already there": self.repeated, "Blanks filled": self.filled, "Replaced": self.replaced}
        counts["Differing, and left out"] = kept
        counts["Differing outcomes, left out"] = self.outcomes_kept
        counts["Differing attributes and the like, left out"] = self.facts_kept
        what = counted(self.added, "readings")
        if not (self.added or self.repeated or self.conflicts):
            what = counted(self.events, "events") if self.events else "a register" if self.facts else what
        parts = [f'Imported {what} of {counted(self.units, "units")} into "{name}".']
        return " ".join(parts + [f"{label}: {count:,}." for label, count in counts.items() if count])


def read_for(
    store: Store,
    name: str,
    sources: Sequence[Source],
    options: Recipe | None = None,
    *,
    status: str | None = None,
    events: Sequence[Source] | None = None,
) -> ReadResult:
    """Reads files as this fleet's earlier ones were read, and an export as its manifest says. Nothing is stored."""
    with store.read() as db:
        fleet = fleets.find(db, name)
        outline = lives.outline(db, fleet) if fleet else None
    stored = list(outline.units) if outline and fleet and fleet.signals else []
    remembered = Recipe.from_dict(fleet.mapping) if fleet else None
    if keeps_exports(options or Recipe(), status, events) and (exported := read_export(sources, options)):
        return replace(exported, mapping=remembered) if fleet and fleet.mapping and remembered else exported
    logs = list(events) if events else None
    result = read(list(sources), options, status=status, events=logs, remembered=remembered, stored=outline)
    stored = [result.renamed.get(unit, unit) for unit in stored]
    # With --time-unit, the user says that a row is one such unit.
    if fleet and remembered and fleet.signals and not (options and options.time_unit):
        check_timed(result, f'"{name}"', remembered, fleet.time_unit, fleet.calendar)
    return _with_stored_ids(result, name, stored) if stored and result.mapping.same_units is not False else result


def read_fleets(
    store: Store,
    name: str,
    sources: Sequence[Source],
    options: Recipe,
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


def preview(
    store: Store, name: str, result: ReadResult, same_units: bool | None = None, overwrite: bool = False
) -> Merged | None:
    """What importing would do to a fleet that exists. Nothing is stored."""
    new = _in_whole_microseconds(result.records)
    with store.read() as db:
        fleet = fleets.find(db, name)
        old = fleet and _affected(db, fleet, new, result.renamed).renamed(result.renamed)
    return (
        merge(old, new, same_units, overwrite=overwrite, hints=_hints(result, overwrite)) if old and old.units else None
    )


def import_result(
    store: Store,
    name: str,
    result: ReadResult,
    source: str,
    same_units: bool | None = None,
    author: str = "",
    overwrite: bool = False,
) -> Imported:
    """Adds what was read to a fleet, which is created if need be. It is one transaction.

    A reading that differs from a stored one replaces it, and a stored failure is taken back, only with `overwrite`.
    """
    # Whether ids mean the same units is a fact about one upload, not about the fleet.
    mapping = replace(result.settled().mapping, same_units=None, files={})
    with store.write() as db:
        is_new = fleets.find(db, name) is None
        hints = _hints(result, overwrite)
        done = add_records(
            db,
            name,
            result.records,
            source,
            mapping,
            same_units,
            author,
            overwrite=overwrite,
            hints=hints,
            renamed=result.renamed,
        )
        if isinstance(result, Exported) and is_new:
            done = replace(done, fleet=result.manifest.restore(db, done.fleet))
        elif isinstance(result, Exported):
            done = replace(done, notes=(*done.notes, "The export's notes and settings go only to a new fleet."))
    store.tidy()
    return done


def add_records(
    db: Db,
    name: str,
    new: Records,
    source: str,
    mapping: Recipe | None = None,
    same_units: bool | None = None,
    author: str = "",
    kind: Kind = "import",
    overwrite: bool = False,
    hints: Hints | None = None,
    renamed: Mapping[str, str] | None = None,
) -> Imported:
    renamed = dict(renamed or {})
    new = _in_whole_microseconds(new)
    fleet = fleets.find(db, name) or fleets.create(db, name, new.time_unit, new.calendar)
    old, before = _affected(db, fleet, new, renamed), lives.failures(db, fleet)
    hints = replace(hints or Hints(), ended=frozenset(before))
    merged = (
        merge(old.renamed(renamed), new, same_units, overwrite=overwrite, hints=hints)
        if old.units
        else Merged(new, len(new.times), 0, 0)
    )
    if renamed:
        note = f"Several places use these ids, so {listed(renamed, 3)} are now {listed(renamed.values(), 3)}."
        later = {unit: merged.renamed.get(name, name) for unit, name in renamed.items()}
        merged = replace(
            merged,
            renamed=later | {u: n for u, n in merged.renamed.items() if u in old.units},
            notes=(note, *merged.notes),
        )
    counts = {"units": len(new.units), "added": merged.added, "repeated": merged.repeated}
    counts |= {"conflicts": merged.conflicts, "replaced": merged.conflicts * overwrite, "events": len(new.events)}
    change = changes.apply(
        *(db, fleet, old, merged.records),
        kind=kind,
        source=source,
        author=author,
        counts=counts,
        renamed=merged.renamed,
        mapping=mapping.to_dict() if mapping else None,
    )
    notes = [*merged.notes, *_future_notes(new)]
    if len(new.times) and (failed := _newly_failed(old, merged, before, lives.failures(db, fleet))):
        notes.append(f"Stored units with a new failure: {len(failed):,} ({listed(failed, 3)}).")
    if len(new.events) and not len(new.times) and readings.lives(db, fleet).empty:
        notes.append("These events give no unit an age yet. Add readings, later events or dates of installation.")
    counts |= {"facts": len(new.facts), "filled": merged.filled}
    if not overwrite:
        counts |= {"outcomes_kept": merged.contradicted, "facts_kept": merged.differing_facts}
    return Imported(fleets.get(db, fleet.id), change is not None, **counts, notes=tuple(notes))


def source_names(sources: Sequence[Source]) -> str:
    """How the list of imports names these files."""
    if not sources:
        raise OptionError("There is nothing to import. Give at least one file.")
    names = [source[0] if isinstance(source, tuple) else Path(source).name for source in sources]
    text = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
    return text.encode(errors="replace").decode()


def latest_possible_time() -> float:
    """Now, as a calendar time, with a day to spare for time zones."""
    return time.time() + SECONDS_PER["days"]


def _future_notes(records: Records) -> list[str]:
    if not records.calendar:
        return []
    latest, events = latest_possible_time(), records.events
    rows = np.flatnonzero(records.times > latest)
    events = events[(events["time"] > latest) & (events["kind"] != "outcome")]
    if len(rows):
        what, unit, at = counted(len(rows), "readings"), records.units[records.owners[rows[0]]], records.times[rows[0]]
    elif len(events):
        what, unit, at = counted(len(events), "events"), events["unit"].iloc[0], events["time"].iloc[0]
    else:
        return []
    return [
        f'Dated in the future: {what}, the first in unit "{unit}" on {np.datetime_as_string(to_dates(at), "D")}. '
        "Such a date makes its unit look older than it is. If it is mistyped, undo this import and correct the file."
    ]


def _hints(result: ReadResult, overwrite: bool) -> Hints:
    tables = [table for table in result.tables if table.layout not in ("events", "lifetimes", "register")]
    return Hints(
        says_running=bool(tables) and all("status" in table.roles.values() for table in tables),
        untimed=bool(untimed_tables(result)),
        corrects=overwrite,
        lists_lives=any(table.layout == "lifetimes" for table in result.tables),
    )


def _newly_failed(old: Records, merged: Merged, before: Mapping[str, int], after: Mapping[str, int]) -> list[str]:
    return [unit for was in old.units if after.get(unit := merged.renamed.get(was, was), 0) > before.get(was, 0)]


def _with_stored_ids(result: ReadResult, name: str, stored: Sequence[str]) -> ReadResult:
    """Checks a log's ids against the stored units, as reading does against the readings that come with it."""
    records, warnings = result.records, list(result.warnings)
    unread = [records.units[position] for position in np.flatnonzero(np.diff(records.offsets) == 0)]
    if meant := respellings(unread, stored):
        warnings.append(f"{listed(meant, 3)} taken to be the stored {listed(meant.values(), 3)}.")
        records = records.respelled(meant)
    # Beside readings, the unknown ids have been reported already.
    if not len(records.times) and (strangers := sorted(set(records.units) - set(stored))):
        if len(strangers) == len(records.units) and all(
            table.layout in ("events", "register") for table in result.tables
        ):
            raise DataError(
                f'{result.tables[0].name} names units such as {listed(strangers, 3)}, but "{name}" has units such as '
                f"{listed(sorted(stored), 3)}. Spell the ids the same way in both, or import their readings first."
            )
        known = "only their ages are known" if len(records.events) else "they are not in the fleet yet"
        warnings.append(f'"{name}" has no readings of {listed(strangers)}, so {known}.')
    return replace(result, records=records, warnings=tuple(warnings))


def _in_whole_microseconds(records: Records) -> Records:
    """As dates are written, so that a reading is known again when it comes back from an export."""
    if not records.calendar:
        return records
    events, facts = records.events.assign(time=to_seconds(to_dates(records.events["time"]))), records.facts.copy()
    timed = facts["time"] != UNTIMED
    facts.loc[timed, "time"] = to_seconds(to_dates(facts["time"][timed]))
    return replace(records, times=to_seconds(to_dates(records.times)), events=events, facts=facts)


def _affected(db: Db, fleet: FleetInfo, new: Records, renamed: Mapping[str, str]) -> Records:
    """The stored records, with the readings of only those assets that the new ones overlap.

    A day's readings come after all that is stored, and so load nothing.
    """
    read = np.flatnonzero(np.diff(new.offsets))
    firsts = {new.units[position]: new.times[new.offsets[position]] for position in read}
    comparable = fleet.calendar or fleet.time_unit == new.time_unit
    # Merging may have labelled an asset, as in "7 (history)", and knows it again by its readings.
    wanted = {
        name
        for name, last in lives.last_times(db, fleet).items()
        for unit in (renamed.get(name, name), name.rpartition(" (")[0])
        if unit in firsts and (firsts[unit] <= last or not comparable)
    }
    return readings.records(db, fleet, wanted)
