"""The section on one life distribution, and the parts of it that the others share."""

import math

import numpy as np

from prognostics import wording
from prognostics.life.curve import Bounded
from prognostics.life.families import FAMILIES
from prognostics.life.fit import Levels, LifeFit
from prognostics.life.positions import positions_method
from prognostics.study.plot import COLOURS, Fitted, hazard_plot, probability_plot
from prognostics.study.section import Cell, Figure, Section, Table, bounded_figure, estimate, interval, said

TITLE = "Life distribution"
BANDS = "Bands are 90 % bounds, and a line is dotted where it is extrapolated."

_SLOW = 1.5


def distribution_section(fit: LifeFit, horizon: float, design_life: float | None) -> Section:
    unit, curve, b10 = fit.data.time_unit, fit.curve(), fit.b_life(10)
    name = f"{fit.mode} alone" if fit.mode else ""
    drawn = [Fitted(name, COLOURS[0], fit.points(), curve, fit.data.ages_seen)]
    if not fit.fits[0].tally.failures:
        key = "With no failure there is no line. The true one lies in the band, with 19 chances in 20."
        plots = [probability_plot(paper_title(fit), drawn, unit, key, b10[:1])]
    else:
        plots = [probability_plot(paper_title(fit), drawn, unit, plot_key(fit), b10[1:2]), hazard_plot(drawn, unit)]
    return Section(
        TITLE,
        one_in_ten(b10, unit, f"By {fit.mode} alone, one" if fit.mode else "One"),
        said(doubt_about(fit, b10), for_maintenance(fit)),
        fit.warnings,
        (*life_figures(fit), shape_figure(fit), *failed_by(fit, design_life), *failures_to_expect(fit, horizon)),
        tuple(plots),
        candidates(fit),
        fit.notes,
    )


def one_in_ten(b10: Bounded, time_unit: str, subject: str = "One") -> str:
    if math.isinf(b10[0]):
        return (
            f"{subject} unit in ten would take longer to fail than can be put in figures. Check the units of measure."
        )
    if math.isinf(b10[1]):
        least = wording.counted(wording.number(b10[0], 2), time_unit)
        return f"None has failed; 19 chances in 20 that nine units in ten outlast {least}."
    return (
        f"{subject} unit in ten fails by {wording.counted(estimate(b10), time_unit)}; 90 % interval: {interval(b10)}."
    )


def doubt_about(fit: LifeFit, figure: Bounded, at: Levels = None) -> str:
    return fit.extrapolation(figure[1] if figure[1] < math.inf else figure[0], at)


def paper_title(fit: LifeFit) -> str:
    return f"{FAMILIES[fit.distribution].title.capitalize()} probability plot"


def plot_key(fit: LifeFit) -> str:
    forecast = " Rings are the medians of forecast lives." if fit.data.is_forecast.any() else ""
    return f"{positions_method(fit.data.seen)}{forecast} {BANDS}"


def life_figures(fit: LifeFit, at: Levels = None) -> list[Figure]:
    lives = {"B10 life": fit.b_life(10, at), "Median life": fit.b_life(50, at)}
    return [
        bounded_figure(f"{title} ({fit.data.time_unit})", life, bool(doubt_about(fit, life, at)))
        for title, life in lives.items()
    ]


def failed_by(fit: LifeFit, age: float | None, at: Levels = None) -> list[Figure]:
    if age is None:
        return []
    high, share, low = (f"{wording.number(round(100 * (1 - each), 6), 2)} %" for each in fit.reliability(age, at))
    title = f"Failed by {wording.counted(wording.age(age), fit.data.time_unit)}"
    title += ", extrapolated" * bool(fit.extrapolation(age, at))
    return [
        Figure(title, share if fit.fits[0].tally.failures else f"at most {high}", f"90 % interval: {low} to {high}")
    ]


def shape_figure(fit: LifeFit) -> Figure:
    low, shape, high = fit.weibull_shape
    return (
        Figure("Weibull shape", f"{shape:g}", "assumed")
        if low == high
        else bounded_figure("Weibull shape", fit.weibull_shape)
    )


def failures_to_expect(fit: LifeFit, horizon: float) -> list[Figure]:
    """None where units have forecasts of their own in the fit, or where none is running."""
    if fit.data.is_forecast.any() or not (running := int(fit.data.running.sum())):
        return []
    (low, expected, high), span = fit.expected_failures(horizon), wording.age(horizon)
    value = wording.expected(expected) if fit.failures else f"at most {high:,}"
    detail = f"{low:,} to {high:,} of {running:,} running, by age alone"
    return [Figure(f"Failures in the next {wording.counted(span, fit.data.time_unit)}", value, detail)]


def kind_of_failure(shape: Bounded) -> str:
    low, _, high = shape
    return "wear-out" if low > 1 else "early failures" if high < 1 else "no clear trend with age"


def for_maintenance(fit: LifeFit) -> str:
    """What the hazard's course means for replacing units at a set age."""
    low, shape, high = fit.weibull_shape
    if low == high:
        return f"That takes a Weibull shape of {shape:g} as given."
    # A mixture flattens the hazard, so only a steep rise can be believed of it.
    if (low <= 1 or high < _SLOW) and fit.warnings:
        return ""
    if high < 1:
        return "The hazard falls with age, so replacing a working unit adds risk. Look to quality and installation."
    if low <= 1:
        return "The hazard is not shown to rise with age, so nothing shows that replacing at a set age would help."
    if high < _SLOW:
        return "The hazard rises only slowly with age, so replacing at a set age would gain little."
    rising = "The hazard rises with age, so replacing at a set age can pay if a failure costs more."
    ages = np.linspace(0, fit.data.ages_seen[1], 101)[1:]
    hazards = fit.curve().best.hazards(ages)[0]
    if hazards[-1] >= 0.9 * hazards.max():
        return rising
    peak = wording.counted(wording.number(ages[hazards.argmax()], 2), fit.data.time_unit)
    return f"{rising} By this distribution it falls again after {peak}."


def candidates(fit: LifeFit, at: Levels = None) -> tuple[Table, ...]:
    rows: list[dict[str, Cell]] = []
    for name, row in fit.candidates.iterrows():
        parameters = ", ".join(
            f"{key} {wording.number(value, 4)}" for key, value in row["parameters"].items() if value < math.inf
        )
        rows.append(
            {
                "Distribution": FAMILIES[name].title.capitalize(),
                "Parameters": parameters,
                f"B10 life ({fit.data.time_unit})": fit.only(name).b_life(10, at),
                "Log-likelihood": float(row["log_likelihood"]),
                "AICc above the best": float(row["behind"]),
            }
        )
    return (Table("Distributions", tuple(rows)),)
