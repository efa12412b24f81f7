"""Trucks that wear by their engine hours, and are read once a week."""

import numpy as np
import pandas as pd

LATEST = pd.Timestamp("2025-06-02")
ODD = "=1+1;\\x,y"
# Each running truck's hours at its latest reading, and its hours a day. All fail at 3,000 hours.
RUNNING = {"worn": (2900, 10), ODD: (2880, 10), "busy": (2000, 20), "quiet": (2000, 5), "idle": (2000, 0)}
RUNNING |= {"young": (700, 10), "due soon": (2400, 10)}


def readings():
    random, tables = np.random.default_rng(0), []
    lives = {f"old {number}": random.uniform(2400, 3600) for number in range(14)}
    for number, (unit, (hours, daily)) in enumerate(
        ({name: (life, 10) for name, life in lives.items()} | RUNNING).items()
    ):
        meter = np.arange(hours, 0, -7 * (daily or 10))[::-1]
        meter = meter if daily else np.append(meter, [hours] * 6)
        dates = LATEST - pd.to_timedelta(7 * np.arange(len(meter))[::-1] + 60 * (unit in lives), unit="D")
        wear = 10 * meter / lives.get(unit, 3000) + random.normal(0, 0.05, len(meter))
        failed = (meter == hours) & (unit in lives)
        table = {"truck": unit, "date": dates, "engine_hours": meter.round(1), "wear": wear.round(3)}
        table |= {"duty": ["mine", "road"][number % 2], "status": np.where(failed, "failed", "running")}
        tables.append(pd.DataFrame(table))
    return pd.concat(tables)
