"""The plots of the life-data analysis, for files."""

import io

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from prognostics.study.plot import Plot

_MUTED, _LONGEST_TEXT = "#55606c", 60


def to_svg(plot: Plot, half: bool) -> str:
    """With no titles and no legend: the PDF's template sets the user's text, where it is literal and has fonts."""
    figure, _ = _drawn(plot, (3.3, 2.9) if half else (6.85, 3.0), 6.5)
    text = io.StringIO()
    figure.savefig(text, format="svg", transparent=True)
    return text.getvalue()


def to_image(plot: Plot, kind: str) -> bytes:
    """Complete in itself, as png, svg or pdf."""
    figure, axes = _drawn(plot, (6.6, 4.4), 8.5)
    axes.set_title(_literal(plot.title), loc="left", fontsize=10, fontweight="bold")
    axes.set_xlabel(_literal(plot.x.title), fontsize=9, color=_MUTED)
    axes.set_ylabel(_literal(plot.y.title), fontsize=9, color=_MUTED)
    if plot.legend:
        swatches = [Line2D([], [], color=colour, marker="o", markersize=4) for colour in plot.legend.values()]
        figure.legend(
            swatches,
            map(_literal, plot.legend),
            loc="outside lower center",
            ncols=3 if max(map(len, plot.legend)) < 28 else 1,
            frameon=False,
            fontsize=8,
        )
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=144)
    return content.getvalue()


def _drawn(plot: Plot, inches: tuple[float, float], font_size: float) -> tuple[Figure, Axes]:
    figure = Figure(inches, layout="constrained")
    axes = figure.add_subplot()
    for series in plot.series:
        x, y = plot.x.place(series.x), plot.y.place(series.y)
        if series.top is not None:
            axes.fill_between(x, y, plot.y.place(series.top), color=series.colour, alpha=0.14, linewidth=0)
        else:
            stroke = {"points": "o", "rings": "o", "dotted": ":"}.get(series.kind, "-")
            fill, size = "none" if series.kind == "rings" else "full", 3.2 if len(x) < 100 else 1.8
            axes.plot(x, y, stroke, color=series.colour, linewidth=1.3, markersize=size, fillstyle=fill)
    axes.set_xticks(*plot.x.ticks(), rotation=30 if inches[0] < 4 else 0)
    axes.set_yticks(*plot.y.ticks())
    axes.set(xlim=plot.x.span, ylim=plot.y.span, axisbelow=True)
    axes.spines[:].set_visible(False)
    axes.tick_params(labelsize=font_size, colors=_MUTED, length=0)
    axes.grid(color="#e4e8ed", linewidth=0.6)
    return figure, axes


def _literal(text: str) -> str:
    """Matplotlib would read what lies between two dollar signs as a formula."""
    return (text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…").replace("$", r"\$")
