"""Gaussian processes for the increment given the state, tabulated for the filters."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from prognostics.arrays import Floats, Ints, evenly
from prognostics.methods.filtering import wear
from prognostics.methods.filtering.curve import Alignment, WearCurve
from prognostics.methods.filtering.fitting import records_of, with_effects
from prognostics.methods.filtering.loading import Loading
from prognostics.methods.filtering.noise import Noise
from prognostics.methods.filtering.prognosis import BLOCKS_PER_LIFE
from prognostics.methods.filtering.state_model import StateModel
from prognostics.methods.gaussian_process.increments import Increments
from prognostics.methods.gaussian_process.regression import fit_kernel, predict
from prognostics.methods.history import History

CELLS, REACH = 48, 1.2
STATES = np.linspace(0, REACH, CELLS + 1)
"""Where the processes are tabulated. Outside, the nearest entry holds."""

_MOST_POINTS, _TUNING_POINTS, _TUNING_UNITS = 360, 90, 5
_SLOWEST = 0.15
_LASTS = 3
"""Smoothing ties neighbouring increments together, so a departure from a unit's process lasts about so many."""


def advance(states: Floats, noise: Floats, elapsed: float, load: float, parameters: Floats) -> None:
    state, offset, model = states[0], states[1], states[2]
    time = elapsed * load
    root = math.sqrt(time)
    for i in range(len(state)):
        place = min(state[i] * (CELLS / REACH), CELLS - 1e-9) if state[i] > 0 else 0.0
        cell, share = np.uint32(place), place - np.uint32(place)
        entry = np.uint32(1 + 2 * ((CELLS + 1) * np.uint32(model[i]) + cell))
        rate = parameters[entry] + share * (parameters[entry + 2] - parameters[entry])
        spread = parameters[entry + 1] + share * (parameters[entry + 3] - parameters[entry + 1])
        state[i] += rate * time + spread * root * noise[0, i]
        offset[i] += parameters[0] * root * noise[1, i]


@dataclass(frozen=True)
class Processes:
    """One process for the whole fleet, or one for each of some past units."""

    names: tuple[str, ...]
    tables: Floats
    """By process and state: the mean increment per unit of time, and its standard deviation per root of time."""
    curve: WearCurve
    """From the state back to damage."""
    base: StateModel
    loading: Loading

    @classmethod
    def pooled(cls, history: History) -> Processes:
        paths, curve, base, loading = history.shared(_prepare)
        states, rates = np.concatenate([path.states for path in paths]), np.concatenate([path.rates for path in paths])
        order, typical = np.argsort(states, kind="stable"), float(np.exp(np.log(rates).mean()))
        few, many = order[evenly(len(order), _TUNING_POINTS)], order[evenly(len(order), _MOST_POINTS)]
        kernel = fit_kernel([(states[few], rates[few] / typical)])
        span = float(np.median([path.span for path in paths]))
        return cls(("fleet",), _table(kernel, states[many], rates[many], typical, span)[None], curve, base, loading)

    @classmethod
    def per_unit(cls, history: History, most: int) -> Processes:
        """The units' processes share their hyperparameters: one unit's dozen increments cannot settle five."""
        paths, curve, base, loading = history.shared(_prepare)
        by_life = sorted(paths, key=lambda path: path.life)
        # The middles of equal shares of the fleet: taking its ends too would give them more than their due.
        count = min(most, len(paths))
        kept = [by_life[int((number + 0.5) * len(paths) / count)] for number in range(count)]
        kernel = fit_kernel([(kept[i].states, kept[i].rates * kept[i].life) for i in evenly(count, _TUNING_UNITS)])
        tables = np.array([_table(kernel, path.states, path.rates, 1 / path.life, _LASTS * path.span) for path in kept])
        return cls(tuple(path.unit for path in kept), tables, curve, base, loading)

    def __len__(self) -> int:
        return len(self.names)

    def take(self, which: Ints) -> Processes:
        return replace(self, names=tuple(self.names[i] for i in which), tables=self.tables[which])

    def state_model(self) -> StateModel:
        return replace(
            self.base, parameters=np.concatenate([self.base.parameters, self.tables.ravel(), self.curve.damage])
        )


def _table(kernel: Floats, states: Floats, rates: Floats, typical: float, span: float) -> Floats:
    mean, spread = predict(kernel, states, rates / typical, STATES)
    return np.column_stack([typical * np.maximum(mean, _SLOWEST), typical * spread * math.sqrt(span)])


def _prepare(history: History) -> tuple[list[Increments], WearCurve, StateModel, Loading]:
    """The past units' increments, the scale of the state, and all of the state model that is not a process."""
    loading, noise, life = with_effects(history, Loading()), history.health.noise, history.typical_life
    records = records_of(history, loading)
    aligned = Alignment.exponential(records)
    paths = [Increments.of(aligned, unit, noise) for unit in range(len(records))]
    scatter = max(float(np.sqrt(np.mean(np.concatenate([path.residuals for path in paths]) ** 2))), 0.002)
    base = StateModel(
        advance,
        wear.observe,
        names=("state", "offset of the readings", "process"),
        start=np.array([0, aligned.offsets.mean(), 0]),
        start_covariance=np.diag(np.square([0.01, math.hypot(aligned.offsets.std(), scatter)])),
        reading_noise=Noise(0.0, noise),
        step=life / BLOCKS_PER_LIFE,
        parameters=np.array([scatter / math.sqrt(life)]),
        lasting_noise=scatter / 3,
    )
    return paths, aligned.curve, base, loading
