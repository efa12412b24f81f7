"""The shapes that wear may have in a young fleet.

Each rises from 0 to 1 as a unit's own clock `u` does, where 1 is about the most wear seen so far. Tied to that level
and not to the far threshold, a unit's pace and the fleet's shape hardly depend on each other, and each is near normal.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit

from prognostics.arrays import Floats
from prognostics.methods.general_path.families import PathFamily

_LOG_TIME = (0.3, 2.0)
_SOFTNESS = 0.05


@dataclass(frozen=True)
class Shape:
    name: str
    wear: Callable[..., Floats]
    guesses: dict[str, tuple[float, float]] = field(default_factory=dict)
    clock: Callable[..., Floats] | None = None
    """The inverse of `wear`, where it has a closed form."""
    odds: float = 1.0
    """Its weight before any reading is seen. The common shapes start ahead."""

    def family(self, amplitude: float, starts: float) -> PathFamily:
        """Paths that rise by `amplitude` in the time exp(`log_time`), from a level within about `starts` of zero."""
        scaled, guesses = _Scaled(self, amplitude), {"start": (0.0, starts), "log_time": _LOG_TIME, **self.guesses}
        return PathFamily(self.name, scaled.damage, guesses, scaled.inverse if self.clock else None)


@dataclass(frozen=True)
class _Scaled:
    shape: Shape
    amplitude: float

    def damage(self, time: Floats, start: Floats, log_time: Floats, *form: Floats) -> Floats:
        return np.asarray(start + self.amplitude * self.shape.wear(time * np.exp(-log_time), *form))

    def inverse(self, now: Floats, level: Floats, start: Floats, log_time: Floats, *form: Floats) -> Floats:
        assert self.shape.clock
        return np.asarray(np.exp(log_time) * self.shape.clock((level - start) / self.amplitude, *form))


def _same(u: Floats) -> Floats:
    return u


def _flat(u: Floats) -> Floats:
    return 0 * u


def _never(wear: Floats) -> Floats:
    return np.full(wear.shape, np.inf)


def _power(u: Floats, log_power: Floats) -> Floats:
    return np.asarray(u ** np.exp(log_power))


def _root(wear: Floats, log_power: Floats) -> Floats:
    return _power(wear, -log_power)


def _exponential(u: Floats, bend: Floats) -> Floats:
    return np.asarray(np.expm1((bend + 1e-12) * u) / np.expm1(bend + 1e-12))


def _logarithmic(u: Floats, bend: Floats) -> Floats:
    return np.asarray(np.log1p(u * np.expm1(bend + 1e-12)) / (bend + 1e-12))


def _quadratic(u: Floats, curved: Floats) -> Floats:
    return np.asarray(u + expit(curved) * u * (u - 1))


def _quadratic_clock(wear: Floats, curved: Floats) -> Floats:
    straight = expit(-curved)
    return np.asarray(2 * wear / (straight + np.sqrt(straight**2 + 4 * (1 - straight) * wear)))


def _runaway(u: Floats, nearness: Floats, log_order: Floats) -> Floats:
    """The solution of Paris's law, which is boundless after a finite time."""
    near, order = expit(nearness), np.exp(log_order)
    return np.asarray(np.expm1(-order * np.log1p(-near * u)) / np.expm1(-order * np.log1p(-near)))


def _runaway_clock(wear: Floats, nearness: Floats, log_order: Floats) -> Floats:
    near, order = expit(nearness), np.exp(log_order)
    return np.asarray(-np.expm1(-np.log1p(wear * np.expm1(-order * np.log1p(-near))) / order) / near)


def _hyperbolic(u: Floats, bend: Floats) -> Floats:
    return np.asarray(u / np.maximum(u + np.exp(-bend) * (1 - u), 0))


def _hyperbolic_clock(wear: Floats, bend: Floats) -> Floats:
    return _hyperbolic(wear, -bend)


def _run_in(u: Floats, early: Floats, log_length: Floats) -> Floats:
    return np.asarray(u + expit(early) * (_exponential(u, -np.exp(-log_length)) - u))


def _line_and_power(u: Floats, curved: Floats, log_power: Floats) -> Floats:
    return np.asarray(u + expit(curved) * (_power(u, log_power) - u))


def _three_stages(u: Floats, early: Floats, late: Floats, log_power: Floats) -> Floats:
    steady = _line_and_power(u, late, log_power)
    return np.asarray(steady + expit(early) * (np.sqrt(u) - steady))


def _delayed(u: Floats, delay: Floats) -> Floats:
    onset = expit(delay)
    return np.asarray(_SOFTNESS * np.logaddexp(0, (u - onset) / _SOFTNESS) / (1 - onset))


def _delayed_clock(wear: Floats, delay: Floats) -> Floats:
    onset = expit(delay)
    risen = wear * (1 - onset) / _SOFTNESS
    return np.asarray(onset + _SOFTNESS * (risen + np.log(-np.expm1(-risen))))


FLAT = Shape("flat", _flat, {}, _never)
SHAPES = (
    Shape("linear", _same, {}, _same, odds=3),
    Shape("power", _power, {"log_power": (0.0, 0.8)}, _root, odds=2),
    Shape("exponential", _exponential, {"bend": (1.0, 2.0)}, _logarithmic, odds=3),
    Shape("quadratic", _quadratic, {"curved": (-0.5, 1.5)}, _quadratic_clock),
    Shape("logarithmic", _logarithmic, {"bend": (1.5, 1.5)}, _exponential),
    Shape("hyperbolic", _hyperbolic, {"bend": (0.0, 1.5)}, _hyperbolic_clock),
    Shape("runaway", _runaway, {"nearness": (-0.5, 1.2), "log_order": (0.0, 1.0)}, _runaway_clock),
    Shape("run-in", _run_in, {"early": (-1.0, 1.2), "log_length": (-2.2, 0.8)}),
    Shape("root and line", _line_and_power, {"curved": (-0.3, 1.2), "log_power": (-0.8, 0.3)}),
    Shape("knee", _line_and_power, {"curved": (-1.0, 1.2), "log_power": (1.3, 0.4)}),
    Shape("three-stage", _three_stages, {"early": (-0.5, 1.2), "late": (-0.5, 1.2), "log_power": (1.1, 0.4)}),
    Shape("delayed", _delayed, {"delay": (-0.5, 1.2)}, _delayed_clock, odds=0.3),
    FLAT,
)
