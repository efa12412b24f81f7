"""The record of a fleet's analyses. What they found is in `results`, which takes pandas to read."""

import json
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from prognostics.store.database import Db, scalar


@dataclass(frozen=True)
class MethodRun:
    method: str
    key: str
    """Stands for the history, settings and version that the model came from."""
    error: str
    """Why the method could not run; empty if it did."""
    notes: tuple[str, ...]
    seconds: float


@dataclass(frozen=True)
class Analysis:
    id: int
    data_version: int
    settings: dict[str, Any]
    version: str
    history: dict[str, Any]
    """What the models learned from."""
    method: str
    """The method whose forecasts lead; empty until one has answered."""
    revision: int
    """Goes up whenever a result is added."""
    started_at: datetime
    finished_at: datetime | None
    runs: dict[str, MethodRun]

    @property
    def methods(self) -> list[str]:
        """The methods that ran."""
        return [name for name, run in self.runs.items() if not run.error]

    def forecast_key(self, method: str) -> str:
        return f"{self.id}/{method}"


def get(db: Db, analysis: int) -> Analysis:
    query = "SELECT * EXCLUDE (id, fleet) FROM analyses WHERE id = ?"
    data_version, settings, version, history, *rest = db.execute(query, [analysis]).fetchall()[0]
    query = "SELECT method, key, error, notes, seconds FROM method_runs WHERE analysis = ? ORDER BY rowid"
    runs = {
        method: MethodRun(method, key, error, tuple(json.loads(notes)), seconds)
        for method, key, error, notes, seconds in db.execute(query, [analysis]).fetchall()
    }
    return Analysis(analysis, data_version, json.loads(settings), version, json.loads(history), *rest, runs=runs)  # type: ignore[misc]


def shown(db: Db, fleet: int) -> Analysis | None:
    """The latest finished analysis. Only where there is none with forecasts does an unfinished one show."""
    found = scalar(
        db,
        """SELECT id FROM analyses WHERE fleet = ? AND (finished_at IS NOT NULL OR method != '')
        ORDER BY method != '' AND finished_at IS NOT NULL DESC, id DESC LIMIT 1""",
        fleet,
    )
    return None if found is None else get(db, found)
