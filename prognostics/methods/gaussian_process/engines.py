"""The filters that run on the tabulated processes, and their long-term predictions."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Floats
from prognostics.evidence import Evidence, Shares
from prognostics.forecast import quantiles_at
from prognostics.kernels import floats, kernel
from prognostics.methods.distributions import from_cdf, from_samples
from prognostics.methods.filtering.engine import Sampled
from prognostics.methods.filtering.kalman import KalmanFilter
from prognostics.methods.filtering.noise import GAUSSIAN
from prognostics.methods.filtering.particles import Clouds
from prognostics.methods.filtering.prognosis import Projection
from prognostics.methods.filtering.schedule import Schedule
from prognostics.methods.gaussian_process.processes import CELLS, REACH, Processes
from prognostics.methods.rehearsal import BAND

_NEGLIGIBLE = 1e-5


@dataclass(frozen=True)
class Unscented:
    """An unscented filter per process. Ahead, each carries its own Gaussian, and its probability stays as it is."""

    processes: Processes
    kalman: KalmanFilter
    spans: Floats
    zone_spread: float

    def project(self, schedule: Schedule, goals: Floats, loads: Floats, explain: bool = False) -> Projection:
        found, curve = self.kalman.run(schedule), self.processes.curve
        offsets = np.minimum((found.means[:, :, 1] * found.probabilities).sum(axis=1), 0.9)
        limits = curve.position(np.where(goals < 1, (goals - offsets) / (1 - offsets), goals))
        starts = np.stack([found.means[:, :, 0], found.covariances[:, :, 0, 0], found.probabilities], axis=2)
        zones = np.column_stack([limits, self.zone_spread / curve.slope(limits)])
        failed = np.zeros((len(goals), len(self.spans)))
        paths = np.zeros((len(self.spans) if explain else 0, len(self.processes), 2))
        _carry_on(
            floats(self.processes.tables), floats(starts), floats(zones), floats(self.spans * loads), failed, paths
        )
        if not explain:
            return Projection(from_cdf(self.spans, failed), found.misses)
        draws = GAUSSIAN.standard_draws(60)
        states = (paths[:, :, :1] + np.sqrt(paths[:, :, 1:]) * draws).reshape(len(paths), -1)
        weights = np.broadcast_to(np.repeat(found.probabilities[0], len(draws)), states.shape)
        shape = curve(quantiles_at(from_samples(states, weights), BAND[None]))
        fan, shares = (
            shape + offsets[0] * np.maximum(1 - shape, 0),
            _shares(self.processes.names, found.probabilities[0]),
        )
        return Projection(from_cdf(self.spans, failed), found.misses, fan, shares)

    def follow(self, schedule: Schedule) -> tuple[Evidence, ...]:
        return ()


@dataclass(frozen=True)
class Tied(Sampled):
    """Particles in equal groups, each tied to one past unit's process."""

    names: tuple[str, ...] = ()

    def describe(self, clouds: Clouds) -> tuple[Evidence, ...]:
        return _shares(self.names, clouds.weights[0].reshape(len(self.names), -1).sum(axis=1))

    def follow(self, schedule: Schedule) -> tuple[Evidence, ...]:
        return ()


def _shares(names: tuple[str, ...], probabilities: Floats) -> tuple[Evidence, ...]:
    shares = {names[i]: float(probabilities[i]) for i in np.argsort(-probabilities, kind="stable")}
    return (Shares("Probability that it wears as each past unit did", shares),) if len(names) > 1 else ()


@kernel
def _look_up(table: Floats, state: float, column: int) -> float:
    place = min(state * (CELLS / REACH), CELLS - 1e-9) if state > 0 else 0.0
    cell = int(place)
    return float(table[cell, column] + (place - cell) * (table[cell + 1, column] - table[cell, column]))


@kernel
def _carry_on(tables: Floats, starts: Floats, zones: Floats, clocks: Floats, failed: Floats, paths: Floats) -> None:
    """Unscented predictions with no correction; `failed` gets the chance of being past the zone by each span."""
    for query in range(len(starts)):
        spans, working = clocks[query], 0.0
        for model in range(len(tables)):
            table, mean, variance = tables[model], starts[query, model, 0], starts[query, model, 1]
            weight = starts[query, model, 2]
            if weight < _NEGLIGIBLE and not len(paths):
                continue
            # A unit that works is short of its own limit, even where it seems to be past the fleet's.
            limit, zone = max(zones[query, 0], mean + 1e-3), zones[query, 1] ** 2 + 1e-12
            at_first = reached = math.erfc((limit - mean) / math.sqrt(2 * (variance + zone))) / 2
            if zones[query, 0] < mean:
                weight *= max(math.erfc((mean - zones[query, 0]) / math.sqrt(2 * (variance + zone))), 1e-3)
            working += weight * (1 - at_first)
            for number in range(len(spans)):
                if number and (reached < 1 - 1e-7 or len(paths)):
                    elapsed, reach = spans[number] - spans[number - 1], math.sqrt(3 * variance)
                    middle = mean + elapsed * _look_up(table, mean, 0)
                    low = mean - reach + elapsed * _look_up(table, mean - reach, 0)
                    high = mean + reach + elapsed * _look_up(table, mean + reach, 0)
                    mean = (low + 4 * middle + high) / 6
                    variance = ((low - mean) ** 2 + 4 * (middle - mean) ** 2 + (high - mean) ** 2) / 6
                    variance += elapsed * _look_up(table, mean, 1) ** 2
                    reached = max(reached, math.erfc((limit - mean) / math.sqrt(2 * (variance + zone))) / 2)
                failed[query, number] += weight * (reached - at_first)
                if len(paths):
                    paths[number, model, 0], paths[number, model, 1] = mean, variance
        for number in range(len(spans)):
            failed[query, number] /= working
