"""`Plot`: a chart as plain data, which the page and the reports each draw in their own way."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from prognostics import wording
from prognostics.arrays import Floats
from prognostics.colours import BLUE, URGENT
from prognostics.life.curve import LifeCurve
from prognostics.life.families import Family

# Blue, and then hues that Okabe and Ito, and Paul Tol, chose for colour-blind readers.
COLOURS = (BLUE, URGENT, "#009e73", "#cc79a7", "#e69f00", "#8877dd", "#999933", "#56b4e9", "#aa4499")

Kind = Literal["points", "rings", "line", "dotted", "band"]
MARKERS = ("points", "rings")

_MOST_TICKS, _POINTS_ON_A_LINE, _MOST_POINTS = 8, 80, 300
# The roundest first.
_SHARES = (0.1, 0.5, 0.01, 0.9, 0.99, *(10.0**-power for power in range(3, 10)), 0.999, 0.05, 0.02, 0.2, 0.3, 0.7)
_SHARES_BETWEEN = tuple(step * 10.0**-power for power in range(3, 8) for step in (2, 5))


@dataclass(frozen=True)
class Axis:
    title: str
    low: float
    high: float
    scale: Family | Literal["linear", "log"] = "linear"
    """A family's is its probability paper, for shares failed."""

    def place(self, values: Floats | Sequence[float]) -> Floats:
        """Where values lie along the axis, on which equal steps look equal. Those far outside it are drawn in."""
        places, (low, high) = self._unclipped(values), self._unclipped([self.low, self.high])
        return np.asarray(np.clip(places, 3 * low - 2 * high, 3 * high - 2 * low))

    @property
    def span(self) -> list[float]:
        return list(self.place([self.low, self.high]))

    def label(self, value: float) -> str:
        if isinstance(self.scale, Family):
            return f"{wording.number(100 * value)} %"
        return wording.number(value, 4) if value == 0 or 1e-7 < abs(value) < 1e10 else f"{value:.2g}"

    def ticks(self) -> tuple[Floats, list[str]]:
        """Places and labels of round values, none too near another."""
        start, stop = self.span
        kept: list[float] = []
        for value in self._round_values():
            if self.low <= value <= self.high:
                gaps = np.abs(self.place(kept) - self.place([value]))
                kept += [value] if (gaps > (stop - start) / (1.6 * _MOST_TICKS)).all() else []
        return self.place(sorted(kept)), [self.label(value) for value in sorted(kept)]

    def _unclipped(self, values: Floats | Sequence[float]) -> Floats:
        given = np.asarray(values, dtype=np.float64)
        if isinstance(self.scale, Family):
            return self.scale.score(np.clip(given, 1e-300, 1 - 1e-15))
        return np.log10(np.clip(given, 1e-300, 1e300)) if self.scale == "log" else given

    def _round_values(self) -> Sequence[float]:
        if isinstance(self.scale, Family):
            return _SHARES + _SHARES_BETWEEN
        if self.scale == "log" and self.high > 4 * self.low:
            powers = range(math.floor(math.log10(self.low)), math.ceil(math.log10(self.high)) + 1)
            steps = [1, 2, 5.0] if self.high < 400 * self.low else [1, 3] if self.high < 3e4 * self.low else [1]
            steps += [3, 7, 1.5] if self.high < 30 * self.low else []
            return [step * 10.0**power for step in steps for power in powers]
        least = (self.high - self.low) / (_MOST_TICKS - 1)
        step = min(size for each in (1, 2, 5, 10) if (size := each * 10.0 ** math.floor(math.log10(least))) >= least)
        return [number * step for number in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]


@dataclass(frozen=True)
class Series:
    name: str
    """Series with one name are one entry in the legend."""
    kind: Kind
    colour: str
    x: Floats
    y: Floats
    top: Floats | None = None
    """Of a band, whose bottom is `y`."""


@dataclass(frozen=True)
class Plot:
    title: str
    x: Axis
    y: Axis
    series: tuple[Series, ...]
    key: str = ""
    """How to read it."""

    @property
    def legend(self) -> dict[str, str]:
        """Each name's colour."""
        return {series.name: series.colour for series in self.series if series.name and len(series.x)}

    def points(self) -> pd.DataFrame:
        """A row for each marker."""
        rows = [
            (each.name, *pair)
            for each in self.series
            if each.kind in MARKERS
            for pair in zip(each.x, each.y, strict=True)
        ]
        return pd.DataFrame(rows, columns=["Points plotted", self.x.title, self.y.title])


