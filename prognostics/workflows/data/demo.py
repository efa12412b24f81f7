"""The simulated fleets that an empty store offers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from prognostics.decisions.reliability import PLAIN
from prognostics.errors import OptionError
from prognostics.fleet import Fleet
from prognostics.ingest import Records
from prognostics.simulate import preusche
from prognostics.simulate.demo import BEARING_SIGNAL, BEARING_THRESHOLD, bearing_fleet, compressor_fleet, with_troubles
from prognostics.simulate.disks import disk_fleet
from prognostics.simulate.resistors import RESISTOR_OFFSET, RESISTOR_SIGNAL, RESISTOR_THRESHOLD, resistor_fleet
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
    preferences: dict[str, Any] = field(default_factory=dict)
    service_interval: float | None = None


def _exponential_wear() -> Fleet:
    """The paper's pool of 40, and ten more that are still running, at ages spread over a usual life."""
    return preusche.exponential_fleet(50).until(np.append(np.full(40, np.inf), np.linspace(15, 78, 10)))


def _resistors() -> Fleet:
    """The paper's first two batches have run to failure. The other two stand where its first forecast is made."""
    return resistor_fleet().until(np.append(np.full(12, np.inf), np.full(14, 300.0)))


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
    "exponential": Demo(
        "Exponential wear (simulated)",
        "50 units from Preusche, Anger and Klingauf's simulator. The Leaderboard compares their three "
        "Gaussian-process methods.",
        _exponential_wear,
        Settings("gp-particle", ("gp-ukf", "gp-imm"), preusche.SIGNAL, preusche.THRESHOLD),
    ),
    "resistors": Demo(
        "Resistors (simulated)",
        "26 resistors that follow Youn and Wang's model, 14 still on test. Reliability has their update for a design "
        "life of 400 seconds.",
        _resistors,
        Settings(
            "bayes-mcmc", None, RESISTOR_SIGNAL, RESISTOR_THRESHOLD, options={"bayes-mcmc": {"offset": RESISTOR_OFFSET}}
        ),
        {"design_life": 400, "update": PLAIN, "horizon": 100},
    ),
}


def demo_named(which: str) -> Demo:
    if which not in DEMOS:
        raise OptionError(f'There is no demo "{which}". Choose one of: {", ".join(DEMOS)}.')
    return DEMOS[which]


def add_demo(store: Store, which: str) -> FleetInfo:
    """Stores a demo fleet, unless it is there already."""
    demo = demo_named(which)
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
