"""The section on life under stress."""

from collections.abc import Mapping
from typing import cast

import numpy as np
import pandas as pd

from prognostics import wording
from prognostics.arrays import Floats
from prognostics.colours import GREY
from prognostics.life.fit import LifeFit
from prognostics.life.stress import RELATIONS, Stress
from prognostics.study import distribution
from prognostics.study.plot import COLOURS, Axis, Fitted, Kind, Plot, Series, dotted_outside, probability_plot
from prognostics.study.section import Section, bounded_figure, said

TITLE = "Stress"
MOST_LEVELS = 8

_LEVELS_DRAWN, _MOST_POINTS = 7, 500
_NO_POINTS = pd.DataFrame(columns=["age", "failed", "forecast"], dtype=float)


def mildest(fit: LifeFit) -> dict[str, float]:
    """Of each stress, the level in the data at which life is longest."""
    found = {}
    for stress, effect in zip(fit.stresses, fit.fits[0].effects, strict=True):
        levels = fit.data.attributes[stress.name].agg(["min", "max"]).to_numpy()
        found[stress.name] = float(levels[np.argmax(effect * stress.covariate(levels))])
    return found


def stress_section(fit: LifeFit, given: Mapping[str, float], design_life: float | None) -> Section:
    at, unit = {name: given.get(name, level) for name, level in mildest(fit).items()}, fit.data.time_unit
    b10, figures = fit.b_life(10, at), distribution.life_figures(fit, at)
    for stress in fit.stresses:
        title = stress.effect_title + f", {stress.name}" * (len(fit.stresses) > 1)
        figures.append(bounded_figure(title, fit.effects[stress.name]))
    figures += distribution.failed_by(fit, design_life, at)
    unset = [stress.name for stress in fit.stresses if stress.name not in given]
    relations = "; ".join(f"{stress.name}: {RELATIONS[stress.relation]}" for stress in fit.stresses)
    return Section(
        TITLE,
        distribution.one_in_ten(b10, unit, f"Where {_described(at, 'is')}, one"),
        said(
            distribution.doubt_about(fit, b10, at),
            f"That is the mildest {wording.listed(unset)} in the data: set your own use level." * bool(unset),
        ),
        fit.warnings,
        tuple(figures),
        (_by_level(fit, at), _life_against(fit, fit.stresses[0], at)),
        distribution.candidates(fit, at),
        (
            f"The stress is taken to scale life, with one shape and one way of failing throughout ({relations}).",
            *fit.notes,
        ),
    )


def _described(levels: Mapping[str, float], verb: str) -> str:
    return " and ".join(f"{name} {verb} {wording.exact(level)}" for name, level in levels.items())


def _by_level(fit: LifeFit, at: dict[str, float]) -> Plot:
    """A line for each level that had failures, or if those are many, all the lives scaled to the use level."""
    data, names, b10 = fit.data, list(at), fit.b_life(10, at)[1]
    tested = data.attributes[names][data.lives.failed].drop_duplicates().sort_values(names).to_numpy()
    outside = bool(fit.extrapolation(data.ages_seen[0], at))
    seen, key = (0.0, 0.0) if outside else data.ages_seen, distribution.plot_key(fit)
    if len(tested) > MOST_LEVELS:
        drawn = [Fitted(_described(at, "="), COLOURS[0], fit.points(at), fit.curve(at), seen)]
        key = f"Each life is scaled to the use level. {key}"
    else:
        drawn = [Fitted(f"Use: {_described(at, '=')}", COLOURS[0], _NO_POINTS, fit.curve(at), seen)]
        for levels, colour in zip(tested, COLOURS[1:], strict=False):
            own, part = (
                dict(zip(names, levels.tolist(), strict=True)),
                data.take((data.attributes[names].to_numpy() == levels).all(axis=1)),
            )
            curve = fit.curve(own)
            drawn.append(
                Fitted(_described(own, "="), colour, part.points(curve.best), curve, part.ages_seen, band=False)
            )
    return probability_plot(f"{distribution.paper_title(fit)} by stress", drawn, data.time_unit, key, [b10])


def _life_against(fit: LifeFit, stress: Stress, at: dict[str, float]) -> Plot:
    name, data = stress.name, fit.data
    levels, lives = data.attributes[name].to_numpy(), data.at_forecast(1)
    least, most = min(levels.min(), at[name]), max(levels.max(), at[name])
    known = np.linspace(least, most, _LEVELS_DRAWN)
    along, failing = np.linspace(least, most, 60), levels[lives.failed]
    terms, between = stress.covariate(known), stress.covariate(along)

    def traced(percent: float) -> list[Floats]:
        logs = np.log(np.clip([fit.b_life(percent, at | {name: level}) for level in known.tolist()], 1e-30, 1e30))
        return [np.exp(np.interp(between, np.sort(terms), row[np.argsort(terms)])) for row in logs.T]

    (low, b10, high), (_, median, _) = traced(10), traced(50)
    seen = float(failing.min()), float(failing.max())
    series = [
        Series("B10 life", "band", COLOURS[0], along, low, high),
        *dotted_outside("B10 life", COLOURS[0], along, b10, seen),
        *dotted_outside("Median life", COLOURS[2], along, median, seen),
    ]
    # With another stress varying too, the units' own ages do not belong on these lines.
    for title, kind, colour, which in (
        ("Not failed", "points", GREY, ~lives.failed),
        ("Forecast", "rings", COLOURS[1], lives.failed & ~data.seen.failed),
        ("Failed", "points", COLOURS[1], data.seen.failed),
    ):
        pairs = np.unique(np.column_stack([levels, lives.likely_ends])[which & (len(at) == 1)], axis=0)
        series.append(Series(title, cast(Kind, kind), colour, *pairs[:: len(pairs) // _MOST_POINTS + 1].T))
    ages, margin = np.concatenate([b10, median, series[-2].y, series[-1].y]), (most - least) / 20
    x, y = (
        Axis(name, least - margin, most + margin),
        Axis(f"Life ({data.time_unit})", ages.min() / 2, 2 * ages.max(), "log"),
    )
    return Plot(f"Life against {name}", x, y, tuple(series), distribution.BANDS)
