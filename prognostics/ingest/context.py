"""What the stages share while reading: the options, and what there is to tell the user."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from prognostics.errors import DataError
from prognostics.ingest.options import ReadOptions
from prognostics.ingest.result import Question


class NoRows(DataError):
    def __init__(self, name: str) -> None:
        super().__init__(f"{name} has no rows of data. Give a table with at least one reading.")


@dataclass
class Context:
    options: ReadOptions = field(default_factory=ReadOptions)
    remembered: ReadOptions = field(default_factory=ReadOptions)
    """The fleet's last mapping. It settles what a file leaves open, and never overrules one."""
    warnings: list[str] = field(default_factory=list)
    questions: dict[str, Question] = field(default_factory=dict)
    ignored: dict[str, str] = field(default_factory=dict)
    date_orders: set[str] = field(default_factory=set)
    """The orders that dates have proved so far."""
    lives_listed: bool = False
    """Whether a table in the documented shape gives the lives, so that the readings hold only ages and signals."""

    _spellings: dict[str, str] = field(default_factory=dict)

    def spelling(self, name: str) -> str:
        """A column's name as it was first seen, whatever its case and spacing now."""
        return self._spellings.setdefault(loosely(name), name)

    def is_given(self, name: str) -> bool:
        """Whether the user gave this column a role, now or in an earlier import."""
        return loosely(name) in map(loosely, (*self.options.roles, *self.remembered.roles))

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def ask(self, option: str, text: str, choices: dict[str, str]) -> None:
        self.questions.setdefault(option, Question(option, text, choices))


def loosely(name: str) -> str:
    return " ".join(name.casefold().replace("_", " ").split())


def listed(names: Iterable[object], at_most: int = 6) -> str:
    """Names for a message: quoted, and cut short if there are many."""
    quoted = [f'"{str(name)[:60]}"' for name in names]
    rest = len(quoted) - at_most
    return ", ".join(quoted[:at_most]) + (f" and {rest:,} more" if rest > 0 else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
