"""Numbers as people write them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from prognostics.arrays import Floats
from prognostics.ingest.vocabulary import MISSING, TRUTH

_SPACES = " '’\u00a0\u202f\u2009"
_SUFFIX = (
    r"\s?(?:%|°[CF]?)|\s(?:[mkMµμ]?(?:m|g|s|A|V|W|N|Pa|Hz|Ah|Nm|bar)(?:/s)?|[hK]|hrs?|hours|days|cycles|rpm|psi|dB|in)"
)
_TOLERANCE = r" ?(?:±|\+/-) ?[0-9.,]+"
_NUMBER = re.compile(
    rf"[-+−–(]?[$€£]?(?:\d{{1,3}}(?:[,.{_SPACES}]\d{{2,3}})*[,.{_SPACES}]\d{{3}}(?:[.,]\d*)?|\d+[.,]?\d*|[.,]\d+)"
    rf"(?:[eEdD][-+]?\d+)?[-)]?(?:{_TOLERANCE})?(?:{_SUFFIX})?"
)
_PLAIN = r"^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$"
_EITHER = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ",": r"^[-+]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?$",
    ".": r"^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$",
}
_MISSING = pa.array(sorted(MISSING))


@dataclass(frozen=True)
class Numbers:
    values: Floats
    """NaN where the cell is blank, marked as missing, or not a number."""
    marked: int = 0
    """Cells such as "NA"."""
    unread: int = 0
    """Other cells that are not numbers."""
    first_row: int = 0
    example: str = ""
    """The first cell that is not a number, or failing that the first marked one. It stands in `first_row`."""

    @classmethod
    def joined(cls, parts: Sequence[Numbers]) -> Numbers:
        telling = max(range(len(parts)), key=lambda part: (parts[part].unread > 0, parts[part].marked > 0))
        return cls(
            np.concatenate([part.values for part in parts]),
            sum(part.marked for part in parts),
            sum(part.unread for part in parts),
            sum(len(part.values) for part in parts[:telling]) + parts[telling].first_row,
            parts[telling].example,
        )


def is_number(cell: str) -> bool:
    return len(cell) < 80 and bool(_NUMBER.fullmatch(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that these cells prove, if any do: "1,5" and "1.234,5" prove a comma, and "1,234" proves nothing."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        cell = re.sub(_TOLERANCE, "", cell)
        if ("." in cell or "," in cell) and is_number(cell) and not is_ambiguous(cell):
            last = max(".,", key=cell.rfind)
            votes[last if cell.count(last) == 1 else ".,".replace(last, "")] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def is_ambiguous(cell: str) -> bool:
    return bool(_EITHER.fullmatch(re.sub(f"({_SUFFIX})$", "", cell) if not cell[-1:].isdigit() else cell))


def parse_numbers(cells: pa.Array, decimal: str = ".") -> Numbers:
    """`decimal` settles cells like "1,234". Cells that can only mean one thing are read whatever it is."""
    if decimal == "." or not pc.any(pc.match_substring(cells, ".")).as_py():
        try:
            values = _floats(cells if decimal == "." else pc.replace_substring(cells, ",", "."))
            if np.isfinite(values).all():
                return Numbers(values)
        except pa.ArrowInvalid:
            pass
    cells = pc.utf8_trim_whitespace(cells)
    plain = _mask(pc.match_substring_regex(cells, _PLAIN))
    if decimal == ",":
        plain &= ~_mask(pc.match_substring(cells, "."))
    values = np.full(len(cells), np.nan)
    values[plain] = _floats(cells.filter(plain))
    rows = np.flatnonzero(~plain & _mask(pc.not_equal(cells, "")))
    odd = cells.take(rows).dictionary_encode()
    codes = odd.indices.to_numpy()
    values[rows] = _spelled_out(odd.dictionary, decimal)[codes]
    values[np.isinf(values)] = np.nan
    is_marked = _mask(pc.is_in(pc.utf8_lower(odd.dictionary), _MISSING))[codes]
    marked, unread = rows[is_marked], rows[np.isnan(values[rows]) & ~is_marked]
    first = int(next(iter([*unread[:1], *marked[:1]]), -1))
    return Numbers(values, len(marked), len(unread), max(first, 0), cells[first].as_py() if first >= 0 else "")


def _spelled_out(cells: pa.Array, decimal: str) -> Floats:
    truth = pc.index_in(pc.utf8_lower(cells), pa.array(list(TRUTH))).fill_null(-1).to_numpy()
    cells = pc.utf8_trim(pc.utf8_normalize(cells, "NFKC"), "\"'= ")
    # One unit of measure throughout is decoration. With several, dropping them would mix scales.
    suffixes = pc.extract_regex(cells, f"[0-9](?P<suffix>{_SUFFIX})$").drop_null().flatten()[0]
    if len(pc.unique(pc.utf8_trim_whitespace(suffixes))) == 1:
        cells = pc.replace_substring_regex(cells, f"([0-9])({_SUFFIX})$", r"\1")
    for pattern, replacement in (
        (f"{_TOLERANCE}$", ""),
        (r"^[−–]|^\((.*)\)$", r"-\1"),
        (r"^([0-9.,]+)-$", r"-\1"),
        (r"^(-?)[$€£] ?", r"\1"),
        (f"[{_SPACES}]([0-9]{{3}})", r"\1"),
        (r"([0-9])[dD]([-+][0-9]+)$", r"\1e\2"),
    ):
        cells = pc.replace_substring_regex(cells, pattern, replacement)
    for mark, pattern in _GROUPED.items():
        grouped = pc.match_substring_regex(cells, pattern)
        if mark == decimal:
            grouped = pc.and_(grouped, pc.match_substring_regex(cells, "[.,].*[.,]"))
        cells = pc.if_else(grouped, pc.replace_substring(cells, mark, ""), cells)
    cells = pc.replace_substring(cells, ",", ".")
    values = _floats(pc.if_else(pc.match_substring_regex(cells, _PLAIN), cells, "nan"))
    return np.where(truth >= 0, np.array(list(TRUTH.values()))[truth], values)


def _floats(cells: pa.Array) -> Floats:
    return np.asarray(pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False))


def _mask(flags: pa.Array) -> np.typing.NDArray[np.bool_]:
    return np.array(flags.to_numpy(zero_copy_only=False))
