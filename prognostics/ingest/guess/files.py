"""What the names of files and sheets say, and which tables do not belong with the rest."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from pathlib import PurePosixPath

import numpy as np

from prognostics.errors import DataError, OptionError
from prognostics.fleet import natural_key
from prognostics.ingest import vocabulary as names
from prognostics.ingest.guess.draft import Known
from prognostics.ingest.guess.headings import split_tags
from prognostics.ingest.layouts.tidy import VALUE
from prognostics.ingest.lives.assemble import are_unrelated
from prognostics.ingest.lives.merge import respellings
from prognostics.ingest.lives.part import Part
from prognostics.ingest.notes import Notes, listed
from prognostics.ingest.recipe import ANY, Recipe
from prognostics.ingest.tables.sources import File
from prognostics.ingest.tables.table import Table

Said = dict[str, dict[str, str]]

_MEMBER = re.compile(r"(?:train|test|rul)_(.+)", re.IGNORECASE)
_SIDE_SHEET = names.Terms("note* info* read_me about summary legend meta* description cover content* chart* hinweis*")
_SUMS_UP = _SIDE_SHEET | names.Terms("pivot* analys* analis* resum* kpi* dashboard* auswertung* übersicht* statistic*")


def choose_set(
    files: Sequence[File], edits: Recipe, earlier: Recipe, notes: Notes
) -> tuple[list[File], tuple[str, ...], str | None]:
    """The files of one set, all of the sets, and the one chosen. Sets are separate fleets, and are never mixed."""
    sets = {file: match[1] for file in files if (match := _MEMBER.fullmatch(file.stem))}
    trained = {name for file, name in sets.items() if file.stem.lower().startswith("train")}
    tested = {name for file, name in sets.items() if not file.stem.lower().startswith("train")}
    found = tuple(sorted(trained & tested, key=natural_key))
    if len(found) < 2:
        return list(files), (), None
    chosen = edits.dataset or (earlier.dataset if earlier.dataset in found else None)
    if chosen is None:
        notes.ask("dataset", f"These files hold {len(found)} separate fleets.", {n: f"the set {n}" for n in found})
    elif chosen.upper() not in map(str.upper, found):
        raise OptionError(f'There is no set "{chosen}". Give --dataset one of: {listed(found, 20)}.')
    chosen = next(name for name in found if name.upper() == (chosen or name).upper())
    return [file for file in files if sets.get(file, chosen) == chosen], found, chosen


def is_side_sheet(table: Table, sheets: Sequence[Table]) -> bool:
    """Whether a sheet only describes or sums up a larger one of its workbook."""
    main = max(sheets, key=lambda sheet: (not _SIDE_SHEET.cover(sheet.label), len(sheet)))
    if table is main or _SIDE_SHEET.cover(table.label):
        return table is not main and not _SIDE_SHEET.cover(main.label)
    if 2 * len(table) > len(main) or {c.name for c in table.columns} == {c.name for c in main.columns}:
        return False
    if _SUMS_UP.cover(table.label) or (_SUMS_UP.within(table.label) and len(table) == 1):
        return True
    numbers = [column for column in table.of_kind("number") if not names.unit_name_score(column.name)]
    counts = [set(np.bincount(column.labels[0]).tolist()) for column in main.of_kind("text")]
    tallies = any(len(own := set(c.values[c.values > 1].tolist())) > 1 and own in counts for c in numbers)
    return not table.of_kind("date") and (tallies or any(names.SUMMARY.cover(column.name) for column in numbers))


def answered_part(known: Known, label: str, ids: Sequence[str] | int) -> Part | None:
    """The running units whose true remaining lives a table gives, by their ids or in their order."""
    readings = [part for part in known.parts if not part.records.calendar]
    if isinstance(ids, int):
        fitting = [part for part in readings if len(part.records.units) == ids]
        is_alone = len(readings) == 1 and "train" not in names.words(readings[0].label)
    else:
        fitting = [part for part in readings if set(ids) <= set(part.records.units)]
        is_alone = len(readings) == 1 and not known.assumes_failure
    fitting = [
        part
        for part in fitting
        if is_alone or (names.RUNNING_NAME.within(part.label) and (len(readings) > 1 or isinstance(ids, int)))
    ]
    return max(fitting, key=lambda part: names.words(part.label)[1:] == names.words(label)[1:], default=None)


def what_names_say(parts: Sequence[Part], known: Known, notes: Notes) -> Said:
    """As a recipe's `files` have it."""
    said: Said = defaultdict(dict)
    for part in parts:
        if part.report.layout == "answers":
            by_id = "unit" in part.report.roles.values()
            ids = part.records.units if by_id else len(part.records.events)
            if (answered := answered_part(known, part.label, ids)) is None:
                raise DataError(
                    f"{part.name} lists the true remaining life of {len(part.records.events):,} units, but no test "
                    "file with that many came with it. Give the two together."
                )
            said[part.name]["answers"] = answered.name
    _find_strays([part for part in parts if part.name not in said], said)
    readings = [part for part in parts if not part.is_log and part.name not in said]
    _name_units([part for part in readings if part.named_by_table], known, said, notes)
    _name_signals(readings, said)
    found = {part.name: _status_in(part.label) or _status_in(PurePosixPath(part.file).parent.name) for part in readings}
    if {"failed", "running"} <= set(found.values()) and not known.has_status:
        for word in ("failed", "running"):
            named = [part.name for part in readings if found[part.name] == word and not part.tells_status]
            for name in named:
                said[name]["status"] = word
            if named:
                notes.warn(f"Going by the name, the units were taken as {word} in {listed(named)}.")
    return dict(said)


