"""Fleets whose wear depends on their load in a known way."""

import numpy as np
import pandas as pd

import prognostics as pg

LIMIT = 10.0
_READINGS = 2000
_PATTERNS = {
    "steps": lambda random: np.repeat(random.choice([0.7, 1.0, 1.3], _READINGS // 10), 10),
    "continuous": lambda random: np.repeat(random.uniform(0.6, 1.4, _READINGS // 5), 5),
    "idling": lambda random: np.repeat(random.choice([0, 0.7, 1.0, 1.3], _READINGS // 10), 10),
    "fixed": lambda random: np.full(_READINGS, random.uniform(0.65, 1.35)),
    "ramp": lambda random: np.minimum(0.7 + np.arange(_READINGS) / 120, 1.4),
    "jitter": lambda random: random.normal(1, 0.003, _READINGS),
    "constant": lambda random: np.ones(_READINGS),
}


def loaded_fleet(seed, until=1.03, units=16, law=None, pattern="steps", path=None, recorded=None, **more):
    """Units worn `until` a share of their life, and the life that each has left at a severity of 1."""
    random, records, left = np.random.default_rng(seed), [], []
    for unit in range(units):
        load, pace = _PATTERNS[pattern](random), 0.0125 * random.lognormal(0, 0.1)
        jumps = random.gamma(2, 0.5, _READINGS) if more.get("jumpy") else 1
        used = np.cumsum(pace * jumps * (law(load) if law else load**3))
        count = np.searchsorted(used, until) + 1
        used, load = used[:count], load[:count]
        wear = LIMIT * (path(used) if path else used) + more.get("direct", 0) * (load - 1)
        columns = {"wear": wear + random.normal(0, 0.05, count), "load": recorded(load) if recorded else load}
        records.append(pd.DataFrame({"unit": unit, "time": np.arange(1.0, count + 1), **columns}))
        left.append((1 - used[-1]) / pace)
    return pg.Fleet.from_frame(pd.concat(records), conditions=["load"]), np.array(left)


def celsius(load):
    return 77 + 60 * (load - 1)


def arrhenius(load):
    return np.exp(9000 * (1 / 350 - 1 / (273 + celsius(load))))


CASES = {
    "cubic": {},
    "no effect": {"law": lambda load: load**0},
    "fourth power, with an offset": {"law": lambda load: load**4, "recorded": lambda load: 1000 + load},
    "exponential, about zero": {
        "law": lambda load: np.exp(3 * (load - 1)),
        "pattern": "continuous",
        "recorded": lambda load: 40 * (load - 1),
    },
    "Arrhenius, fixed for each unit": {"law": arrhenius, "pattern": "fixed", "recorded": celsius},
    "idling": {"law": np.square, "pattern": "idling"},
    "convex path": {"path": np.square},
    "concave path": {"path": np.sqrt},
    "load moves the reading too": {"direct": 0.5},
    "jumpy wear": {"jumpy": True},
    "no failure": {"until": 0.6},
    "no failure, convex path": {"until": 0.6, "path": np.square},
}


def fitted(history, plan, method="particle-filter", **options):
    return pg.fit(history, method, "wear", LIMIT, options={"load": "load", "future_load": [plan], **options})


def derated(case, seed):
    """The 90 % band and median at a load of 0.7, over the true RUL, for half-worn units that were not learned from."""
    plan = case.get("recorded", float)(0.7)
    model = fitted(loaded_fleet(2 * seed, **case)[0], plan, particles=300)
    running, left = loaded_fleet(2 * seed + 1, **case | {"until": 0.5})
    forecast = model.predict(running)
    return (
        np.array([forecast.quantile(level) for level in (0.05, 0.5, 0.95)])
        * case.get("law", lambda load: load**3)(0.7)
        / left
    )
