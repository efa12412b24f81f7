"""The state model that is learned from a fleet: each unit travels along one wear curve, at a pace of its own.

Its states are the position on the curve, the unit's lasting log pace, a passing change to that pace, and an offset
on the readings that fades towards failure. Stepping the position integrates the growth law exactly.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import exprel

from prognostics.arrays import Floats, evenly
from prognostics.methods.filtering.curve import CELLS, FIRST, LAST, Alignment, WearCurve
from prognostics.methods.filtering.kalman import Gaussians, KalmanFilter
from prognostics.methods.filtering.noise import Noise
from prognostics.methods.filtering.numerics import fast_exp
from prognostics.methods.filtering.state_model import StateModel

_TUNING_UNITS = 32
_RUL_WEIGHT = 3.0


def advance(states: Floats, noise: Floats, elapsed: float, load: float, parameters: Floats) -> None:
    position, pace, surge, offset = states[0], states[1], states[2], states[3]
    surge_noise, offset_noise = noise[2], noise[3]
    life, surge_spread, memory, offset_drift = parameters[0], parameters[1], parameters[2], parameters[3]
    for i in range(len(position)):
        # Noise builds up with the distance travelled, so that a quick life is a slow one played faster.
        moved = min(fast_exp(pace[i] + surge[i]) * elapsed * load / life, 10.0)
        kept = 1 / (1 + moved / memory * (1 + moved / memory / 2))
        change = (kept - 1) * surge[i] + surge_spread * math.sqrt(1 - kept * kept) * surge_noise[i]
        position[i] += moved * fast_exp(change / 2)
        surge[i] += change
        offset[i] += offset_drift * math.sqrt(moved) * offset_noise[i]


def observe(states: Floats, parameters: Floats, out: Floats) -> None:
    """Reads the position in the first state and the offset in the last continuous one; the curve ends `parameters`."""
    position, offset, curve = states[0], states[3 if len(states) == 4 else 1], parameters[len(parameters) - CELLS - 1 :]
    for i in range(len(out)):
        place = (position[i] - FIRST) * (CELLS / (LAST - FIRST))
        cell = np.uint32(min(place, CELLS - 1.0) if place > 0 else 0.0)
        damage = curve[cell] + (place - cell) * (curve[cell + 1] - curve[cell])
        out[i] = damage + offset[i] * max(1 - damage, 0.0)


def pace_of(states: Floats) -> Floats:
    """The paper's hidden parameter, from states by estimate, state and particle: 1 on a typical unit at a like load."""
    return np.exp(states[:, 1] + states[:, 2])


def position_of(damage: Floats, states: Floats, parameters: Floats) -> Floats:
    """Where each particle must be on the curve, with its own offset, to read this damage."""
    offsets = np.minimum(states[3], 0.9)
    return WearCurve(parameters[-CELLS - 1 :]).position((damage - offsets) / (1 - offsets))


class Spreads(NamedTuple):
    """What is tuned. All are standard deviations, but for `memory`."""

    position: float
    pace: float
    surge: float
    memory: float
    """The share of a life over which a surge fades."""
    offset: float
    offset_drift: float
    reading: float
    lasting: float
    zone: float


@dataclass(frozen=True)
class Wear:
    aligned: Alignment
    step: float

    def fit(self, noise: float, zone: float) -> tuple[StateModel, float]:
        """The model and the hazard zone's spread under which the history's readings and lives are most likely."""
        aligned, units = self.aligned, len(self.aligned.records)
        scatter = max(float(np.sqrt(np.mean(aligned.residuals**2))), 1e-3)
        pace = math.sqrt((np.log(aligned.lives).var() * units + 0.3**2) / units)
        offset, reading = math.hypot(aligned.offsets.std(), scatter / 2), float(np.clip(noise, 1e-4, 2))
        guess = np.log(Spreads(0.02, pace, 0.2, 0.3, offset, scatter, reading, min(reading, scatter) / 3, zone or 1))
        leeway = np.array(Spreads(1, 0.3, 0.7, 0.7, 0.5, 1, 0.7, 1, 0.5))
        records = aligned.records.take(evenly(units, _TUNING_UNITS))
        schedule, left = records.schedule(), records.ends[records.owners] - records.clock
        judged = records.failed[records.owners] & (left > 0.04 * records.ends[records.owners])

        def spreads(moves: Floats) -> Spreads:
            found = Spreads(*np.exp(guess + leeway * moves))
            return found if zone else found._replace(zone=0.0)

        def cost(moves: Floats) -> float:
            estimates = KalmanFilter(self.model(spreads(moves))).run(schedule)
            lives = self._life_costs(estimates, spreads(moves), np.maximum(left, 1e-300))[judged]
            # Blocks of one record err together, so each counts for less than an independent reading.
            total = 0.3 * (_RUL_WEIGHT * lives.sum() - estimates.log_likelihoods.sum()) + moves @ moves / 2
            return float(np.nan_to_num(total, nan=1e12, posinf=1e12) / len(records))

        # The tabulated curve makes the cost rough. Fine differences would let rounding errors steer the search.
        settings = {"maxfun": 130, "ftol": 1e-3, "eps": 0.1}
        best = minimize(cost, np.zeros(len(guess)), method="L-BFGS-B", bounds=[(-4, 4)] * len(guess), options=settings)
        return self.model(spreads(best.x)), spreads(best.x).zone

    @property
    def life(self) -> float:
        return float(np.exp(np.log(self.aligned.lives).mean()))

    def model(self, spreads: Spreads) -> StateModel:
        paces, offsets = np.log(self.life / self.aligned.lives), self.aligned.offsets
        covariance = np.diag(np.square([spreads.position, spreads.pace, spreads.surge, spreads.offset]))
        # Units that start out worn often wear faster too. The correlation is shrunk, as few units show one by chance.
        together = np.mean(paces * offsets) / (paces.std() * offsets.std() + 1e-9) * len(paces) / (len(paces) + 10)
        covariance[1, 3] = covariance[3, 1] = together * spreads.pace * spreads.offset
        settings = [self.life, spreads.surge, spreads.memory, spreads.offset_drift]
        return StateModel(
            advance,
            observe,
            names=("share of life used", "log pace of wear", "passing change of pace", "offset of the readings"),
            start=np.array([0, 0, 0, offsets.mean()]),
            start_covariance=covariance,
            reading_noise=Noise(0.0, spreads.reading),
            step=self.step,
            parameters=np.append(settings, self.aligned.curve.damage),
            lasting_noise=spreads.lasting,
        )

    def _life_costs(self, estimates: Gaussians, spreads: Spreads, truth: Floats) -> Floats:
        """Minus the log density of the true RULs, which the model makes roughly lognormal."""
        position, pace, surge, _ = estimates.means[:, 0].T
        ahead = np.maximum(1 - position, 0.01)
        fadings = ahead / spreads.memory
        felt = exprel(-fadings)
        gradient = np.column_stack([1 / ahead, np.ones(len(ahead)), felt])
        variance = np.einsum("ei,eij,ej->e", gradient, estimates.covariances[:, 0, :3, :3], gradient)
        variance = np.maximum(variance, 0) + spreads.surge**2 * np.maximum(2 * (1 - felt) / fadings - felt**2, 0)
        variance += (spreads.zone / self.aligned.curve.slope(np.ones(1)) / ahead) ** 2 + 1e-6
        off = np.log(truth / (self.life * ahead)) + pace + felt * surge
        return np.asarray(np.log(variance) / 2 + 4 * np.log1p(off**2 / variance / 7))
