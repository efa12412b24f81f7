"""`LifeFit`: a fleet's life distribution, and what can be read from it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from prognostics import wording
from prognostics.arrays import Floats
from prognostics.errors import FitError, OptionError
from prognostics.life import cautions, counts
from prognostics.life.curve import Bounded, LifeCurve, tails
from prognostics.life.data import MOST_MODES, LifeData
from prognostics.life.differences import CLEARLY, compared, shapes_differ
from prognostics.life.families import BEST, EXPONENTIAL, LOGNORMAL, WEIBULL, Family, families_named, letters
from prognostics.life.regression import Regression, curve_of
from prognostics.life.risk_sets import beyond_the_seen
from prognostics.life.stress import Stress, covariates_of, design_row, with_stresses
from prognostics.life.tally import Tally

Levels = Mapping[str, float] | None

TOO_CLOSE = 4.0
"""A distribution whose AICc is within this of the best one's is not ruled out."""

_MOST_ATTRIBUTES = 20


@dataclass(frozen=True, repr=False)
class LifeFit:
    """Figures with bounds are given as low, estimate and high. `at` gives a level of each stress, if there are any."""

    data: LifeData
    fits: tuple[Regression, ...]
    """Those that were tried, the best first."""
    stresses: tuple[Stress, ...]
    level: float
    mode: str | None
    _curves: dict[object, LifeCurve] = field(default_factory=dict)
    """By the distributions and the row. `only` shares them."""

    @classmethod
    def of(
        cls,
        data: LifeData,
        distribution: str = BEST,
        mode: str | None = None,
        shape: float | None = None,
        stress: Mapping[str, str] | None = None,
        level: float = 0.9,
    ) -> LifeFit:
        tails(level)
        families = _families(distribution, shape)
        data, stresses = with_stresses(data if mode is None else data.by_mode(str(mode)), stress or {})
        tally = Tally.of(data.lives, covariates_of(data, stresses))
        fits = [Regression.of(tally, family, shape) for family in families]
        _require_failures(data, stresses, max(fit.size for fit in fits))
        if any(fit.slope_is_open and fit.slope > 1 for fit in fits):
            raise FitError(
                "The failures could all have come at one age, so they do not show a shape. Give a Weibull shape that "
                "you know from like units, or the age at which each failed unit was last seen to work."
            )
        return cls(data, tuple(sorted(fits, key=lambda fit: fit.aicc)), stresses, level, mode)

    def __repr__(self) -> str:
        parameters = ", ".join(f"{name} {value:.4g}" for name, value in self.parameters.items())
        return "\n".join([f"<LifeFit: {self.distribution}, {parameters}>", *self.warnings])

    @property
    def distribution(self) -> str:
        return self.fits[0].family.name

    @property
    def log_likelihood(self) -> float:
        return self.fits[0].log_likelihood

    @property
    def parameters(self) -> dict[str, float]:
        """`shape` and `scale`, or `mu` and `sigma`. With stresses, log life is `intercept` plus each one's effect."""
        return self._parameters(self.fits[0])

    @property
    def failures(self) -> int:
        """The number that were seen."""
        return int(self.data.seen.failed.sum())

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """A row per distribution tried, the best first. `behind` is its AICc less the best one's."""
        rows = [
            (fit.log_likelihood, fit.aicc, fit.aicc - self.fits[0].aicc, self._parameters(fit)) for fit in self.fits
        ]
        names = pd.Index([fit.family.name for fit in self.fits], name="distribution")
        return pd.DataFrame(rows, names, ["log_likelihood", "aicc", "behind", "parameters"])

    @property
    def rivals(self) -> tuple[str, ...]:
        """The other distributions that the lives cannot tell from the best."""
        return tuple(fit.family.name for fit in self.fits[1:] if fit.aicc - self.fits[0].aicc < TOO_CLOSE)

    def only(self, distribution: str) -> LifeFit:
        """The same lives under one distribution."""
        (family,), first = families_named(distribution), self.fits[0]
        tried = [fit for fit in self.fits if fit.family is family]
        return replace(self, fits=(*tried,) or (Regression.of(first.tally, family),))

    def curve(self, at: Levels = None) -> LifeCurve:
        return self._curve(self.fits, design_row(self.stresses, at))

    def b_life(self, percent: float = 10, at: Levels = None) -> Bounded:
        """The age by which this percentage has failed."""
        return self.curve(at).b_life(percent)

    def reliability(self, age: float, at: Levels = None) -> Bounded:
        """The share that outlasts this age."""
        return self.curve(at).reliability(age)

    @cached_property
    def weibull_shape(self) -> Bounded:
        """Whichever distribution fits best: above 1 the hazard rises with age, and below 1 it falls."""
        first = self.fits[0]
        weibull = first if first.family is WEIBULL else self.only(WEIBULL.name).fits[0]
        if first.family is EXPONENTIAL and (first.tally.failures < 2 or weibull.slope_is_open):
            return 1.0, 1.0, 1.0
        slopes = self._curve((weibull,), np.eye(1 + len(self.stresses))[0]).edges[0].slopes
        return float(slopes.min()), weibull.slope, float(slopes.max())

    @cached_property
    def effects(self) -> dict[str, Bounded]:
        """By stress: the activation energy in eV, the exponent of the inverse power, or the log-linear coefficient."""
        found = {}
        for stress, row in zip(self.stresses, np.eye(1 + len(self.stresses))[1:], strict=True):
            curve = self._curve(self.fits, row)
            each = np.concatenate([lines.locations / lines.slopes for lines in (curve.best, *curve.edges)])
            low, estimate, high = np.array([each.min(), each[0], each.max()]) / stress.spread
            found[stress.name] = float(low), float(estimate), float(high)
        return found

    def expected_failures(self, within: float) -> tuple[int, float, int]:
        """How many of the running units will fail within this span, each at its own stress, if none is replaced."""
        if not 0 < within < math.inf:
            raise OptionError(f"The span is {within:g}. Give one above zero, in {self.data.time_unit}.")
        running = self.data.take(self.data.running)
        design = np.column_stack([np.ones(len(running.seen)), covariates_of(running, self.stresses)])
        return counts.expected_failures(self.fits, running.seen.ends, design, running.seen.weights, within, self.level)

    def points(self, at: Levels = None) -> pd.DataFrame:
        """The plotting positions. With stresses, each life is first scaled to what it would have been `at` these."""
        first, row = self.fits[0], design_row(self.stresses, at)
        factors = np.exp((row[1:] - covariates_of(self.data, self.stresses)) @ first.effects)
        return self.data.points(first.likeliest(row), factors)

    def extrapolation(self, age: float, at: Levels = None) -> str:
        """Why a figure at this age rests on the model's form and not on units seen; empty text if it does not."""
        design_row(self.stresses, at)
        failed = self.data.attributes[self.data.lives.failed]
        for name, level in (at or {}).items():
            if not failed[name].min() <= level <= failed[name].max():
                span = " to ".join(wording.exact(each) for each in (failed[name].min(), failed[name].max()))
                ended = "units failed, or are forecast to," if self.data.is_forecast.any() else "units failed"
                return f"Extrapolated: {ended} only where {name} is {span}."
        return beyond_the_seen(age, self.data.ages_seen, self.data.time_unit)

    @cached_property
    def attributes_that_matter(self) -> dict[str, float]:
        """Those whose groups differ by more than this fit allows for, each with its p-value. The clearest is first."""
        first, lives, covariates = self.fullest, self.data.lives, covariates_of(self.data, self.stresses)
        if first.tally.failures < 2:
            return {}
        columns = list(self.data.attributes.items())[:_MOST_ATTRIBUTES]
        found = {name: compared(first, lives, column, covariates)[1] for name, column in columns}
        tested = pd.Series(found, dtype=float).dropna()
        # Among many attributes, one would stand out by chance.
        return dict(tested[tested * max(len(tested), 2) < CLEARLY].sort_values(kind="stable").items())

    @cached_property
    def modes_differ(self) -> float:
        """The p-value of the failure modes having one Weibull shape; NaN if there are not two to compare."""
        if self.mode is not None or self.stresses or self.data.modes_are_blurred:
            return math.nan
        modes = self.data.stated_modes[:MOST_MODES]
        return shapes_differ([self.data.by_mode(mode).lives for mode in modes], WEIBULL)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The reasons not to trust this fit."""
        return tuple(cautions.warnings_of(self))

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, and how the distribution was chosen."""
        return tuple(cautions.notes_of(self))

    @property
    def fullest(self) -> Regression:
        """The best fit that takes no shape for granted, if one was tried."""
        return max(self.fits, key=lambda fit: (fit.size, fit.log_likelihood))

    def _curve(self, fits: tuple[Regression, ...], row: Floats) -> LifeCurve:
        if (key := (tuple(fit.family.name for fit in fits), *row)) not in self._curves:
            curve = curve_of(fits, self.level, row)
            if self.data.is_forecast.any() and fits[0].tally.failures:
                shifted = (replace(fits[0], tally=tally) for tally in self._if_forecasts_err)
                curve = curve.widened_by([fit.likeliest(row) for fit in shifted])
            self._curves[key] = curve
        return self._curves[key]

    @cached_property
    def _if_forecasts_err(self) -> list[Tally]:
        """The lives if every forecast one ended at its low age, and if every one ended at its high age."""
        covariates, unit = covariates_of(self.data, self.stresses), self.fits[0].tally.likelihood.unit
        return [Tally.of(self.data.at_forecast(column), covariates, unit) for column in (0, 2)]

    def _parameters(self, fit: Regression) -> dict[str, float]:
        first, *standardised = (fit.point[:-1] / fit.slope).tolist()
        effects = {each.name: effect / each.spread for each, effect in zip(self.stresses, standardised, strict=True)}
        mu = first + math.log(fit.tally.likelihood.unit) - sum(effects[s.name] * s.centre for s in self.stresses)
        spread = {"sigma": 1 / fit.slope} if fit.family is LOGNORMAL else {"shape": fit.slope}
        if self.stresses:
            return {"intercept": mu} | effects | spread
        return (
            {"mu": mu} | spread
            if fit.family is LOGNORMAL
            else spread | {"scale": math.exp(mu) if mu < 700 else math.inf}
        )


