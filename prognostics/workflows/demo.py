"""The simulated fleets that an empty store offers."""

from collections.abc import Callable
from dataclasses import dataclass

from prognostics.fleet import Fleet
from prognostics.ingest import Records
from prognostics.simulate.demo import BEARING_SIGNAL, BEARING_THRESHOLD, bearing_fleet, compressor_fleet
from prognostics.store import Store, fleets
from prognostics.store.fleets import FleetInfo
from prognostics.workflows.importing import add_records
from prognostics.workflows.settings import Settings


@dataclass(frozen=True)
class Demo:
    name: str
    description: str
    simulate: Callable[[], Fleet]
    settings: Settings


DEMOS = {
    "compressors": Demo(
        "Compressors (simulated)",
        "95 compressors with seven sensors, three operating regimes and two ways to fail. 45 have failed already.",
        compressor_fleet,
        Settings(),
    ),
    "bearings": Demo(
        "Fan bearings (simulated)",
        "18 fan bearings with one vibration reading a week and an alarm level. Only a few have reached it.",
        bearing_fleet,
        Settings(signal=BEARING_SIGNAL, threshold=BEARING_THRESHOLD),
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
        return fleets.update(db, fleet.id, simulated=True, settings=demo.settings.to_dict())
