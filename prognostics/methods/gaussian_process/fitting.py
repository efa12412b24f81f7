"""From a history and options to a fitted `gp-ukf`, `gp-imm` or `gp-particle`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from prognostics.arrays import Floats
from prognostics.methods.contract import Queries
from prognostics.methods.filtering.kalman import KalmanFilter
from prognostics.methods.filtering.particles import ParticleFilter, spans_ahead
from prognostics.methods.filtering.prognosis import Engine, Prognosis
from prognostics.methods.gaussian_process.engines import Tied, Unscented
from prognostics.methods.gaussian_process.processes import Processes
from prognostics.methods.history import History
from prognostics.methods.projection import Goals
from prognostics.options import option

_FEWEST_PER_PROCESS = 20
_FOLDS = 4


@dataclass(frozen=True)
class UkfOptions:
    model_error: bool = option(True, "Centre and widen the bands by how wrong the model was on the history.")


@dataclass(frozen=True)
class _PerUnitOptions(UkfOptions):
    processes: int = option(30, "The most past units that get a process of their own.", low=1, high=60)


@dataclass(frozen=True)
class ImmOptions(_PerUnitOptions):
    switches: float = option(0.3, "How often in a typical life a unit changes its process.", low=0, high=100)


@dataclass(frozen=True)
class TiedOptions(_PerUnitOptions):
    particles: int = option(1500, "How many particles the processes share.", low=50, high=100_000)


def fit_ukf(history: History, options: UkfOptions) -> Prognosis:
    history.failure_spread()
    return _fit(history, Processes.pooled(history), partial(_unscented, history, 0.0), options)


def fit_imm(history: History, options: ImmOptions) -> Prognosis:
    history.failure_spread()
    processes = history.shared(Processes.per_unit, options.processes)
    return _fit(history, processes, partial(_unscented, history, options.switches), options)


def fit_tied(history: History, options: TiedOptions) -> Prognosis:
    history.failure_spread()
    processes = history.shared(Processes.per_unit, options.processes)
    rehearse_with = partial(_tied, history, 0)
    return _fit(history, processes, partial(_tied, history, options.particles), options, rehearse_with)


def _unscented(history: History, switches: float, processes: Processes) -> Engine:
    model = processes.state_model()
    kalman = KalmanFilter(model, unscented=True, models=len(processes), switching=switches / history.typical_life)
    return Unscented(processes, kalman, spans_ahead(model.step / 8, history.horizon, 25), history.failure_spread())


def _tied(history: History, particles: int, processes: Processes) -> Engine:
    model, groups = processes.state_model(), len(processes)
    each = max(particles // groups, _FEWEST_PER_PROCESS, 200 // groups)
    cloud = ParticleFilter(model, each * groups, history.seed, groups=groups)
    return Tied(cloud, spans_ahead(model.step, history.horizon), history.failure_spread(), names=processes.names)


def _fit(
    history: History,
    processes: Processes,
    engine_of: Callable[[Processes], Engine],
    options: UkfOptions,
    rehearse_with: Callable[[Processes], Engine] | None = None,
) -> Prognosis:
    prognosis = Prognosis(engine_of(processes), history.health, processes.base.step, loading=processes.loading)
    if not options.model_error:
        return prognosis

    def band(queries: Queries, thresholds: Floats, levels: Floats) -> Floats:
        """A unit is rehearsed without its own process, which would fit it perfectly."""
        found, units = np.empty((len(queries), len(levels))), np.array(queries.tracks.fleet.units)[queries.units]
        for fold in range(_FOLDS):
            rows = np.flatnonzero(queries.units % _FOLDS == fold)
            others = np.flatnonzero(~np.isin(processes.names, units[rows]) | (len(processes) == 1))
            if len(rows):
                engine = (rehearse_with or engine_of)(processes.take(others) if len(others) else processes)
                found[rows] = replace(prognosis, engine=engine).band(queries.take(rows), thresholds[rows], levels)
        return found

    goals = Goals.of(history)
    return replace(prognosis, model_error=goals.rehearse(band)[0], remarks=goals.remarks)