@dataclass(frozen=True)
class Fitted:
    """What one group adds to a probability plot."""

    name: str
    colour: str
    points: pd.DataFrame
    curve: LifeCurve
    seen: tuple[float, float]
    """Outside these ages its line is dotted."""
    band: bool = True


def probability_plot(
    title: str, groups: Sequence[Fitted], time_unit: str, key: str, show: Sequence[float] = ()
) -> Plot:
    """On the first group's paper. It spans the failures and the ages seen, and any ages to `show`."""
    paper = groups[0].curve.family
    ages, shares = (np.concatenate([group.points[name] for group in groups]) for name in ("age", "failed"))
    marks = [*ages, *(group.seen[1] for group in groups if group.seen[1] > 0)]
    marks += [age for age in show if min(marks) / 1e3 < age < max(marks) * 1e5]
    margin = max(max(marks) / min(marks), 10 if len(ages) < 2 else 2) ** 0.1
    x = Axis(f"Age ({time_unit})", min(marks) / margin ** (1 if len(ages) > 1 else 10), max(marks) * margin, "log")
    along = np.geomspace(x.low, x.high, _POINTS_ON_A_LINE)
    y = Axis("Share failed", min(shares.min(initial=0.02) / 2, 0.05), 1 - (1 - shares.max(initial=0.1)) / 2, paper)
    series: list[Series] = []
    for group in groups:
        low, middle, high = group.curve.shares_failed(along)
        series += [Series(group.name, "band", group.colour, along, low, high)] if group.band else []
        series += dotted_outside(group.name, group.colour, along, middle, group.seen)
        series += _markers(group, y)
    return Plot(title, x, y, tuple(series), key)


def _markers(group: Fitted, paper: Axis) -> list[Series]:
    """If they are many, evenly along the paper, so that the tails keep every one."""
    shown = group.points
    if len(shown) > _MOST_POINTS:
        places = paper.place(shown["failed"]) / np.diff(paper.span) * _MOST_POINTS
        shown = shown.iloc[np.unique(places.round(), return_index=True)[1]]
    return [
        Series(group.name, "rings" if forecast else "points", group.colour, *rows[["age", "failed"]].to_numpy().T)
        for forecast, rows in shown.groupby("forecast")
    ]


def dotted_outside(name: str, colour: str, x: Floats, y: Floats, seen: tuple[float, float]) -> list[Series]:
    inside = (seen[0] <= x) & (x <= seen[1])
    beside = np.convolve(~inside, np.ones(3))[1:-1] > 0
    drawn = [Series(name, "line", colour, x[inside], y[inside])] if inside.any() else []
    return drawn + ([Series(name, "dotted", colour, x, np.where(beside, y, np.nan))] if beside.any() else [])


def hazard_plot(curves: Sequence[Fitted], time_unit: str) -> Plot:
    """Over the ages seen. A hazard that falls from infinity is cut off at the top."""
    oldest = max(each.seen[1] for each in curves)
    along, series = np.linspace(oldest / 200, 1.1 * oldest, _POINTS_ON_A_LINE), list[Series]()
    rates = [each.curve.hazards(along) for each in curves]
    tops = [max(middle[5:].max(), min(high[5:].max(), 2 * middle[5:].max())) for _, middle, high in rates]
    top = max(tops) or 1 / oldest
    per = 10.0 ** max(math.ceil(-math.log10(top)), 0)
    for each, (low, middle, high) in zip(curves, np.multiply(rates, per), strict=True):
        series += [Series(each.name, "band", each.colour, along, low, high)] if each.band else []
        series += dotted_outside(each.name, each.colour, along, middle, each.seen)
    span = time_unit.removesuffix("s") if per == 1 else f"{per:,.0f} {time_unit}"
    x, y = Axis(f"Age ({time_unit})", 0, along[-1]), Axis(f"Failures per {span}", 0, 1.05 * top * per)
    return Plot("Hazard", x, y, tuple(series), "The failure rate of a unit that has lasted to each age.")
