"""What people record about a unit without changing its data: notes, and the age of its planned service."""

from datetime import datetime

import pandas as pd

from prognostics.store.database import Db, frame, new_id, now


def add(db: Db, fleet: int, asset: int, text: str, author: str, written_at: datetime | None = None) -> None:
    row = [new_id(db), fleet, asset, text, author, written_at or now()]
    db.execute("INSERT INTO notes VALUES (?, ?, ?, ?, ?, ?)", row)


def of_fleet(db: Db, fleet: int) -> pd.DataFrame:
    """The asset's name as `unit`, with `written_at`, `author` and `text`, the earliest first."""
    query = """SELECT name AS unit, written_at, author, text FROM notes
        JOIN assets ON assets.fleet = notes.fleet AND assets.id = asset WHERE notes.fleet = ? ORDER BY notes.id"""
    return frame(db, query, fleet)


def of_asset(db: Db, fleet: int, asset: int) -> pd.DataFrame:
    """`written_at`, `author` and `text`, the latest first."""
    query = "SELECT written_at, author, text FROM notes WHERE fleet = ? AND asset = ? ORDER BY id DESC"
    return frame(db, query, fleet, asset)


def plan_service(db: Db, fleet: int, asset: int, origin: float, age: float | None) -> None:
    """Sets the age at which a life is due for service; None clears it."""
    db.execute("DELETE FROM services WHERE fleet = ? AND asset = ? AND origin = ?", [fleet, asset, origin])
    if age is not None:
        db.execute("INSERT INTO services VALUES (?, ?, ?, ?)", [fleet, asset, origin, age])


def services(db: Db, fleet: int) -> pd.Series:
    """The planned age at service of the running units that have one."""
    query = """SELECT unit, services.age FROM services JOIN lives USING (fleet, asset, origin)
        WHERE fleet = ? AND status = 'running'"""
    return frame(db, query, fleet).set_index("unit")["age"]
