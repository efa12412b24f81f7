"""`Manifest`: all that users put into a fleet besides its readings, as the JSON that goes with an export."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from prognostics.ingest import ReadOptions, Records, exports, to_dates
from prognostics.ingest.exports import ENDING, PARQUET_KEY, guarded, name_beside
from prognostics.ingest.stated import UNTIMED, fact_table
from prognostics.store import Db, fleets, notes, readings
from prognostics.store.fleets import FleetInfo
from prognostics.workflows.analysing.settings import Settings

__all__ = ["ENDING", "PARQUET_KEY", "Manifest", "guarded", "name_beside"]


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
    marks: dict[str, Any] = field(default_factory=dict)
    """As `exports.packed_marks` gives them."""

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
        return exports.headings(self.signals + self.conditions, for_spreadsheet)

    def to_json(self) -> str:
        times = self.events["time"].to_numpy()
        events = self.events.assign(time=np.datetime_as_string(to_dates(times)) if self.calendar else times)
        body = {
            "fleet_prognostics_export": exports.VERSION,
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
            "marks": self.marks,
        }
        return json.dumps(body, indent=1, ensure_ascii=False)

    @classmethod
    def from_json(cls, content: bytes, name: str) -> Manifest:
        return cls.from_body(*exports.read_manifest(content, name), name)

    @classmethod
    def from_body(cls, body: dict[str, Any], records: Records, name: str) -> Manifest:
        """`records` are those that were read by this manifest."""
        # These load SciPy and numba, which writing an export does without.
        from prognostics.decisions.preferences import check_preferences
        from prognostics.decisions.worklist import Policy

        with exports.checking(name):
            preferences, services = dict(body["preferences"]), body["services"]
            Policy(preferences.get("horizon", 1), preferences.get("risk_percent", 10) / 100)
            check_preferences(preferences)
            keys = ("unit", "written_at", "author", "text")
            written = [exports.texts_in(note[key] for key in keys) for note in body["notes"]]
            return cls(
                *(records.signals, records.conditions, records.time_unit, records.calendar, bool(body["simulated"])),
                mapping=ReadOptions.from_dict(body["reading"]),
                settings=Settings.from_dict(body["settings"]).checked(),
                preferences=preferences,
                events=records.events,
                notes=[(unit, pd.Timestamp.fromisoformat(time), author, text) for unit, time, author, text in written],
                services=dict(zip(services, exports.finite(list(services.values())).tolist(), strict=True)),
                facts=records.facts,
                marks=body.get("marks", {}),
            )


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
