"""What reading gives back: the records, the guesses behind them, and what the user should know."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from prognostics.errors import DataError
from prognostics.fleet import STATUSES, Fleet
from prognostics.ingest.lives import to_fleet
from prognostics.ingest.lives.marks import all_events
from prognostics.ingest.lives.part import Part, TableReport
from prognostics.ingest.lives.quality import Finding, check_quality
from prognostics.ingest.notes import Question, counted
from prognostics.ingest.recipe import FACT_ROLES, KEY_ROLES, READING_LAYOUTS, Recipe, TableRecipe
from prognostics.ingest.records import Records
from prognostics.wording import age

_USES = {
    "status": "It says what became of the unit.",
    "failure": "It marks failures.",
    "tally": "It counts each unit's failures.",
    "replacement": "It marks replacements.",
    "countdown": "It counts down to failure, which gives the answer away.",
    "counter": "It is a meter or a counter. It is kept for the ages that it gives.",
    "start": "It says when the unit went into service.",
    "date": "It dates the readings, whose ages a meter gives.",
    "validity": "It marks the rows that do not count.",
    "ignore": "It was left out on request.",
}


class OpenQuestions(DataError):
    def __init__(self, questions: Sequence[Question]) -> None:
        super().__init__("\n".join(map(str, questions)))
        self.questions = tuple(questions)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.questions,)


@dataclass(frozen=True)
class ReadResult:
    records: Records
    mapping: Recipe
    """The `recipe`, with the user's edits and the roles that hold for any table: `remembered` for the next upload."""
    tables: tuple[TableReport, ...]
    ignored: Mapping[str, str]
    """Each column that is neither unit, time, signal, condition nor a fact of the lives, with the reason."""
    warnings: tuple[str, ...]
    questions: tuple[Question, ...]
    status_known: bool
    """Whether the files themselves say what became of the units."""
    datasets: tuple[str, ...] = ()
    """The sets in an archive that holds several fleets. `mapping.dataset` is the one that was read."""
    renamed: Mapping[str, str] = field(default_factory=dict)
    """The stored units whose ids gain a part, such as their site, with their new ids."""

    @property
    def recipe(self) -> Recipe:
        """All of how the files were read. Reading by it gives the same fleet."""
        return self.mapping.for_saving()

    def settled(self) -> ReadResult:
        """This result, or an error that names the option to set if a question is open."""
        if self.questions:
            raise OpenQuestions(self.questions)
        return self

    def gist(self, with_ages: bool = False) -> str:
        """Such as "5 assets, 104 failures"."""
        records, kinds = self.records, all_events(self.records)["kind"]
        counts = {"reading": len(records.times) * with_ages, "replacement": int((kinds == "replaced").sum())}
        parts = [counted(len(records.units), "asset"), counted(int((kinds == "failed").sum()), "failure")]
        parts += [counted(count, noun) for noun, count in counts.items() if count]
        if with_ages and len(records.times):
            parts.append(f"ages up to {age(self.fleet.ends.max())} {records.time_unit}")
        return ", ".join(parts)

    @cached_property
    def fleet(self) -> Fleet:
        return to_fleet(self.records, self.mapping.component)

    @cached_property
    def quality(self) -> tuple[Finding, ...]:
        return check_quality(self.records)

    def to_dict(self) -> dict[str, Any]:
        """The whole report, ready for JSON. `units` and `rows` are counted before events split units into lives."""
        records = self.records
        try:
            statuses, late = self.fleet.status, int((self.fleet.entries > 0).sum())
            modes = Counter(filter(None, self.fleet.modes))
        except DataError:  # A log alone may give no unit an age, and still be worth adding to a stored fleet.
            statuses, late, modes = (), 0, Counter()
        return {
            "units": len(records.units),
            "rows": len(records.times),
            "signals": list(records.signals),
            "conditions": list(records.conditions),
            "time_unit": records.time_unit,
            "calendar": records.calendar,
            "events": len(all_events(records)),
            "components": list(records.components),
            "lives": {status: statuses.count(status) for status in STATUSES},
            "late_entries": late,
            "attributes": list(records.attribute_names),
            "modes": dict(modes.most_common()),
            "status_known": self.status_known,
            "tables": [
                {"name": table.name, "layout": table.layout, "roles": dict(table.roles)} for table in self.tables
            ],
            "datasets": list(self.datasets),
            "ignored": dict(self.ignored),
            "warnings": list(self.warnings),
            "questions": [question.to_dict() for question in self.questions],
            "quality": [asdict(finding) for finding in self.quality],
        }


def ignored_columns(read: Sequence[tuple[TableRecipe, Part]], records: Records) -> dict[str, str]:
    used = {*records.columns, *(name for recipe, _ in read for name in recipe.having(*KEY_ROLES, *FACT_ROLES))}
    found: dict[str, str] = {}
    for recipe, part in reversed(read):
        uses = _USES if recipe.layout in READING_LAYOUTS else {"ignore": _USES["ignore"]}
        roles = (
            part.report.roles
            if recipe.layout in ("tidy", "lifetimes", "events")
            else recipe.roles | dict(part.report.roles)
        )
        found |= {name: recipe.left_out.get(name, uses[role]) for name, role in roles.items() if role in uses}
    return {name: reason for name, reason in found.items() if name not in used}
