"""Whether headings and tags name units, signals, or both at once."""

from __future__ import annotations

import re
from collections.abc import Sequence

from prognostics.ingest import vocabulary as names
from prognostics.ingest.layouts.tidy import VALUE
from prognostics.ingest.tables.table import Column, cell_kind

_TAG_PARTS = re.compile(r"[./\\:|]|[_ ]")


def stem_of(heading: str) -> str:
    """The heading without the numbers and letters that tell it from its like."""
    return " ".join(word for word in names.words(heading) if len(word) > 1 and not word.isdigit())


def are_unit_names(headings: Sequence[str]) -> bool | None:
    """Whether these name units, or signals; None if the names do not show."""
    stems = list(map(stem_of, headings))
    if all(names.ASSET.within(h) or names.ID.within(h) for h in headings) and (
        len(set(stems)) == 1 or all(map(names.ASSET.cover, stems))
    ):
        # One quantity for several assets, such as "Pump 1 vibration", but not "motor temp 1".
        return not (names.MEASURE.within(stems[0]) and names.words(headings[0])[-1].isdigit())
    if any(names.MEASURE.within(heading) for heading in headings) and not all(re.search(r"\d{3}", h) for h in headings):
        return False
    if all(
        cell_kind(heading) == "number" or re.fullmatch(r"[A-Z]{1,4}[-_ ]?\d[-\w]*|[A-Z]", heading)
        for heading in headings
    ):
        return True if len(set(stems)) == 1 and all(re.search(r"\d{3}|-\d", h) for h in headings) else None
    return None if len(set(stems)) == 1 or all(re.search(r"\d", heading) for heading in headings) else False


def split_tags(tags: Sequence[str]) -> list[tuple[str, str]] | None:
    """Tags such as "P-101.vibration" as unit and signal, if several units then share their signals."""
    if len(tags) > 1 and are_unit_names(tags):
        return [(tag, VALUE) for tag in tags]
    cuts = [[match.span() for match in _TAG_PARTS.finditer(tag)] for tag in tags]
    options = []
    for place in range(min(map(len, cuts))):
        split = [(tag[: spans[place][0]], tag[spans[place][1] :]) for tag, spans in zip(tags, cuts, strict=True)]
        units, signals = ({part[side] for part in split} for side in (0, 1))
        is_grid = len(tags) >= 0.7 * len(units) * len(signals) and not any(map(str.isdigit, signals))
        if len(units) > 1 and is_grid and (len(signals) > 1 or are_unit_names(sorted(units)) is not False):
            options.append((len(units) + len(signals), place, split))
    return min(options)[2] if options else None


def units_and_signals(columns: Sequence[Column]) -> list[tuple[str, str]] | None:
    """Each column's unit and signal, where headings such as "P-101.vibration", or titles above them, give both."""
    titles: list[str] = []
    for column in columns:  # A merged cell has its text above its first column only.
        titles.append(column.title or "".join(titles[-1:]))
    titled = [(title, column.heading) for title, column in zip(titles, columns, strict=True)]
    headings = [column.heading for column in columns]
    options = [titled, [pair[::-1] for pair in titled]] if all(titles) and len(set(headings)) < len(headings) else []
    cuts = [[match.span() for match in _TAG_PARTS.finditer(heading)] for heading in headings]
    for place in range(min(map(len, cuts), default=0)):
        for at in (place, -1 - place):
            split = [(name[: spans[at][0]], name[spans[at][1] :]) for name, spans in zip(headings, cuts, strict=True)]
            options += [split, [pair[::-1] for pair in split]]
    grids = [pairs for pairs in options if _is_grid(pairs, loosely_named=pairs is titled)]
    found = min(grids, key=lambda pairs: len({unit for unit, _ in pairs}), default=None)
    return found and [(unit.strip(" -:"), signal.strip(" -:")) for unit, signal in found]


def _is_grid(pairs: Sequence[tuple[str, str]], loosely_named: bool) -> bool:
    units, signals = (sorted({pair[side] for pair in pairs}) for side in (0, 1))
    if min(len(units), len(signals)) < 2 or not len(pairs) == len(set(pairs)) >= 0.7 * len(units) * len(signals):
        return False
    if any(name[:1].isdigit() or names.ASSET.cover(name) for name in signals) or all(map(names.SUMMARY.cover, signals)):
        return False
    if any(map(names.MEASURE.within, units)) and not all(re.search(r"\d{3}", unit) for unit in units):
        return False
    coded = len(units) > 2 and all(re.search(r"\b[A-Z]{1,4}[-_ ]?\d+[A-Z]?$", unit) for unit in units)
    return bool(loosely_named or coded or (are_unit_names(units) and all(re.search(r"\d|\b[A-Z]$", u) for u in units)))
