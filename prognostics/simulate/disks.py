"""A simulated fleet in service: disks that were already old when the record began, and seldom fail."""

from dataclasses import replace

import numpy as np
import pandas as pd

from prognostics.arrays import Floats
from prognostics.errors import OptionError
from prognostics.fleet import Fleet

_DAYS_WATCHED, _DAYS_BETWEEN_READINGS, _DAYS_OF_RUN_UP = 364, 14, 400
# Defects of the surface, and faults of the electronics, per unit and year.
_MAKES = pd.DataFrame(
    [
        ("A4", 4, 0.35, 0.03, 0.008),
        ("A8", 8, 0.25, 0.015, 0.008),
        ("B8", 8, 0.15, 0.1, 0.012),
        ("C12", 12, 0.25, 0.02, 0.016),
    ],
    columns=["make", "capacity_tb", "share", "defects", "faults"],
)
_SITES = pd.DataFrame({"site": ["North", "Harbour", "Desert"], "celsius": [27.0, 30.0, 36.0], "strain": [0.7, 1, 2.2]})
_SILENT_MAKE = "C12"


def disk_fleet(units: int = 3000, seed: int = 0, today: str = "2026-06-01") -> Fleet:
    """Disks of four makes at three sites, read fortnightly for the last year. A few in a hundred have failed.

    A defect of the surface shows in the counters for months, and not every defect is fatal. A fault of the electronics
    is at best announced by a few timeouts. One make never reports read errors.
    """
    if units < 1:
        raise OptionError(f"A fleet of {units} units is empty. Ask for one or more.")
    random = np.random.default_rng(seed)
    disks = _disks(units, random)
    lives = disks[["unit", "status", "mode", "make", "site", "capacity_tb"]].assign(
        entry=disks["first_day"] - disks["installed"], end=disks["last_day"] - disks["installed"]
    )
    fleet = Fleet.from_tables(lives, _readings(disks, random), time_unit="days")
    days_ago = pd.to_timedelta(_DAYS_WATCHED - disks["installed"], unit="D")
    return replace(fleet, starts=(pd.Timestamp(today) - days_ago).to_numpy())


def _disks(units: int, random: np.random.Generator) -> pd.DataFrame:
    """A row per disk. Days count from the start of the record."""
    count = 2 * units + 20
    makes = _MAKES.iloc[random.choice(len(_MAKES), count, p=_MAKES["share"])].reset_index(drop=True)
    disks = makes.join(_SITES.iloc[random.integers(len(_SITES), size=count)].reset_index(drop=True))
    installed = random.integers(-1600, _DAYS_WATCHED - 60, count)
    first_day, exposed = np.maximum(installed, 0), np.maximum(installed, -_DAYS_OF_RUN_UP)
    worn = 0.6 + np.maximum(-installed, 0) / 1200
    defect = exposed + random.exponential(365 / (disks["defects"] * worn))
    fatal = random.random(count) < 0.75
    surface = np.where(fatal, defect + random.gamma(2.5, 55, count), np.inf)
    electronics = first_day + random.exponential(365 / (disks["faults"] * disks["strain"]))
    failure = np.ceil(np.minimum(surface, electronics))
    removal = np.ceil(first_day + random.exponential(365 / 0.03, count))
    last_day = np.minimum(np.minimum(failure, removal), _DAYS_WATCHED)
    disks = disks.assign(
        installed=installed,
        first_day=first_day,
        last_day=last_day,
        defect=defect,
        growth=random.lognormal(np.where(fatal, 0, -1.5), 0.7),
        warned_from=np.where(random.random(count) < 0.5, electronics - 45, np.inf),
        status=np.select([failure == last_day, removal == last_day], ["failed", "suspended"], "running"),
        mode=np.where(surface < electronics, "surface", "electronics"),
    )
    # Disks that failed before the record began are not in it.
    disks = disks[failure > first_day].iloc[:units].reset_index(drop=True)
    return disks.assign(unit=[f"D-{number + 1001}" for number in range(len(disks))])


def _readings(disks: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    days = np.arange(0, _DAYS_WATCHED + 1, _DAYS_BETWEEN_READINGS)

    def each(name: str) -> Floats:
        return np.asarray(disks[name], dtype=np.float64)[:, None]

    damage = each("growth") * np.maximum(days - each("defect"), 0) / 30
    shape = damage.shape
    from_new = random.poisson(6, (len(disks), 1)) * (random.random((len(disks), 1)) < 0.04)
    read_errors = np.cumsum(random.poisson(0.3 * damage + 0.0005), axis=1)
    columns = {
        "time": days - each("installed"),
        "reallocated_sectors": from_new + np.cumsum(random.poisson(4 * damage), axis=1),
        "pending_sectors": random.poisson(1.5 * damage + 0.002),
        "read_errors": np.where((disks["make"] == _SILENT_MAKE).to_numpy()[:, None], np.nan, read_errors),
        "timeouts": random.poisson(np.where(days >= each("warned_from"), 1.5, 0.004)),
        "temperature_c": np.round(each("celsius") + random.normal(0, 2, (len(disks), 1)) + random.normal(0, 1, shape)),
    }
    running = (disks["status"] == "running").to_numpy()[:, None]
    read = (days >= each("first_day")) & ((days < each("last_day")) | running)
    units = disks["unit"].to_numpy()[np.nonzero(read)[0]]
    return pd.DataFrame({"unit": units} | {name: values[read] for name, values in columns.items()})
