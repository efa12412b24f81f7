"""Putting a question about the files to someone at a terminal."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from prognostics.cli.output import tell
from prognostics.errors import DataError

if TYPE_CHECKING:
    from prognostics.ingest import Question

_LETTERS = {"f": "failed", "r": "replaced", "n": "nothing"}


def is_possible() -> bool:
    return sys.stdin is not None and sys.stdin.isatty() and sys.stderr.isatty()


def ask(question: Question) -> tuple[str, str]:
    """The option and the value that answer it."""
    from prognostics.ingest.notes import counted, flag
    from prognostics.ingest.recipe import code_words

    tell(question.text)
    if question.counts:
        tell("For each, type f for a failure, r for a planned replacement, or n if it ends no life.")
        meanings = {
            code: _choose(f'  "{code}" ({counted(rows, "row")}): ', _LETTERS, question)
            for code, rows in question.counts.items()
        }
        option, value = question.option, code_words(question.column, meanings)
    else:
        numbered = {str(number): choice for number, choice in enumerate(question.choices, 1)}
        tell(*(f"  {number}. {question.meaning(choice)}" for number, choice in numbered.items()))
        option, value = question.answer(_choose(f"Which, from 1 to {len(numbered)}? ", numbered, question))
    tell(f'To skip this question, add {flag(option)} "{value}".')
    return option, value


def _choose(prompt: str, replies: dict[str, str], question: Question) -> str:
    while True:
        print(prompt, end="", file=sys.stderr, flush=True)
        if not (line := sys.stdin.readline()):
            raise DataError(str(question))
        if (reply := line.strip().lower()) in replies:
            return replies[reply]
