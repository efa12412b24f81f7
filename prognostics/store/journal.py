"""The list of a fleet's changes. Making and undoing them is in `changes`, which takes pandas."""

import json
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from prognostics.store.database import Db
from prognostics.store.fleets import FleetInfo

Kind = Literal["import", "outcome"]

UNDO_REACH = 60
"""What an import replaced is kept until so many later imports stand."""

REACH = (
    f"The latest {UNDO_REACH} imports can be undone, newest first. "
    "Beyond those, an import that replaced values or blanks is final, and so is the change that brought them."
)


@dataclass(frozen=True)
class Change:
    id: int
    kind: Kind
    source: str
    author: str
    made_at: datetime
    counts: dict[str, int]
    undone_at: datetime | None
    settled: bool = False
    """It stands for good, as it is beyond the reach of undo."""

    @property
    def label(self) -> str:
        return self.kind + (", undone" if self.undone_at else ", final" if self.settled else "")


def listed(db: Db, fleet: FleetInfo) -> list[Change]:
    """The latest first."""
    query = """SELECT id, kind, source, author, made_at, counts, undone_at, settled
        FROM changes WHERE fleet = ? ORDER BY id DESC"""
    rows = db.execute(query, [fleet.id]).fetchall()
    return [
        Change(id, kind, source, by, at, json.loads(counts), *fate) for id, kind, source, by, at, counts, *fate in rows
    ]
