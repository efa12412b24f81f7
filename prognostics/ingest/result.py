"""What reading gives back: the records, the guesses behind them, and what the user should know."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from prognostics.errors import DataError
from prognostics.fleet import STATUSES, Fleet
from prognostics.ingest.lives.quality import Finding, check_quality
from prognostics.ingest.lives.splitting import to_fleet
from prognostics.ingest.options import Layout, ReadOptions, Role, flag
from prognostics.ingest.records import Records


@dataclass(frozen=True)
class Question:
    """Something that the files cannot settle. Until it is answered, they are read by its first choice."""

    option: str
    """The field of `ReadOptions` that answers it."""
    text: str
    choices: Mapping[str, str]
    """Each value of the option, and what it would mean."""

    def __str__(self) -> str:
        answers = ", or ".join(
            f'{flag(self.option)} "{value}" for {meaning}' for value, meaning in self.choices.items()
        )
        return f"{self.text} Give {answers} (in Python, {self.option}=)."


@dataclass(frozen=True)
class TableReport:
    """How one file or sheet was read."""

    name: str
    layout: Layout
    roles: Mapping[str, Role]
    preview: pd.DataFrame
    """The first rows, under the column names that `roles` uses."""


@dataclass(frozen=True)
class ReadResult:
    records: Records
    mapping: ReadOptions
    """The user's overrides and the guesses worth keeping. Pass it as `remembered` when reading the next upload."""
    tables: tuple[TableReport, ...]
    ignored: Mapping[str, str]
    """Each column that is neither unit, time, signal, condition nor a fact of the lives, with the reason."""
    warnings: tuple[str, ...]
    questions: tuple[Question, ...]
    status_known: bool
    """Whether the files themselves say what became of the units."""
    datasets: tuple[str, ...] = ()
    """The sets in an archive that holds several fleets. `mapping.dataset` is the one that was read."""

    def settled(self) -> ReadResult:
        """This result, or an error that names the option to set if a question is open."""
        if self.questions:
            raise DataError("\n".join(map(str, self.questions)))
        return self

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
            "events": len(records.events),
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
            "questions": [asdict(question) for question in self.questions],
            "quality": [asdict(finding) for finding in self.quality],
        }
