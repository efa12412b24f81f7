"""The simulated fleets that an empty store offers."""

from collections.abc import Callable
from dataclasses import dataclass, field

from prognostics.fleet import Fleet
from prognostics.ingest import Records
from prognostics.simulate.demo import BEARING_SIGNAL, BEARING_THRESHOLD, bearing_fleet, compressor_fleet, with_troubles
from prognostics.simulate.disks import disk_fleet
from prognostics.store import Db, Store, fleets, notes, readings
from prognostics.store.fleets import FleetInfo
from prognostics.workflows.analysing.settings import Settings
from prognostics.workflows.data.importing import add_records


@dataclass(frozen=True)
class Demo:
    name: str
    description: str
    simulate: Callable[[], Fleet]
    settings: Settings
    preferences: dict[str, float] = field(default_factory=dict)
    service_interval: float | None = None


DEMOS = {
    "compressors": Demo(
        "Compressors (simulated)",
        "95 compressors with seven sensors, three operating regimes and two ways to fail. 45 have failed already.",
        lambda: with_troubles(compressor_fleet()),
        Settings(),
        {"horizon": 30},
        service_interval=50,
    ),
    "bearings": Demo(
        "Fan bearings (simulated)",
        "18 fan bearings with one vibration reading a week and an alarm level. Only a few have reached it.",
        bearing_fleet,
        Settings(signal=BEARING_SIGNAL, threshold=BEARING_THRESHOLD),
    ),
    "disks": Demo(
        "Disks (simulated)",
        "3,000 disks of four makes at three sites, with a year of error counters. A few in a hundred have failed.",
        disk_fleet,
        Settings(),
    ),
}


def add_demo(store: Store, which: str) -> FleetInfo:
    """Stores a demo fleet, unless it is there already."""
    demo = DEMOS[which]
    records = Records.from_fleet(demo.simulate())
    with store.write() as db:
        if fleet := fleets.find(db, demo.name):
            return fleet
        fleet = add_records(db, demo.name, records, "Simulator").fleet
        if demo.service_interval:
            _plan_services(db, fleet, demo.service_interval)
        described = {"settings": demo.settings.to_dict(), "preferences": demo.preferences}
        return fleets.update(db, fleet.id, simulated=True, **described)


def _plan_services(db: Db, fleet: FleetInfo, interval: float) -> None:
    """Each running unit is due at its next multiple of the interval."""
    lives = readings.lives(db, fleet)
    for asset, origin, age in lives.loc[lives["status"] == "running", ["asset", "origin", "age"]].itertuples(False):
        notes.plan_service(db, fleet.id, int(asset), origin, (age // interval + 1) * interval)
