"""All that a user has said about one upload, and the recipe that it comes to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import streamlit as st

from dashboard.parts.upload_words import PAIRS
from prognostics.ingest import Question, Recipe

_numbers = count()


@dataclass
class Asked:
    """A question stays on the page once answered, so that the answer can be changed."""

    question: Question
    after: tuple[int, ...] = ()
    """The questions that had an answer when this one came up, by number."""
    choice: str | None = None
    codes: dict[str, str] = field(default_factory=dict)
    """The meanings in a list of codes. The files are read by them even before they are confirmed."""
    is_answered: bool = False
    number: int = field(default_factory=lambda: next(_numbers))


@dataclass
class Choices:
    uploads: tuple[str, ...]
    chosen: dict[str, Any] = field(default_factory=dict)
    roles: dict[str, Any] = field(default_factory=dict)
    codes: dict[str, dict[str, str]] = field(default_factory=dict)
    """Corrections to codes that were not asked about."""
    asked: list[Asked] = field(default_factory=list)
    edits: int = 0

    @classmethod
    def of(cls, uploads: tuple[str, ...]) -> "Choices":
        kept: Choices | None = st.session_state.get("upload choices")
        if kept is None or kept.uploads != uploads:
            kept = st.session_state["upload choices"] = cls(uploads)
        return kept

    @property
    def open(self) -> int:
        return sum(not asked.is_answered for asked in self.asked)

    def recipe(self, saved: Recipe) -> Recipe:
        options = {option: value for option, value in self.chosen.items() if option not in PAIRS}
        recipe = Recipe(roles=dict(self.roles), codes=self.codes, **options).over(saved)
        for option in PAIRS:
            for line in filter(None, map(str.strip, self.chosen.get(option, "").splitlines())):
                recipe = recipe.answered(option, "=".join(part.strip() for part in line.rsplit("=", 1)))
        for asked in self.asked:
            if asked.codes:
                recipe = Recipe(codes={asked.question.column: asked.codes}).over(recipe)
            elif asked.choice is not None:
                recipe = recipe.answered(*asked.question.answer(asked.choice))
        return recipe

    def follow(self, questions: Sequence[Question]) -> None:
        """Takes up a reading's questions, and drops the untouched ones that it no longer asks."""
        # With no set chosen, all are imported, so that needs no answer.
        new = {(question.key, question.text): question for question in questions if question.option != "dataset"}
        kept = []
        for asked in self.asked:
            question = new.pop((asked.question.key, asked.question.text), None)
            if asked.codes or asked.is_answered:
                kept.append(asked)
                if question and question.counts.keys() - asked.codes.keys():
                    new[question.key, question.text] = question
            elif question:
                asked.question = question
                kept.append(asked)
        answered = tuple(asked.number for asked in kept if asked.codes or asked.is_answered)
        self.asked = kept + [Asked(question, answered) for question in new.values()]

    def answer(self, asked: Asked, choice: str) -> None:
        """Forgets the later answers that rested on another reading of this question."""
        if choice != (asked.choice or next(iter(asked.question.choices))):
            later = self.asked[self.asked.index(asked) + 1 :]
            moot = [one for one in later if asked.number in one.after or asked.question.option == "layout"]
            self.asked = [one for one in self.asked if one not in moot]
        asked.choice, asked.is_answered = choice, True

    def give_roles(self, roles: Mapping[str, str]) -> None:
        for column, role in roles.items():
            if role in ("unit", "time", "tag"):  # The column that had this role is guessed afresh.
                self.roles = {name: other for name, other in self.roles.items() if other != role}
            self.roles[column] = role
            self.codes.pop(column, None)
            self.asked = [one for one in self.asked if column != one.question.column and role != one.question.option]
        self.edits += 1

    def reset(self) -> None:
        self.chosen, self.roles, self.codes, self.asked, self.edits = {}, {}, {}, [], self.edits + 1

    def bound(self, option: str, blank: Any = None) -> dict[str, Any]:
        """Arguments that tie a widget to an option. Setting it takes the place of any answer about that option."""
        key = f"reading {option}"
        st.session_state[key] = self.chosen.get(option, blank)

        def keep() -> None:
            value = st.session_state[key]
            self.chosen[option] = blank if value is None else value
            if self.chosen[option] in (None, "") and option != "component":
                del self.chosen[option]
            self.asked = [asked for asked in self.asked if asked.question.option != option]

        return {"key": key, "on_change": keep}
