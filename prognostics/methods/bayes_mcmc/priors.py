"""Priors from the usual families, given as text or fitted to the history's units."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from prognostics.arrays import Floats
from prognostics.errors import OptionError

FORMS = {
    "normal": "normal(mean, sd)",
    "lognormal": "lognormal(log mean, log sd)",
    "gamma": "gamma(shape, scale)",
    "weibull": "weibull(shape, scale)",
    "beta": "beta(a, b) or beta(a, b, low, high)",
    "uniform": "uniform(low, high)",
}
FAMILIES = tuple(FORMS)

_SHAPES: dict[str, list[tuple[float, ...]]] = {
    "normal": [()],
    "lognormal": [(0.1,), (0.2,), (0.35,), (0.5,)],
    "gamma": [(3,), (6,), (15,), (50,)],
    "weibull": [(1.5,), (2.2,), (3.6,), (8,)],
    "beta": [(2, 2), (4, 4), (2, 5), (3, 12)],
    "uniform": [()],
}
_EVIDENCE_AGAINST_NORMAL = 5.0
_ROOM = 0.5


@dataclass(frozen=True)
class Prior:
    """`location + scale * x`, where x has the family's standard form. A negative scale mirrors it."""

    family: str
    shapes: tuple[float, ...] = ()
    location: float = 0.0
    scale: float = 1.0

    @classmethod
    def parse(cls, text: str) -> Prior:
        """From text such as "gamma(2, 0.1)"."""
        found = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", text.lower())
        try:
            prior = cls._of(found[1], [float(part) for part in found[2].split(",")]) if found else None
        except ValueError:
            prior = None
        if prior and np.isfinite(prior.location) and all(0 < each < np.inf for each in (*prior.shapes, prior.scale)):
            return prior
        raise OptionError(
            f'"{text}" is not a prior. Give a family\'s name to have it fitted, or one of these with shapes, spreads '
            f"and ranges above zero: {'; '.join(FORMS.values())}."
        )

    @classmethod
    def _of(cls, family: str, numbers: list[float]) -> Prior | None:
        match family, numbers:
            case "normal", [mean, deviation]:
                return cls(family, (), mean, deviation)
            case "lognormal", [mean, deviation] if abs(mean) < 300 and deviation < 10:
                return cls(family, (deviation,), 0, float(np.exp(mean)))
            case "gamma" | "weibull", [shape, scale] if shape > 0.02:
                return cls(family, (shape,), 0, scale)
            case "beta", [a, b]:
                return cls(family, (a, b))
            case "beta", [a, b, low, high]:
                return cls(family, (a, b), low, high - low)
            case "uniform", [low, high]:
                return cls(family, (), low, high - low)
        return None

    @classmethod
    def fit(cls, scores: Floats, family: str | None) -> Prior:
        """The prior with mean 0 and variance 1 under which the units' standard scores are likeliest.

        With no family named it is normal, unless another fits clearly better and leaves room beyond every unit.
        """
        candidates = [cls(name, shapes) for name in ([family] if family else FAMILIES) for shapes in _SHAPES[name]]
        points = np.append(scores, [scores.min() - _ROOM, scores.max() + _ROOM])
        scored = []
        for candidate in candidates:
            mean, deviation = candidate.moments()
            for side in (1, -1):
                logs = np.maximum(candidate._call("logpdf", mean + side * deviation * points) + np.log(deviation), -50)
                score = logs[:-2].sum() - 50 * (logs[-2:] == -50).sum() * (candidate.family != "normal")
                score += _EVIDENCE_AGAINST_NORMAL * (candidate.family == "normal")
                scored.append(
                    (round(score, 6), replace(candidate, location=-side * mean / deviation, scale=side / deviation))
                )
        return max(scored, key=lambda pair: pair[0])[1]

    def moments(self) -> tuple[float, float]:
        """The mean and standard deviation of the standard form."""
        mean, variance = self._call("stats")
        return float(mean), float(np.sqrt(variance))

    def standard_quantiles(self, levels: Floats) -> Floats:
        return np.asarray(self._call("ppf", levels))

    def _call(self, function: str, *arguments: Floats) -> Any:
        from scipy import stats  # Slow to import, and needed only for fitting.

        name = {"normal": "norm", "lognormal": "lognorm", "weibull": "weibull_min"}.get(self.family, self.family)
        return getattr(getattr(stats, name), function)(*arguments, *self.shapes)