def _find_strays(parts: Sequence[Part], said: Said) -> None:
    """The same curves against another clock, or a table that has nothing to do with the readings."""
    if not (readings := [part for part in parts if not part.is_log]):
        return
    main, firsts = max(readings, key=lambda part: len(part.records.times)), dict[object, Part]()
    for part in parts:
        first = firsts.setdefault((part.file, part.records.units, part.records.signals), part)
        is_untimed = not part.time_name or part.records.calendar != main.records.calendar
        is_aside = part.file == main.file and len(part.records.times) == 1
        if not part.is_log and first.time_name != part.time_name:
            said[part.name]["skip"] = f'It has the same units against "{part.time_name}". To read it, give --sheet.'
        elif (
            part.is_log
            and not part.records.calendar
            and part.file == main.file
            and are_unrelated(main.records, part.records)
        ):
            is_log = "status" in part.report.roles.values() or names.INCIDENT.within(part.label)
            if not is_log and not respellings(part.records.units, main.records.units):
                said[part.name]["skip"] = "It is about none of the fleet's units."
        elif part.report.layout == "lifetimes" and not part.tells_status:
            why = f'It has no status, so "{part.time_name}" gives no life. If it lists failures, give it with --events.'
            said[part.name]["facts_only" if len(part.records.facts) else "skip"] = why
        elif (
            not part.is_log
            and (is_untimed or is_aside)
            and main.time_name
            and are_unrelated(main.records, part.records)
        ):
            said[part.name]["skip"] = (
                "It holds none of the fleet's readings. If it lists failures, give it with --events."
            )


def _name_units(parts: Sequence[Part], known: Known, said: Said, notes: Notes) -> None:
    """Where each file is a unit, but the file names repeat from folder to folder, the folders are the units."""
    if len(parts) < 2:
        return
    if all(len(part.records.columns) == 1 for part in parts) and (split := _units_and_tags(parts)):
        said |= {part.name: {"unit": unit, "signal": tag} for part, (unit, tag) in zip(parts, split, strict=True)}
        return
    repeats, is_one = max(Counter(part.label for part in parts).values()) > 1, known.edits.same_units
    spans = sorted((part.records.times[0], part.records.times[-1]) for part in parts)
    if is_one is None and not repeats and not known.edits.ids and all(a[1] < b[0] for a, b in pairwise(spans)):
        text = "Each file was read as a unit, though they follow one another in time."
        if is_one := all(names.is_period(part.label) for part in parts):
            first = parts[0].label
            choices = {f"{ANY}={first}": "one unit's readings", f"{first}={first}": "a unit each"}
            notes.ask("id", "The files have no ids, and follow one another in time.", choices)
        else:
            notes.warn(f"{text} If they are one unit, give --same-units.")
    for part in parts:
        path = PurePosixPath(part.file)
        place = path.parent.name if path.name.startswith(part.label) else path.stem
        if is_one and not repeats:
            said[part.name]["unit"] = parts[0].label
        elif repeats and place and not _status_in(place):
            said[part.name]["unit"] = place


def _units_and_tags(parts: Sequence[Part]) -> list[tuple[str, str]] | None:
    """A historian may write a file per tag, named like "P-101_vibration", with a column that is just the value."""
    labels = [part.label for part in parts]
    unnamed = all(names.VALUE.cover(name := part.records.columns[0]) or name == part.label for part in parts)
    split = split_tags(labels) if unnamed and len(set(labels)) == len(labels) else None
    return split if split and any(names.MEASURE.within(tag) and tag != VALUE for _, tag in split) else None


def _name_signals(parts: Sequence[Part], said: Said) -> None:
    """Sheets that each hold one unnamed quantity for the same units and times are named for it."""
    wide = [part for part in parts if part.records.signals == (VALUE,) and part.report.layout not in ("tidy", "long")]
    if len(wide) < 2 or any(_status_in(part.label) for part in wide) or len({part.label for part in wide}) < len(wide):
        return
    first = wide[0].records
    alike = all(p.records.units == first.units and p.records.times.min() == first.times.min() for p in wide)
    if alike and (len({part.file for part in wide}) == 1 or all(names.MEASURE.within(part.label) for part in wide)):
        said |= {part.name: {"signal": part.label} for part in wide}


def _status_in(name: str) -> str | None:
    failed, running = names.HISTORY_NAME.within(name), names.RUNNING_NAME.within(name)
    return None if failed == running else "failed" if failed else "running"
