"""The usage of running units whose ages a meter gives, from the store or from files."""

from dataclasses import replace

import numpy as np
import pandas as pd

from prognostics.decisions.usage import RECENT, Usage, recent_usage
from prognostics.fleet import Fleet
from prognostics.ingest import Records
from prognostics.store import Db
from prognostics.store.fleets import FleetInfo
from prognostics.store.usage import is_metered, latest_readings
from prognostics.workflows.data.importing import latest_possible_time


def stored_usage(db: Db, fleet: FleetInfo, lives: pd.DataFrame) -> Usage | None:
    """With the future usage that the fleet remembers. A new life goes on as its asset did."""
    if not is_metered(fleet) or (read := latest_readings(db, fleet, RECENT, latest_possible_time())).empty:
        return None
    running = lives[lives["status"] == "running"]
    latest = recent_usage(read.rename(columns={"asset": "unit", "time": "age"}))
    others = tuple(latest["recent"].drop(running["asset"], errors="ignore"))
    latest = latest.reindex(running["asset"]).set_axis(running.index)
    latest["age"] -= running["origin"]
    given = fleet.preferences.get("usage"), fleet.preferences.get("unit_usage")
    return replace(Usage.of(latest, float(read["date"].max()), *given), of_others=others)


def read_usage(records: Records, running: Fleet) -> Usage | None:
    """Of the `running` lives that these records form."""
    if records.calendar or np.isnan(dates := records.mark("date")).all():
        return None
    read = pd.DataFrame({"unit": np.array(records.units, dtype=object)[records.owners], "date": dates})
    read["age"] = records.times
    if (credible := read["date"] <= latest_possible_time()).any():
        read = read[credible]
    latest, ends = recent_usage(read).reindex(list(running.units)), pd.Series(records.last_times(), dtype=np.float64)
    last_ages = np.where(
        np.diff(running.offsets) > 0, np.append(running.times, np.nan)[running.offsets[1:] - 1], np.nan
    )
    latest["age"] += last_ages - ends.reindex(latest.index)
    return Usage.of(latest.where(latest["age"].notna()), float(read["date"].max()))