def _families(distribution: str, shape: float | None) -> list[Family]:
    families = families_named(distribution)
    if shape is None:
        return families
    if not 0 < shape <= 500:
        raise OptionError(f"The shape is {shape:g}. Give a number above 0 and up to 500, such as 2 for wear-out.")
    if families == [LOGNORMAL] or (families == [EXPONENTIAL] and shape != 1):
        raise OptionError(f"The {families[0].title} distribution takes no shape. Choose weibull, or give no shape.")
    return [WEIBULL] if letters(distribution) == BEST else families


def _require_failures(data: LifeData, stresses: tuple[Stress, ...], parameters: int) -> None:
    failed, names = data.lives.failed, wording.listed([stress.name for stress in stresses])
    rows = np.column_stack([np.ones(failed.sum()), covariates_of(data, stresses)[failed]])
    if stresses and (not failed.any() or np.linalg.matrix_rank(rows) <= len(stresses)):
        raise FitError(
            f"The failures are at too few levels of {names} to show its effect. Each stress needs failures at two "
            "levels or more, and must vary apart from the others. Add units, or set a threshold on a signal."
        )
    if (data.lives.last_ok <= data.lives.entries).all():
        raise FitError(
            "Every unit was found failed and none was ever seen to work, so the lives could be of any shorter length. "
            "Add the units that passed an inspection."
        )
    if 1 < parameters > failed.sum():
        unreached = ", and the forecasts do not yet reach the threshold" * bool(data.is_forecast.any())
        raise FitError(
            f"This fit needs {parameters} failures; the fleet has {failed.sum()}{unreached}. "
            "Give a Weibull shape that you know from like units (Weibayes)."
        )
