"""The readings that tell how hard units have been used of late, where a meter gives their ages."""

import pandas as pd

from prognostics.store.database import Db, frame
from prognostics.store.fleets import FleetInfo


def is_metered(fleet: FleetInfo) -> bool:
    return fleet.has_dates and not fleet.calendar


def latest_readings(db: Db, fleet: FleetInfo, span: float, latest: float) -> pd.DataFrame:
    """The `asset`, `date` and `time` of each asset's last `span` of readings, and of the one before those.

    A date after `latest` is a slip, unless the whole fleet lies in the future.
    """
    date = fleet.date_column
    query = f"""WITH dated AS (
            SELECT asset, {date} AS date, time FROM {fleet.readings_table} WHERE retired_in IS NULL AND isfinite({date})
        ), credible AS (FROM dated WHERE date <= $2 OR (SELECT min(date) FROM dated) > $2),
        lasts AS (SELECT asset, max(date) AS last FROM credible GROUP BY asset),
        firsts AS (SELECT asset, max(date) FILTER (date <= last - $1) AS first FROM credible JOIN lasts USING (asset)
            GROUP BY asset)
        SELECT asset, date, time FROM credible JOIN firsts USING (asset) WHERE first IS NULL OR date >= first"""
    return frame(db, query, span, latest)


def suspension_dates(db: Db, fleet: FleetInfo) -> pd.Series:
    """For each life that was ended before it failed, the date of its last reading."""
    query = f"""SELECT max({fleet.date_column}) AS date FROM {fleet.readings_table} AS reading JOIN lives
        ON fleet = ? AND status = 'suspended' AND reading.asset = lives.asset AND time = last_time
        WHERE retired_in IS NULL GROUP BY unit"""
    return frame(db, query, fleet.id)["date"]
