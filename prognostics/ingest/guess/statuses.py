"""What the codes in a column mean: statuses, flags and kinds of work."""

from __future__ import annotations

from collections.abc import Mapping
from unicodedata import normalize

import numpy as np

from prognostics.arrays import Bools, Ints
from prognostics.facts import Texts
from prognostics.ingest import vocabulary as names
from prognostics.ingest.guess.draft import Draft
from prognostics.ingest.notes import listed
from prognostics.ingest.recipe import ANY, code_words
from prognostics.ingest.tables.table import Column

MOST_CODES = 60
_VOUCHES = names.Terms("ok good normal")
_EITHER_WAY = names.Terms("cens censor")
"""Some programs write 1 under these for a failure, and others for a survivor."""
_SPELT_OUT, _OFFERED = 8, 5
_SAID = {"failed": "a failure", "replaced": "a planned replacement", "planned": "a planned replacement"}
_SAID |= {"suspended": "a removal", "described": "what its description says"}


def is_flag(column: Column) -> bool:
    """Whether the column holds only 0 and 1, or their words."""
    if column.kind != "number":
        return False
    return all(((part == 0) | (part == 1) | np.isnan(part)).all() for part in (column.values[:200], column.values))


def is_ticked(column: Column) -> bool:
    is_named = any(terms.cover(column.name) for terms in (names.FAILURE, names.SURVIVOR, names.RUNNING))
    return column.kind != "number" and is_named and {c.casefold() for c in column.labels[1]} <= {"", "x", "✓", "✔"}


def says_status(column: Column) -> bool:
    """Whether a column of words is about failures and repairs."""
    if column.kind != "text" or len(column.labels[1]) > 2_000:
        return False
    cells = [cell for cell in column.codes[1] if cell]
    kinds = [names.event_kind(cell) for cell in cells]
    named = names.KIND.within(column.name) or names.is_status_name(column.name) or column.name.casefold() == "condition"
    if is_ticked(column):
        return True
    if all(len(cell) == 1 for cell in cells):
        return all(kinds) and (named or {"F", "S"} <= {cell.upper() for cell in cells})
    if named:
        # "OK" on every row vouches for the readings, and says nothing about what became of the unit.
        running = all(kinds) and names.STATUS.within(column.name) and not any(map(_VOUCHES.cover, cells))
        return running or any(kind not in (None, "running") for kind in kinds)
    return all(kinds) and "failed" in kinds


def usual_meanings(column: Column) -> dict[str, str]:
    """What each code in the column means wherever it is used, or "" if that depends on the plant."""
    cells, name = [cell for cell in column.codes[1] if cell], column.name
    if is_ticked(column):
        ticked, blank = ("failed", "running") if names.FAILURE.cover(name) else ("running", "failed")
        return dict.fromkeys(cells, ticked) | {"": blank}
    if column.kind != "number" or column.numbers.unread:
        return {cell: names.event_kind(cell) or "" for cell in cells}
    meanings = ("running", "failed")
    if _EITHER_WAY.cover(" ".join(filter(str.isalpha, names.words(name)))):
        return dict.fromkeys(cells, "")
    if names.PLANNED.cover(name.casefold().removeprefix("is")):
        meanings = ("failed", "replaced")
    elif names.SUSPENDED.within(name):
        meanings = ("failed", "suspended")
    elif names.CENSORED.within(name) or names.RUNNING.cover(name.casefold().removeprefix("is_")):
        meanings = ("failed", "running")
    # R's survival package writes 1 and 2 for 0 and 1.
    known = dict(zip(("1", "2") if set(cells) == {"1", "2"} else ("0", "1"), meanings, strict=True))
    return known | {cell: "" for cell in cells if cell not in known}


def usual_kinds(column: Column, rows: Ints | slice) -> Texts:
    """The usual meaning of these rows' codes."""
    meanings, (codes, cells) = usual_meanings(column), column.codes
    return np.asarray(np.array([meanings.get(cell, "") for cell in cells], dtype=object)[codes[rows]])


