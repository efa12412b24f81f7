"""The list of fleets, and what each one remembers."""

import json
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any

from prognostics.errors import OptionError
from prognostics.names import SECONDS_PER, STATUSES, natural_key
from prognostics.store.database import Db, new_id, now, scalar
from prognostics.store.schema import ANALYSIS_TABLES, FLEET_TABLES

LONGEST_NAME = 500

_AS_JSON = ("columns", "signals", "conditions", "mapping", "settings", "preferences", "marks")


@dataclass(frozen=True)
class FleetInfo:
    id: int
    name: str
    created_at: datetime
    simulated: bool
    data_version: int
    """Goes up with every change to the readings, events or facts."""
    time_unit: str
    calendar: bool
    columns: list[str]
    signals: list[str]
    conditions: list[str]
    mapping: dict[str, Any]
    """The recipe by which its files are read."""
    settings: dict[str, Any]
    preferences: dict[str, Any]
    marks: list[str] = field(default_factory=list)
    """Every mark that its readings ever had."""

    @property
    def scale(self) -> float:
        """Clock time per unit of age."""
        return SECONDS_PER[self.time_unit] if self.calendar else 1.0

    @property
    def has_dates(self) -> bool:
        """As its clock, or beside the meter that gives its ages."""
        return self.calendar or "date" in self.marks

    @property
    def date_column(self) -> str:
        """Of the `readings_table`, if it `has_dates`."""
        return "time" if self.calendar else f"m{self.marks.index('date')}"

    @property
    def readings_table(self) -> str:
        return f"readings_{self.id:d}"


_FIELDS = tuple(item.name for item in fields(FleetInfo))


def listed(db: Db) -> list[FleetInfo]:
    rows = db.execute(f"SELECT {', '.join(_FIELDS)} FROM fleets").fetchall()
    found = [
        FleetInfo(*(json.loads(value) if name in _AS_JSON else value for name, value in zip(_FIELDS, row, strict=True)))
        for row in rows
    ]
    return sorted(found, key=lambda fleet: natural_key(fleet.name))


def find(db: Db, name: str) -> FleetInfo | None:
    return next((fleet for fleet in listed(db) if fleet.name == name.strip()), None)


def get(db: Db, which: str | int) -> FleetInfo:
    """The fleet with this name or id."""
    known = listed(db)
    for fleet in known:
        if fleet.id == which or (isinstance(which, str) and fleet.name == which.strip()):
            return fleet
    if isinstance(which, int):
        raise OptionError("This fleet has been deleted. Choose another.")
    choices = f"Choose one of: {', '.join(fleet.name for fleet in known)}." if known else "Import its files first."
    raise OptionError(f'The store has no fleet "{which}". {choices}')


def sizes(db: Db, fleet: FleetInfo) -> tuple[dict[str, int], int]:
    """How many lives have each status, and how many readings they have in all."""
    query = "SELECT status, count(*), sum(readings) FROM lives WHERE fleet = ? GROUP BY status"
    rows = db.execute(query, [fleet.id]).fetchall()
    return dict.fromkeys(STATUSES, 0) | {status: count for status, count, _ in rows}, sum(row[2] for row in rows)


def create(db: Db, name: str, time_unit: str, calendar: bool, simulated: bool = False) -> FleetInfo:
    row = [new_id(db), _free_name(db, name), now(), simulated, 0, time_unit, calendar, *["[]"] * 3, *["{}"] * 3, "[]"]
    db.execute(f"INSERT INTO fleets ({', '.join(_FIELDS)}) VALUES ({', '.join('?' * len(row))})", row)
    fleet = get(db, name)
    db.execute(f"CREATE TABLE {fleet.readings_table} (asset INTEGER, time DOUBLE, added_in BIGINT, retired_in BIGINT)")
    return fleet


def update(db: Db, fleet: int, **changed: Any) -> FleetInfo:
    """Sets some of `FleetInfo`'s fields."""
    assignments = ", ".join(f"{name} = ?" for name in changed)
    values = [json.dumps(value) if name in _AS_JSON else value for name, value in changed.items()]
    db.execute(f"UPDATE fleets SET {assignments} WHERE id = ?", [*values, fleet])
    return get(db, fleet)


def rename(db: Db, fleet: FleetInfo, name: str) -> FleetInfo:
    return fleet if name.strip() == fleet.name else update(db, fleet.id, name=_free_name(db, name))


def delete(db: Db, fleet: FleetInfo) -> None:
    for table in ANALYSIS_TABLES:
        db.execute(f"DELETE FROM {table} WHERE analysis IN (SELECT id FROM analyses WHERE fleet = ?)", [fleet.id])
    for table in FLEET_TABLES:
        db.execute(f"DELETE FROM {table} WHERE fleet = ?", [fleet.id])
    db.execute(f"DROP TABLE {fleet.readings_table}")
    db.execute("DELETE FROM fleets WHERE id = ?", [fleet.id])


def _free_name(db: Db, name: str) -> str:
    name = name.strip()
    if not 0 < len(name) <= LONGEST_NAME or any(letter < " " or "\ud800" <= letter <= "\udfff" for letter in name):
        raise OptionError(f"A fleet's name is one line of 1 to {LONGEST_NAME} characters. Give another.")
    if scalar(db, "SELECT count(*) FROM fleets WHERE name = ?", name):
        raise OptionError(f'There is already a fleet named "{name}". Give another name.')
    return name
