"""The shapes that a degradation path can take. Time is in typical lives; damage is 0 when new and 1 at failure."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Floats
from prognostics.errors import OptionError

_LARGEST = 1e6
_SEARCH_SPANS = np.r_[0, np.geomspace(0.01, 100, 24), 250, 1000]
_BISECTIONS = 14


@dataclass(frozen=True)
class PathFamily:
    """A path `damage(time, *parameters)`, written with NumPy so that its arguments broadcast.

    `guesses` maps each parameter's name to a rough value and to how far from it a unit could plausibly be.
    """

    name: str
    damage: Callable[..., Floats]
    guesses: dict[str, tuple[float, float]]
    inverse: Callable[..., Floats] | None = None
    """`inverse(now, level, *parameters)`: when the path first reaches a level after now. Searched for if not given."""
    linear: bool = False
    """Linear in its parameters, so that one least-squares step is exact."""

    def __post_init__(self) -> None:
        if not self.guesses or not all(np.shape(pair) == (2,) and pair[1] > 0 for pair in self.guesses.values()):
            raise OptionError(
                f'The path "{self.name}" lacks guesses. Give each parameter a value and a spread above 0.'
            )

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(self.guesses)

    def at(self, times: Floats, parameters: Floats) -> Floats:
        """The damage at `times`. The first axis of `parameters` runs over the parameters; the rest broadcast."""
        with np.errstate(all="ignore"):
            damage = np.asarray(np.fmin(self.damage(times, *parameters), _LARGEST))
        return np.asarray(np.fmax(damage, -_LARGEST, out=damage))

    def time_to_rise(self, now: Floats, rise: Floats, parameters: Floats) -> Floats:
        """How long from now until the path stands higher by `rise`; infinite if it never does."""
        level = self.at(now, parameters) + rise
        with np.errstate(all="ignore"):
            spans = (
                self.inverse(now, level, *parameters) - now if self.inverse else self._search(now, level, parameters)
            )
        return np.where(spans > -1e-9, np.maximum(spans, 0), np.inf)

    def _search(self, now: Floats, level: Floats, parameters: Floats) -> Floats:
        low, high = np.zeros(level.shape), np.full(level.shape, np.inf)
        for before, span in zip(_SEARCH_SPANS[-2::-1], _SEARCH_SPANS[:0:-1], strict=True):
            reached = self.at(now + span, parameters) >= level
            low, high = np.where(reached, before, low), np.where(reached, span, high)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            reached = self.at(now + middle, parameters) >= level
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return np.asarray((low + high) / 2)


def _linear(time: Floats, start: Floats, rate: Floats) -> Floats:
    return np.asarray(start + rate * time)


def _linear_inverse(now: Floats, level: Floats, start: Floats, rate: Floats) -> Floats:
    return np.where(rate > 0, (level - start) / rate, np.inf)


def _quadratic(time: Floats, start: Floats, rate: Floats, curvature: Floats) -> Floats:
    return np.asarray(start + (rate + curvature * time) * time)


def _quadratic_inverse(now: Floats, level: Floats, start: Floats, rate: Floats, curvature: Floats) -> Floats:
    rise, slope = level - _quadratic(now, start, rate, curvature), rate + 2 * curvature * now
    return np.asarray(now + 2 * rise / (slope + np.sqrt(slope**2 + 4 * curvature * rise)))


# The curved families are written in terms of the life, whose logarithm is near normal across a fleet. The usual
# a + b exp(c t) has parameters so skewed and so entangled that a normal prior on them fits badly.
def _exponential(time: Floats, start: Floats, log_life: Floats, bend: Floats) -> Floats:
    bend = bend + 1e-12
    return np.asarray(start + (1 - start) / np.expm1(bend) * np.expm1(bend * np.exp(-log_life) * time))


def _exponential_inverse(now: Floats, level: Floats, start: Floats, log_life: Floats, bend: Floats) -> Floats:
    bend = bend + 1e-12
    return np.asarray(np.exp(log_life) * np.log1p((level - start) / (1 - start) * np.expm1(bend)) / bend)


def _power(time: Floats, start: Floats, log_life: Floats, log_power: Floats) -> Floats:
    return np.asarray(start + (1 - start) * (time * np.exp(-log_life)) ** np.exp(log_power))


def _power_inverse(now: Floats, level: Floats, start: Floats, log_life: Floats, log_power: Floats) -> Floats:
    return np.asarray(np.exp(log_life + np.log((level - start) / (1 - start)) * np.exp(-log_power)))


_START, _LOG_LIFE = (0.0, 0.5), (0.0, 2.0)
FAMILIES = {
    family.name: family
    for family in (
        PathFamily("linear", _linear, {"start": _START, "rate": (1, 3)}, _linear_inverse, True),
        PathFamily(
            "quadratic",
            _quadratic,
            {"start": _START, "rate": (0.5, 3), "curvature": (0.5, 3)},
            _quadratic_inverse,
            True,
        ),
        PathFamily(
            "exponential",
            _exponential,
            {"start": _START, "log_life": _LOG_LIFE, "bend": (1.5, 5)},
            _exponential_inverse,
        ),
        PathFamily("power", _power, {"start": _START, "log_life": _LOG_LIFE, "log_power": (0.3, 1.5)}, _power_inverse),
    )
}