def usually_failed(column: Column, rows: Ints | slice) -> Bools:
    meanings, (codes, cells) = usual_meanings(column), column.codes
    return np.asarray(np.array([meanings.get(cell) == "failed" for cell in cells])[codes[rows]])


def open_codes(draft: Draft, column: Column) -> list[str]:
    """Writes down what the user says of the column's codes, and gives those that nothing explains yet."""
    meanings, given = draft.recipe.codes.setdefault(column.name, {}), draft.known.codes_given(column.name)
    others, named = given.pop(ANY, None), {code.casefold() for code in given}
    for code in [code for code in meanings if code.casefold() in named]:
        del meanings[code]
    meanings |= given
    known = {code.casefold() for code in meanings}
    # Read by its own word, "Replacement." would escape what the user said of "replacement".
    plain = {_plainly(code): meaning for code, meaning in meanings.items() if code != ANY and _plainly(code)}
    for cell in column.codes[1] if plain else ():
        if cell.casefold() not in known and (meaning := plain.get(_plainly(cell))):
            meanings[cell] = meaning
            known.add(cell.casefold())
    unknown = [cell for cell in column.codes[1] if cell.casefold() not in known and not (cell and ANY in known)]
    if others:
        meanings |= dict.fromkeys(unknown, others)
    return [] if others else unknown


def _plainly(code: str) -> str:
    return normalize("NFKC", code).casefold().rstrip(".")


def ask_codes(draft: Draft, column: Column, text: str, likely: Mapping[str, str]) -> None:
    """Asks what these codes mean. Until there is an answer, they mean what is `likely`."""
    codes, cells = column.codes
    rows = dict(zip(cells, np.bincount(codes, minlength=len(cells)).tolist(), strict=True))
    counts = dict(sorted(((code, rows.get(code, 0)) for code in likely), key=lambda pair: -pair[1]))
    none = dict.fromkeys(counts, "nothing")
    options = [{code: "nothing" if likely[code] == "running" else likely[code] for code in counts}]
    options += [none | {code: "failed"} for code in list(counts)[:_OFFERED]]
    options += [dict.fromkeys(counts, "failed"), none, dict.fromkeys(counts, "replaced")]
    choices = {code_words(column.name, _briefly(meanings)): _in_words(meanings) for meanings in options}
    draft.notes.ask(
        "code", f"{draft.source.name}: {text}", choices, column=column.name, counts=counts, likely=options[0]
    )
    draft.recipe.codes.setdefault(column.name, {}).update(likely)


def note_direction(draft: Draft, column: Column) -> None:
    failed = [code for code, meaning in draft.recipe.codes[column.name].items() if meaning == "failed"]
    which = f" ({failed[0]} means failed)" if column.kind == "number" and len(failed) == 1 else ""
    is_plain = column.kind == "text" and names.STATUS.cover(column.name)
    if not (is_plain or draft.known.has_status) and f"code {column.name}" not in draft.notes.questions:
        draft.notes.warn(f'{draft.source.name}: "{column.name}" says what became of each unit{which}.')


def _briefly(meanings: Mapping[str, str]) -> Mapping[str, str]:
    if len(meanings) <= _SPELT_OUT:
        return meanings
    usual = max(meanings.values(), key=list(meanings.values()).count)
    return {code: meaning for code, meaning in meanings.items() if meaning != usual} | {ANY: usual}


def _in_words(meanings: Mapping[str, str]) -> str:
    by_word: dict[str, list[str]] = {}
    for code, meaning in meanings.items():
        by_word.setdefault(_SAID.get(meaning, ""), []).append(code or "blank")
    said = [f"{listed(codes, 4)} as {word}" for word, codes in by_word.items() if word]
    return ", ".join(said) or "none of them ending a life"
