"""The PDF's charts, as SVG. They hold no user's text: the template sets that, where it is literal and has fonts."""

import io
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from prognostics import wording
from prognostics.arrays import Floats, evenly
from prognostics.colours import BLUE, GREY, URGENT
from prognostics.decisions import SurvivalCurve
from prognostics.decisions.worklist import Policy
from prognostics.forecast import LEVELS
from prognostics.reports.content import Curve

_INK = "#1b2530"
_FULL_WIDTH, _HALF_WIDTH = 6.85, 3.3
_MOST_POINTS = 400


def survival(curves: Mapping[str, SurvivalCurve], design_life: float) -> str:
    figure, axes = _blank(_FULL_WIDTH, 2.3, shares=True)
    for (name, curve), colour in zip(curves.items(), (BLUE, GREY), strict=False):
        rows = evenly(len(curve.ages), _MOST_POINTS)
        ages, label = curve.ages[rows], "As observed (Kaplan-Meier)" if curve.stepped else f"Fitted ({name})"
        step = "steps-post" if curve.stepped else "default"
        axes.plot(ages, curve.survival[rows], color=colour, linewidth=1.4, drawstyle=step, label=label)
        band = ages, curve.low[rows], curve.high[rows]
        axes.fill_between(*band, color=colour, alpha=0.16, linewidth=0, step="post" if curve.stepped else None)
    axes.axvline(design_life, color=URGENT, linewidth=1, linestyle=":", label="Design life")
    axes.set_xlim(left=0)
    return _svg(figure, axes)


def coverage(curve: pd.DataFrame) -> str:
    figure, axes = _blank(_HALF_WIDTH, 2.0, shares=True)
    axes.plot([0, 1], [0, 1], color=GREY, linewidth=1, linestyle=":", label="As promised")
    axes.plot(curve["promised"], curve["observed"], "o-", color=BLUE, markersize=3, linewidth=1.4, label="Observed")
    axes.set_xlim(0, 1)
    axes.xaxis.set_major_formatter(FuncFormatter(_percent))
    return _svg(figure, axes)


def errors(own: pd.DataFrame, by_age_alone: pd.DataFrame | None) -> str:
    figure, axes = _blank(_HALF_WIDTH, 2.0)
    for table, colour, label in ((own, BLUE, "These forecasts"), (by_age_alone, GREY, "Age alone")):
        if table is not None:
            used = table["life_used"] / 100
            axes.plot(used, table["mae"], "o-", color=colour, markersize=3, linewidth=1.4, label=label)
    axes.set(xlim=(0, 1), ylim=(0, 1.3 * axes.get_ylim()[1]))
    axes.xaxis.set_major_formatter(FuncFormatter(_percent))
    return _svg(figure, axes)


def gains(own: pd.DataFrame, by_age_alone: pd.DataFrame | None) -> str:
    figure, axes = _blank(_HALF_WIDTH, 2.0, shares=True)
    for curve, colour, label in ((own, BLUE, "These forecasts"), (by_age_alone, GREY, "Age alone")):
        if curve is not None:
            axes.plot(curve["share"], curve["caught"], color=colour, linewidth=1.4, label=label)
    axes.plot([0, 1], [0, 1], color=GREY, linewidth=1, linestyle=":")
    axes.set_xlim(0, 1)
    axes.xaxis.set_major_formatter(FuncFormatter(_percent))
    return _svg(figure, axes)


def counts(table: pd.DataFrame) -> str:
    """The failures expected and seen, in groups of rising risk."""
    figure, axes = _blank(_HALF_WIDTH, 2.0)
    places, reach = np.arange(len(table)), [table["seen"] - table["low"], table["high"] - table["seen"]]
    axes.bar(places, table["expected"], 0.6, color=BLUE, alpha=0.5, linewidth=0, label="Expected")
    axes.errorbar(places, table["seen"], reach, fmt="o", color=URGENT, markersize=3.5, linewidth=1, label="Seen")
    axes.set_xticks(places, list(map(wording.risk, table["risk"])))
    return _svg(figure, axes)


def health(own: Curve, peers: Sequence[Curve], band: tuple[float, float], threshold: float | None) -> str:
    """A unit's curve among those of failed units, with the ages between which it is likely to fail."""
    figure, axes = _blank(_FULL_WIDTH, 2.4)
    if peers:
        lines = [np.column_stack(curve) for curve in peers]
        axes.add_collection(LineCollection(lines, colors=GREY, alpha=0.4, linewidths=0.6, label="Units that failed"))
    axes.plot(*own, color=BLUE, linewidth=2, marker="o", markevery=[-1], markersize=4, label="This unit")
    if threshold is not None:
        axes.axhline(threshold, color=URGENT, linewidth=1, linestyle=":", label="Threshold")
    seen = max(float(curve[0][-1]) for curve in (own, *peers))
    right = 1.04 * max(seen, min(np.nan_to_num(band[1], posinf=np.inf), 2 * seen)) or 1
    if band[0] < right:
        axes.axvspan(band[0], min(band[1], right), color=URGENT, alpha=0.18, linewidth=0, label="Failure, 90 % band")
    axes.set_xlim(0, right)
    return _svg(figure, axes)


def risk(quantiles: Floats, lag: float, policy: Policy, furthest: float | None = None) -> str:
    """The chance of having failed, against the time from the unit's latest reading, up to `furthest` if given."""
    figure, axes = _blank(_FULL_WIDTH, 1.8, shares=True)
    seen = np.isfinite(quantiles)
    spans, chances = np.append(0, quantiles[seen]), np.append(0, LEVELS[seen])
    right = 1.15 * max(float(np.interp(0.97, chances, spans)), policy.horizon + lag)
    right = right if furthest is None else furthest + lag
    spans, chances = np.append(spans, max(right, spans[-1])), np.append(chances, chances[-1])
    axes.plot(spans, chances, color=BLUE, linewidth=2)
    axes.fill_between(spans, chances, color=BLUE, alpha=0.12, linewidth=0)
    axes.axhline(policy.risk, color=URGENT, linewidth=1, linestyle=":", label="Accepted risk")
    axes.axvline(policy.horizon + lag, color=_INK, linewidth=0.8, linestyle="--", label="Horizon")
    if furthest is not None:
        axes.set_ylim(0, min(1.25 * max(float(np.interp(right, spans, chances)), policy.risk), 1.02))
    axes.set_xlim(0, right)
    return _svg(figure, axes)


def _blank(width: float, height: float, shares: bool = False) -> tuple[Figure, Axes]:
    """Sizes are in inches. Nothing global is touched, as several visitors may ask for reports at once."""
    figure = Figure((width, height))
    left, bottom, right, top = 0.55 / width, 0.22 / height, 0.22 / width, 0.24 / height
    axes = figure.add_axes((left, bottom, 1 - left - right, 1 - bottom - top))
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(GREY)
    axes.tick_params(labelsize=7.5, colors="#55606c", length=0, pad=4)
    axes.grid(axis="y", color="#e4e8ed", linewidth=0.6)
    axes.set_axisbelow(True)
    for axis, ticks in ((axes.xaxis, 6), (axes.yaxis, 5)):
        axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: wording.number(round(value, 12), 6)))
    if shares:
        axes.set_ylim(0, 1.02)
        axes.yaxis.set_major_formatter(FuncFormatter(_percent))
    return figure, axes


def _percent(share: float, _: int) -> str:
    return f"{100 * share:.3g} %"


def _svg(figure: Figure, axes: Axes) -> str:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, fontsize=7.5, borderaxespad=0)
    text = io.StringIO()
    figure.savefig(text, format="svg", transparent=True)
    return text.getvalue()
