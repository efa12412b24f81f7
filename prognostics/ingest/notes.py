"""What there is to tell the user, and to ask them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Question:
    """Something that the files cannot settle. Until it is answered, they are read by its first choice."""

    option: str
    """The flag that answers it, as `Recipe.answered` takes it."""
    text: str
    choices: Mapping[str, str]
    """Each value of the option, and what it would mean."""
    column: str = ""
    others: Mapping[str, str] = field(default_factory=dict)
    """The choices that belong to another option, with that option."""
    counts: Mapping[str, int] = field(default_factory=dict)
    """Where it asks what a column's codes mean: the rows that have each."""
    likely: Mapping[str, str] = field(default_factory=dict)
    """What each of those codes seems to mean."""
    consequences: Mapping[str, str] = field(default_factory=dict)
    """What each choice would give, such as "5 assets, 104 failures"."""

    @property
    def key(self) -> str:
        return f"{self.option} {self.column}".strip()

    def answer(self, choice: str) -> tuple[str, str]:
        return self.others.get(choice, self.option), choice

    def meaning(self, choice: str) -> str:
        return self.choices[choice] + (f" ({self.consequences[choice]})" if choice in self.consequences else "")

    def to_dict(self) -> dict[str, Any]:
        """`answers` has the words to add to a command line for each choice."""
        return {
            **{name: getattr(self, name) for name in ("option", "text", "column")},
            **{name: dict(getattr(self, name)) for name in ("choices", "counts", "likely", "consequences")},
            "answers": [[flag(self.answer(choice)[0]), choice] for choice in self.choices],
        }

    def __str__(self) -> str:
        lines = (f'  {flag(self.answer(choice)[0])} "{choice}" for {self.meaning(choice)}' for choice in self.choices)
        return "\n".join(
            [f"{self.text} Give one of:", *lines, f"  (in Python, {_KEYWORDS.get(self.option, self.option)}=)"]
        )


_KEYWORDS = {"role": "roles", "code": "codes", "rename": "renames", "id": "ids"}


@dataclass
class Notes:
    warnings: list[str] = field(default_factory=list)
    questions: dict[str, Question] = field(default_factory=dict)
    date_orders: set[str] = field(default_factory=set)
    """The orders of day and month that dates have proved."""

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def ask(self, option: str, text: str, choices: Mapping[str, str], **more: Any) -> None:
        question = Question(option, text, choices, **more)
        self.questions.setdefault(question.key, question)

    def add(self, other: Notes) -> None:
        known = set(self.warnings)
        self.warnings += [text for text in other.warnings if text not in known]
        self.questions |= {key: asked for key, asked in other.questions.items() if key not in self.questions}
        self.date_orders |= other.date_orders


def flag(option: str) -> str:
    """An option's name on the command line."""
    return "--" + option.replace("_", "-")


def loosely(name: str) -> str:
    return " ".join(name.casefold().replace("_", " ").split())


def listed(names: Iterable[object], at_most: int = 6) -> str:
    """Names for a message: quoted, and cut short if there are many."""
    quoted = [f'"{str(name)[:60]}"' for name in names]
    rest = len(quoted) - at_most
    return ", ".join(quoted[:at_most]) + (f" and {rest:,} more" if rest > 0 else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
