"""The reasons not to trust a life fit, and what it assumes, in words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from prognostics import wording
from prognostics.life.booking import DOWN, UP, as_rounded, step_of
from prognostics.life.data import NO_MODE
from prognostics.life.differences import CLEARLY
from prognostics.life.families import EXPONENTIAL, FAMILIES, WEIBULL
from prognostics.life.lifetimes import ENOUGH_FAILURES
from prognostics.life.misfit import misfit
from prognostics.life.regression import Regression, possible_fits
from prognostics.life.risk_sets import unseen_youth
from prognostics.life.stress import LOG_LINEAR, RELATIONS, covariates_of
from prognostics.life.tally import Tally

if TYPE_CHECKING:
    from prognostics.life.fit import LifeFit


def warnings_of(fit: LifeFit) -> Iterator[str]:
    data = fit.data
    yield from _of_stresses(fit)
    if pooled := [name for name in fit.attributes_that_matter if name not in fit.effects]:
        clearest = wording.p_value(fit.attributes_that_matter[pooled[0]])
        yield (
            f"This pools units whose lives differ by {wording.listed(pooled)} ({clearest}), so it may describe none of "
            "them. Go by group, or by stress."
        )
    if fit.modes_differ < CLEARLY:
        yield (
            f"This pools failure modes that age differently ({wording.p_value(fit.modes_differ)}), so one can hide "
            "another's wear-out. Go by failure mode."
        )
    yield from _of_rounding(fit)
    if fit.failures and not fit.stresses and (stray := misfit(data.seen, fit.curve().best)):
        age = wording.counted(wording.number(stray.age), data.time_unit)
        yield (
            f"The curve fits poorly: it expects {wording.expected(stray.expected)} failures by {age}, and there were "
            f"{stray.seen:,.0f}. Go by the points on its plot."
        )
    if youth := unseen_youth(data.ages_seen[0], float(np.median(data.seen.ends)), data.time_unit):
        yield youth
    if fit.fits[0].slope_is_open:
        yield "The lives do not settle the shape, so the estimate means little. Give a shape if you know it."


def notes_of(fit: LifeFit) -> Iterator[str]:
    first, data = fit.fits[0], fit.data
    if fit.rivals:
        others = wording.listed([FAMILIES[name].title for name in fit.rivals], joined="or")
        yield f"The data cannot tell the {first.family.title} distribution from the {others}."
    if len(possible_fits(fit.fits, fit.level)[0]) > 1 or (fit.rivals and first.family is EXPONENTIAL):
        yield "The bounds allow for the choice of distribution."
    if first.given_slope and len(fit.fits) == 1:
        yield f"The shape of {first.slope:g} is assumed, and the bounds allow for no error in it."
    elif first.tally.failures < ENOUGH_FAILURES:
        yield f"With {wording.counted(fit.failures, 'failures')} seen, the shape is uncertain."
    if forecast := int(data.is_forecast.sum()):
        yield (
            f"Units that have not failed count through their forecast lives: {forecast:,}. "
            "The bounds allow for those forecasts all erring the same way, within their own bands."
        )
    if fit.mode is not None:
        yield "Failures by other modes count as suspensions, which takes the modes to be independent."
    if fit.mode is not None and (unstated := int((data.modes == NO_MODE).sum())):
        yield f"Failures with no mode, which may belong to this one: {unstated:,}."
    yield from data.notes


def _of_stresses(fit: LifeFit) -> Iterator[str]:
    for stress in fit.stresses:
        name, (low, _, high) = stress.name, fit.effects[stress.name]
        if stress.may_be_kelvin(fit.data.attributes[name]):
            yield f"The levels of {name} are taken as °C. If they are in kelvin, choose that relation."
        if low <= 0 <= high:
            yield f"The lives do not show that {name} has any effect."
        elif high < 0 and stress.relation != LOG_LINEAR:
            yield f"Life is longer where {name} is higher, which is unusual for a stress."
        if name in fit.attributes_that_matter:
            p = wording.p_value(fit.attributes_that_matter[name])
            yield (
                f"The lives at the levels of {name} do not follow its relation ({RELATIONS[stress.relation]}; {p}). "
                "Try another, or leave out a level."
            )


def _of_rounding(fit: LifeFit) -> Iterator[str]:
    """Only if it would move the shape out of its bounds."""
    lives = fit.data.lives
    if not (step := step_of(lives)) or (bounds := fit.weibull_shape)[0] == bounds[2]:
        return
    tallies = (Tally.of(as_rounded(lives, how), covariates_of(fit.data, fit.stresses)) for how in (UP, DOWN))
    shapes = [Regression.of(tally, WEIBULL).slope for tally in tallies]
    if min(shapes) < bounds[0] or max(shapes) > bounds[2]:
        up, down, own = (wording.number(shape) for shape in (*shapes, bounds[1]))
        yield (
            f"Failures are booked in steps of {wording.counted(wording.number(step), fit.data.time_unit)}, and those "
            f"ages are taken as exact. The Weibull shape of {own} would be {up} if they were rounded up, and {down} "
            "if down. Say how they were rounded."
        )
