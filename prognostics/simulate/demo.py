"""The demo fleets. Nothing in them was measured."""

from dataclasses import replace

import numpy as np
import pandas as pd

from prognostics.fleet import Fleet

BEARING_SIGNAL = "vibration_mm_s"
BEARING_THRESHOLD = 7.1

_REGIMES = pd.DataFrame({"speed_rpm": [2400.0, 3000.0, 3600.0], "load_pct": [55.0, 100.0, 80.0]})
# Per signal: its level in each regime, its noise, and how far each fault mode has moved it at failure.
_SIGNALS = pd.DataFrame(
    [
        ("vibration_mm_s", (1.8, 2.6, 3.1), 0.12, (1.5, 0.6)),
        ("bearing_temp_c", (58.0, 71.0, 68.0), 0.8, (9.0, 2.0)),
        ("oil_pressure_bar", (3.9, 4.3, 4.6), 0.04, (-0.35, -0.1)),
        ("discharge_temp_c", (84.0, 102.0, 97.0), 0.9, (2.0, 10.0)),
        ("flow_m3_min", (21.0, 27.5, 31.0), 0.2, (-0.3, -2.2)),
        ("motor_current_a", (148.0, 236.0, 219.0), 1.4, (8.0, 11.0)),
        ("ambient_humidity_pct", (45.0, 45.0, 45.0), 6.0, (0.0, 0.0)),
    ],
    columns=["name", "levels", "noise", "drifts"],
)


def compressor_fleet(failed: int = 45, suspended: int = 10, running: int = 40, seed: int = 0) -> Fleet:
    """Compressors read once a cycle in three regimes, which fail by bearing wear or by fouling."""
    random = np.random.default_rng(seed)
    levels, drifts = np.array(_SIGNALS.levels.tolist()).T, np.array(_SIGNALS.drifts.tolist()).T
    noise = _SIGNALS.noise.to_numpy()
    outcomes = random.permutation(["failed"] * failed + ["suspended"] * suspended + ["running"] * running)
    status = {f"C-{number + 101}": str(outcome) for number, outcome in enumerate(outcomes)}
    records = []
    for unit, outcome in status.items():
        mode = random.integers(2)
        life = round((170, 220)[mode] * random.lognormal(0, 0.2))
        seen = {"failed": 1, "suspended": random.uniform(0.5, 0.9), "running": random.uniform(0.15, 0.97)}[outcome]
        cycles = np.arange(1, round(seen * life) + 1)
        bend = random.normal(4, 0.4)
        wear = np.expm1(bend * cycles / life) / np.expm1(bend) * random.normal(1, 0.04)
        regime = random.choice(len(_REGIMES), len(cycles), p=(0.3, 0.4, 0.3))
        scatter = random.normal(0, 0.5, len(noise)) + random.normal(size=(len(cycles), len(noise)))
        readings = levels[regime] + np.outer(wear, drifts[mode]) + noise * scatter
        settings = _REGIMES.to_numpy()[regime] * random.normal(1, 0.001, (len(cycles), 2))
        record = pd.DataFrame(np.hstack([settings, readings]).round(3), columns=[*_REGIMES, *_SIGNALS.name])
        records.append(record.assign(unit=unit, time=cycles))
    return Fleet.from_frame(pd.concat(records), status=status)


def with_troubles(fleet: Fleet) -> Fleet:
    """Compressors of which two running ones have a plant's usual troubles: a dead data link, and a drifting sensor."""
    silent, drifting = np.flatnonzero(fleet.has_status("running") & (fleet.ends > 100))[:2]
    values = fleet.values.copy()
    values[fleet.rows(silent)][-8:] = np.nan
    values[fleet.rows(drifting)][-30:, fleet.columns.index("oil_pressure_bar")] += np.linspace(0, 0.9, 30)
    return replace(fleet, values=values)


def bearing_fleet(units: int = 18, seed: int = 0, today: str = "2026-06-01") -> Fleet:
    """Fan bearings whose vibration is read about weekly. The few that reached `BEARING_THRESHOLD` have failed."""
    random = np.random.default_rng(seed)
    records, status = [], {}
    for number in range(1, units + 1):
        unit, in_service = f"Fan {number}", random.integers(150, 640)
        days = np.cumsum(np.append(0, random.integers(5, 10, in_service // 5)))
        days = days[days <= in_service]
        start, life = random.normal(1.9, 0.15), 640 * random.lognormal(0, 0.22)
        growth = np.expm1(2.2 * days / life) / np.expm1(2.2)
        vibration = start + (BEARING_THRESHOLD - start) * growth + random.normal(0, 0.09, len(days))
        over = np.flatnonzero(vibration >= BEARING_THRESHOLD)
        kept = over[0] + 1 if len(over) else len(days)
        status[unit] = "failed" if len(over) else "running"
        dates = pd.Timestamp(today) - pd.to_timedelta(in_service - days[:kept], unit="D")
        records.append(pd.DataFrame({"unit": unit, "time": dates, BEARING_SIGNAL: vibration[:kept].round(2)}))
    return Fleet.from_frame(pd.concat(records), status=status)
