"""`Manifest`: all that users put into a fleet besides its readings, as the JSON that goes with an export."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, get_args

import numpy as np
import pandas as pd

from prognostics.arrays import Floats
from prognostics.decisions.worklist import Policy
from prognostics.errors import DataError
from prognostics.fleet import SECONDS_PER
from prognostics.ingest import ReadOptions, event_table, to_dates, to_seconds
from prognostics.ingest.records import EventKind
from prognostics.ingest.stated import UNTIMED, FactKind, fact_table, join_facts
from prognostics.literal import spreadsheet_safe
from prognostics.store import Db, fleets, notes, readings
from prognostics.store.fleets import FleetInfo
from prognostics.workflows.analysing.settings import Settings

PARQUET_KEY = b"fleet-prognostics"
ENDING = ".fleet.json"

_VERSION = 2
_FACT_VALUES = ("time", "number", "text")


@dataclass(frozen=True)
class Manifest:
    signals: tuple[str, ...]
    conditions: tuple[str, ...]
    time_unit: str
    calendar: bool
    simulated: bool
    mapping: ReadOptions
    settings: Settings
    preferences: dict[str, Any]
    events: pd.DataFrame
    notes: list[tuple[str, pd.Timestamp, str, str]]
    """The asset, the time, the author and the text."""
    services: dict[str, float]
    facts: pd.DataFrame = field(default_factory=fact_table)

    @classmethod
    def of(cls, db: Db, fleet: FleetInfo) -> Manifest:
        return cls(
            *(tuple(fleet.signals), tuple(fleet.conditions), fleet.time_unit, fleet.calendar, fleet.simulated),
            mapping=ReadOptions.from_dict(fleet.mapping),
            settings=Settings.from_dict(fleet.settings),
            preferences=fleet.preferences,
            events=readings.events(db, fleet),
            notes=list(notes.of_fleet(db, fleet.id).itertuples(index=False)),
            services=notes.services(db, fleet.id).to_dict(),
            facts=readings.facts(db, fleet),
        )

    def restore(self, db: Db, fleet: FleetInfo) -> FleetInfo:
        """Gives a fleet that has just got the readings, events and facts all the rest."""
        assets, lives = readings.asset_ids(db, fleet), readings.lives(db, fleet)
        for asset, written_at, author, text in self.notes:
            if asset in assets:
                notes.add(db, fleet.id, assets[asset], text, author, written_at.to_pydatetime())
        for unit, age in self.services.items():
            if unit in lives.index:
                notes.plan_service(db, fleet.id, int(lives["asset"][unit]), float(lives["origin"][unit]), age)
        kept = {"simulated": self.simulated, "settings": self.settings.to_dict(), "preferences": self.preferences}
        return fleets.update(db, fleet.id, **kept)

    def header(self, for_spreadsheet: bool) -> list[str]:
        """The headings of the readings, each different from the others."""
        names = ["unit", "time"]
        for name in guarded(self.signals + self.conditions) if for_spreadsheet else self.signals + self.conditions:
            while name in names:
                name += "_"
            names.append(name)
        return names

    def to_json(self) -> str:
        times = self.events["time"].to_numpy()
        events = self.events.assign(time=np.datetime_as_string(to_dates(times)) if self.calendar else times)
        body = {
            "fleet_prognostics_export": _VERSION,
            **{name: getattr(self, name) for name in ("signals", "conditions", "time_unit", "calendar", "simulated")},
            "reading": self.mapping.to_dict(),
            "settings": self.settings.to_dict(),
            "preferences": self.preferences,
            "services": self.services,
            "notes": [
                {"unit": asset, "written_at": written_at.isoformat(), "author": author, "text": text}
                for asset, written_at, author, text in self.notes
            ],
            "events": events.to_dict("records"),
            "facts": [_written(rows, self.calendar) for _, rows in self.facts.groupby(["kind", "name"])],
        }
        return json.dumps(body, indent=1, ensure_ascii=False)

    @classmethod
    def from_json(cls, content: bytes, name: str) -> Manifest:
        try:
            body = json.loads(content)
            if body["fleet_prognostics_export"] > _VERSION:
                raise DataError(f"{name} was exported by a later release. Upgrade fleet-prognostics.")
            json.dumps(body, ensure_ascii=False).encode()  # Half a surrogate pair is JSON, but is not text.
            return cls._from_dict(body)
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
            raise DataError(
                f"{name} describes an export, and is damaged ({type(error).__name__}: {error}). Export it again."
            ) from error

    @classmethod
    def _from_dict(cls, body: dict[str, Any]) -> Manifest:
        signals, conditions, calendar = _texts(body["signals"]), _texts(body["conditions"]), bool(body["calendar"])
        (time_unit,), preferences = _texts([body["time_unit"]]), dict(body["preferences"])
        if len({*signals, *conditions}) < len(signals + conditions) or (calendar and time_unit not in SECONDS_PER):
            raise ValueError("a column is named twice, or the time unit is unknown")
        Policy(preferences.get("horizon", 1), preferences.get("risk_percent", 10) / 100)
        written = [_texts(note[key] for key in ("unit", "written_at", "author", "text")) for note in body["notes"]]
        return cls(
            *(signals, conditions, time_unit, calendar, bool(body["simulated"])),
            mapping=ReadOptions.from_dict(body["reading"]),
            settings=Settings.from_dict(body["settings"]).checked(),
            preferences=preferences,
            events=_events(body["events"], calendar),
            notes=[(unit, pd.Timestamp.fromisoformat(time), author, text) for unit, time, author, text in written],
            services=dict(zip(body["services"], _finite(list(body["services"].values())).tolist(), strict=True)),
            facts=join_facts(_facts(group, calendar) for group in body.get("facts", ())),
        )


def name_beside(readings_file: str) -> str:
    return PurePath(readings_file).stem + ENDING


def guarded(texts: Iterable[str]) -> list[str]:
    """Text that no spreadsheet will run. Taking off one leading apostrophe, if there is one, gives it back."""
    marked = pd.DataFrame({"text": ["'" * text.startswith("'") + text for text in texts]}, dtype=str)
    return list(spreadsheet_safe(marked)["text"])


def _events(rows: list[dict[str, Any]], calendar: bool) -> pd.DataFrame:
    units, kinds, components = (list(_texts(row[key] for row in rows)) for key in ("unit", "kind", "component"))
    if unknown := set(kinds) - set(get_args(EventKind)):
        raise ValueError(f'no event is of the kind "{min(unknown)}"')
    times = [row["time"] for row in rows]
    return event_table(units, _finite(to_seconds(times) if calendar else times), kinds, components)


def _written(facts: pd.DataFrame, calendar: bool) -> dict[str, Any]:
    """The statements of one kind and name, a list per column. A column with nothing in it is left out."""
    timed = (facts["time"] != UNTIMED).to_numpy()
    times = facts["time"].where(timed, 0.0).to_numpy()
    columns = {
        "time": (np.datetime_as_string(to_dates(times)) if calendar else times, timed),
        "number": (facts["number"], facts["number"].notna()),
        "text": (facts["text"], facts["text"] != ""),
    }
    lists = {
        name: np.where(filled, np.asarray(values, dtype=object), np.array(None)).tolist()
        for name, (values, filled) in columns.items()
        if filled.any()
    }
    return {"kind": facts["kind"].iloc[0], "name": facts["name"].iloc[0], "unit": facts["unit"].tolist(), **lists}


def _facts(group: dict[str, Any], calendar: bool) -> pd.DataFrame:
    (kind, name), units = _texts([group["kind"], group["name"]]), _texts(group["unit"])
    if kind not in get_args(FactKind):
        raise ValueError(f'no fact is of the kind "{kind}"')
    times, numbers, texts = (group.get(key, [None] * len(units)) for key in _FACT_VALUES)
    times, numbers = to_seconds(times) if calendar else np.array(times, dtype=float), np.array(numbers, dtype=float)
    if np.isinf([times, numbers]).any():
        raise ValueError("a number is infinite")
    words = list(_texts(text or "" for text in texts))
    return fact_table(units, kind, np.where(np.isnan(times), UNTIMED, times), name=name, number=numbers, text=words)


def _texts(values: Iterable[Any]) -> tuple[str, ...]:
    found = tuple(values)
    if not all(isinstance(value, str) for value in found):
        raise TypeError("a name is not text")
    return found


def _finite(values: Any) -> Floats:
    if not np.isfinite(numbers := np.asarray(values, dtype=np.float64)).all():
        raise ValueError("a time is missing")
    return numbers
