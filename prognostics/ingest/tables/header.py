"""Finds the header among a table's first rows: below any titles, above any units row."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from prognostics.ingest import vocabulary
from prognostics.ingest.tables.table import Kind, cell_kind, clean, common_kind

Row = Sequence[str]
_TYPED = ("number", "date", "duration")
_TRUSTED_COLUMNS = 60
_SHORT_PREAMBLE = 8
_MOST_READINGS_ABOVE = 50
_ARFF_COLUMN = re.compile(r"""@attribute\s+(['"]?)(.+?)\1\s""", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    first_row: int
    """Where the data begins."""
    kinds: list[Kind]
    """What each column holds."""
    names: list[str] = field(default_factory=list)
    """Empty if there is no header."""
    titles: Row = ()
    measures: Row = ()

    def is_note(self, row: Row) -> bool:
        """Whether a row is prose, with nothing that belongs in the columns of numbers and dates."""
        typed = [position for position, kind in enumerate(self.kinds) if kind in _TYPED]
        if not typed or any(
            cell_kind(row[position]) == self.kinds[position] for position in typed if position < len(row)
        ):
            return False
        return any(row)


def find_header(rows: Sequence[Row], given: int | None = None) -> Header:
    """`rows` are cleaned cells. `given` is the header's row counted from 1, or 0 for none."""
    filled = [index for index, row in enumerate(rows) if any(row) and index >= (given or 0)]
    kinds = _column_kinds([rows[index] for index in filled])
    data = [index for index in filled if _is_data(rows[index], kinds)]
    if given is not None:
        first = filled[0] if filled else len(rows)
        if given and filled and first not in data and _is_units_row(rows[first]):
            return Header(first + 1, kinds, _names(rows[given - 1]), (), rows[first])
        return Header(first, kinds, _names(rows[given - 1]) if 0 < given <= len(rows) else [])
    if declared := [match[2] for row in rows if row and (match := _ARFF_COLUMN.match(" ".join(row)))]:
        begins = next((at + 1 for at, row in enumerate(rows) if "".join(row).casefold() == "@data"), None)
        if begins is not None:
            return Header(begins, _column_kinds([row for row in rows[begins:] if any(row)]), declared)
    if not data:
        return Header(filled[0] + 1, kinds, _names(rows[filled[0]])) if filled else Header(len(rows), kinds)

    first = _first_data_row(rows, filled, data, kinds)
    above = [index for index in filled if index < first]
    width = sum(kind != "empty" for kind in kinds)
    # Rows with one value, such as an interval's only bound, are data if they come straight after the header.
    named = [index for index in above if _count(rows[index]) != 1 or _fits(rows[index], kinds) < 1]
    if named and named[-1] != above[-1] and _count(rows[named[-1]]) >= width and not _fits(rows[named[-1]], kinds):
        first, above = above[above.index(named[-1]) + 1], above[: above.index(named[-1]) + 1]
    is_first = all(_count(rows[index]) < max(2, width / 2) for index in above)
    if _heads_columns(rows[first], [rows[index] for index in data if index > first], kinds, is_first):
        if len(rows) > first + 1 and _names_the_side(rows[first + 1]):
            return Header(first + 2, kinds, _names([rows[first + 1][0], *rows[first][1:]]))
        return Header(first + 1, kinds, _names(rows[first]))
    # A damaged first reading is still a reading.
    while len(above) > 1 and _count(rows[above[-2]]) > width / 2 and _resembles(rows[above[-1]], rows[first:], kinds):
        first = above.pop()
    candidates = [
        index
        for index in above
        if _count(rows[index]) >= min(width, max(2, width / 2)) or _lacks_one(rows[index], width)
    ]
    candidates = [index for index in candidates if any(character.isalnum() for character in "".join(rows[index]))]
    if not candidates:
        return Header(first, kinds)
    names = candidates[-1]
    for index in reversed(candidates[-4:-1]):
        fuller = _count(rows[index]) - _count(rows[names])
        if index >= names - 2 and fuller >= 0 and _is_units_row(rows[names]) and len(rows[index]) >= width - 1:
            names = index
    measures = next((rows[index] for index in above if index > names and _is_units_row(rows[index])), ())
    heads = [rows[names + 1][0], *rows[names][1:]] if names + 1 < first and _names_the_side(rows[names + 1]) else None
    return Header(first, kinds, _names(heads or rows[names]), rows[names - 1] if names else (), measures)


def long_preamble(rows: Iterable[Row], last_rows: Sequence[Row]) -> int | None:
    """How many rows precede the header of the table that `last_rows` belong to.

    0 if `find_header` can see past them. None if there is no such header, or if many rows above it are readings.
    """
    last_rows = [[clean(cell) for cell in row] for row in last_rows]
    kinds = _column_kinds(last_rows)
    width = sum(kind != "empty" for kind in kinds)
    if width < 2 or set(kinds).isdisjoint(_TYPED):
        return None
    heads: list[int] = []
    readings = 0
    for index, cells in enumerate(rows):
        row = [clean(cell) for cell in cells]
        if _is_data(row, kinds) and (near := [head for head in heads[-3:] if head >= index - 4]):
            return 0 if near[0] <= _SHORT_PREAMBLE else near[0] if readings < near[0] / 2 else None
        if _may_be_reading(row):
            readings += 1
            if readings > _MOST_READINGS_ABOVE:
                break
        elif sum(cell_kind(cell) == "text" for cell in row) >= max(2, width - 1) and not _fits(row, kinds):
            heads.append(index)
    return None


def _may_be_reading(row: Row) -> bool:
    """Digits are counted too, as the row may have been split at the wrong character."""
    text, typed = "".join(row), sum(cell_kind(cell) in _TYPED for cell in row)
    return 2 * typed >= max(4, _count(row)) or sum(map(str.isdigit, text)) > sum(map(str.isalpha, text))


def _names_the_side(row: Row) -> bool:
    """Under a header of several rows, pandas puts the name of the index in a row of its own."""
    is_alone = _count(row) == 1 and cell_kind(row[0]) == "text" and not any(map(str.isdigit, row[0]))
    return is_alone and not row[0].startswith(("(", "[")) and bool(re.search("cycle|time|date|hour", row[0].casefold()))


def _count(row: Row) -> int:
    return sum(map(bool, row))


def _lacks_one(row: Row, width: int) -> bool:
    """An index column has no name."""
    return len(row) >= width and not row[0] and _count(row) == width - 1


def _names(row: Row) -> list[str]:
    names = [unicodedata.normalize("NFC", " ".join(cell.split())) for cell in row]
    if names and names[0][:1] in ("#", "%") and names[0][1:].strip()[:1].isalpha():
        names[0] = names[0][1:].strip()
    return names


def _column_kinds(rows: Sequence[Row]) -> list[Kind]:
    if not rows:
        return []
    body = rows[len(rows) // 3 :] if len(rows) > 6 else rows[1:] or rows
    usual = Counter(map(_count, body)).most_common(1)[0][0]
    body = [row for row in body if _count(row) >= usual / 2]
    body = body[:: max(1, len(body) // 40)]
    return [
        common_kind([row[position] for row in body if position < len(row)]) for position in range(max(map(len, body)))
    ]


def _fits(row: Row, kinds: Sequence[Kind]) -> float:
    """Of the cells in columns of numbers and dates, the share that are such; 0 if there are none."""
    pairs = [(cell, kind) for cell, kind in zip(row[:_TRUSTED_COLUMNS], kinds, strict=False) if kind in _TYPED]
    matches = [
        cell_kind(cell) == kind or cell.casefold() in vocabulary.TRUTH
        for cell, kind in pairs
        if cell_kind(cell) != "empty"
    ]
    return sum(matches) / len(matches) if matches else 0.0


def _is_data(row: Row, kinds: Sequence[Kind]) -> bool:
    return _fits(row, kinds) > 0.75 and _count(row) >= min(2, sum(kind != "empty" for kind in kinds))


def _resembles(row: Row, below: Sequence[Row], kinds: Sequence[Kind]) -> bool:
    if _is_units_row(row) or _count(row) < 2 or any(map(vocabulary.time_name_score, row)):
        return False
    typed = [cell_kind(cell) for cell, kind in zip(row, kinds, strict=False) if kind in _TYPED]
    words = [place for place, kind in enumerate(kinds[: len(row)]) if kind == "text" and row[place]]
    shared = any(
        other[place : place + 1] == row[place : place + 1] for other in below if other != row for place in words
    )
    return shared or _fits(row, kinds) >= 0.5 or set(typed) == {"empty"}


def _first_data_row(rows: Sequence[Row], filled: list[int], data: list[int], kinds: Sequence[Kind]) -> int:
    """Lines such as "Rate, 10" above the header can pass for data, but are narrower than the header."""
    for index in filled[:60]:
        earlier = [rows[row] for row in data if row < index]
        later = [row for row in data if row > index]
        if (
            earlier
            and later
            and index not in data
            and rows[index] not in rows[:index]
            and _fits(rows[index], kinds) == 0
        ):
            narrower = _count(rows[index]) > max(map(_count, earlier))
            if _count(rows[index]) >= _count(rows[later[0]]) and (narrower or _starts_with_keys(earlier, rows[index])):
                return later[0]
    return data[0]


def _starts_with_keys(earlier: Sequence[Row], header: Row) -> bool:
    return any(map(vocabulary.time_name_score, header)) and all(row[0].endswith(":") for row in earlier)


def _is_units_row(row: Row) -> bool:
    cells = [cell for cell in row if cell]
    return sum(map(vocabulary.is_measure_unit, cells)) > len(cells) / 2


def _heads_columns(row: Row, below: Sequence[Row], kinds: Sequence[Kind], is_first: bool) -> bool:
    """Whether a row of numbers is a header: of unit ids, or of inspection times."""
    if not below or len(row) < 3:
        return False
    corner = row[0]
    if kinds[0] in _TYPED and (cell_kind(corner) == "text" or (is_first and not corner and all(r[0] for r in below))):
        return is_first or bool(vocabulary.time_name_score(corner) or vocabulary.unit_name_score(corner))
    if kinds[0] == "text" and is_first and (not corner or vocabulary.unit_name_score(corner)):
        return all(other[0] != corner for other in below) and _count(row) > 3
    positions = [position for position, cell in enumerate(row) if cell_kind(cell) == "number"][:_TRUSTED_COLUMNS]
    times = _floats(row, positions)
    steps = np.diff(times)
    if not is_first or len(positions) < 4 or not (steps > 0).all():
        return False
    rest = np.array([_floats(other, positions) for other in below])
    low, high = np.fmin.reduce(rest), np.fmax.reduce(rest)
    margin = np.fmax.reduce(high) - np.fmin.reduce(low)
    apart = np.mean((times > high + margin) | (times < low - margin)) > 0.5
    return bool((apart and len(below) > 1) or (len(steps) >= 4 and np.allclose(steps, steps[0])))


def _floats(row: Row, positions: Sequence[int]) -> np.typing.NDArray[np.float64]:
    values = np.full(len(positions), np.nan)
    for index, position in enumerate(positions):
        try:
            values[index] = float(row[position].replace(",", "."))
        except (ValueError, IndexError):
            continue
    return np.where(np.isfinite(values), values, np.nan)
