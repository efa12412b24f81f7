"""`Section`: one finding with its figures, plots and tables, before it is given a format. All its text is plain."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from prognostics import wording
from prognostics.life.curve import Bounded
from prognostics.study.plot import Plot

Cell = str | int | float | Bounded


class Figure(NamedTuple):
    label: str
    value: str
    detail: str


@dataclass(frozen=True)
class Table:
    title: str
    rows: tuple[dict[str, Cell], ...]

    def words(self) -> pd.DataFrame:
        return pd.DataFrame([{title: _in_words(cell) for title, cell in row.items()} for row in self.rows])

    def numbers(self) -> pd.DataFrame:
        """With nothing rounded, and a column for each bound."""
        rows: list[dict[str, object]] = [{} for _ in self.rows]
        for flat, row in zip(rows, self.rows, strict=True):
            for title, cell in row.items():
                if isinstance(cell, tuple):
                    flat |= {title: cell[1], f"{title}, from": cell[0], f"{title}, to": cell[2]}
                else:
                    flat[title] = cell
        return pd.DataFrame(rows)


@dataclass(frozen=True)
class Section:
    title: str
    answer: str
    details: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    figures: tuple[Figure, ...] = ()
    plots: tuple[Plot, ...] = ()
    tables: tuple[Table, ...] = ()
    notes: tuple[str, ...] = ()


def estimate(figure: Bounded) -> str:
    """To three digits, or two if the bounds are an order of magnitude apart."""
    low, middle, high = figure
    if math.isinf(middle):
        return f"over {wording.number(low, 2)}" if low < math.inf else "beyond figures"
    return wording.number(middle, 2 if 0 <= 10 * low < high else 3)


def interval(figure: Bounded) -> str:
    low, middle, high = figure
    digits = 3 if abs(high - low) < abs(middle) / 2 else 2
    # A bound that is a thousandfold off says only that there is none.
    if high > 1000 * abs(middle) or math.isinf(high):
        return f"over {wording.number(low, digits)}" if low > 1e-6 else "open"
    if 0 <= 1000 * low < middle:
        return f"under {wording.number(high, digits)}"
    return f"{wording.number(low, digits)} to {wording.number(high, digits)}"


def bounded_figure(label: str, figure: Bounded, extrapolated: bool = False) -> Figure:
    detail = "with 19 chances in 20" if math.isinf(figure[1]) else f"90 % interval: {interval(figure)}"
    return Figure(label + ", extrapolated" * extrapolated, estimate(figure), detail)


def said(*sentences: str) -> tuple[str, ...]:
    """Those that are not empty, each once."""
    return tuple(dict.fromkeys(filter(None, sentences)))


def _in_words(cell: Cell) -> str:
    if isinstance(cell, tuple):
        return estimate(cell) if math.isinf(cell[1]) or cell[0] == cell[2] else f"{estimate(cell)} ({interval(cell)})"
    if isinstance(cell, float):
        return f"{cell:,.2f}" if math.isfinite(cell) else "–"
    return cell if isinstance(cell, str) else f"{cell:,}"
