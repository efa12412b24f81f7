"""Distributions that are straight lines on their own paper: the score, slope × log age − location, is standard."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri_exp

from prognostics.arrays import Floats
from prognostics.errors import OptionError

BEST = "best"

# No likelihood survives such a cumulative hazard, and sums of its square still do not overflow.
_CERTAIN = 200.0


class Hazard(NamedTuple):
    """At some scores, per unit of score."""

    cumulative: Floats
    log: Floats
    log_slope: Floats
    log_bend: Floats


@dataclass(frozen=True)
class Family:
    name: str
    title: str
    hazard: Callable[[Floats], Hazard]
    score_of_hazard: Callable[[Floats], Floats]
    """The inverse of the cumulative hazard."""

    def score(self, share_failed: ArrayLike) -> Floats:
        """The height on this family's paper."""
        with np.errstate(divide="ignore"):
            return self.score_of_hazard(-np.log1p(-np.asarray(share_failed, dtype=np.float64)))


def _extreme_value(scores: Floats) -> Hazard:
    return Hazard(np.exp(np.minimum(scores, _CERTAIN)), np.minimum(scores, _CERTAIN), np.ones(1), np.zeros(1))


def _normal(scores: Floats) -> Hazard:
    cumulative = -log_ndtr(-scores)
    log = cumulative - scores**2 / 2 - math.log(2 * math.pi) / 2
    rate = np.exp(np.minimum(log, _CERTAIN))
    return Hazard(cumulative, log, rate - scores, rate * (rate - scores) - 1)


def _logistic(scores: Floats) -> Hazard:
    cumulative = np.logaddexp(0, scores)
    log, surviving = scores - cumulative, np.exp(-cumulative)
    return Hazard(cumulative, log, surviving, -np.exp(log) * surviving)


def _normal_score(hazards: Floats) -> Floats:
    return np.asarray(-ndtri_exp(-hazards))


def _logistic_score(hazards: Floats) -> Floats:
    return np.asarray(hazards + np.log(-np.expm1(-hazards)))


WEIBULL = Family("weibull", "Weibull", _extreme_value, np.log)
LOGNORMAL = Family("lognormal", "lognormal", _normal, _normal_score)
LOG_LOGISTIC = Family("log-logistic", "log-logistic", _logistic, _logistic_score)
EXPONENTIAL = Family("exponential", "exponential", _extreme_value, np.log)
"""Weibull's, with a slope of 1."""

FAMILIES = {family.name: family for family in (WEIBULL, LOGNORMAL, LOG_LOGISTIC, EXPONENTIAL)}


def families_named(name: str) -> list[Family]:
    if letters(name) == BEST:
        return list(FAMILIES.values())
    if found := [family for known, family in FAMILIES.items() if letters(known) == letters(name)]:
        return found
    raise OptionError(f'There is no distribution "{name}". Choose one of: {", ".join([BEST, *FAMILIES])}.')


def letters(name: object) -> str:
    """So that "log-logistic", "Log logistic" and "loglogistic" are one name."""
    return re.sub("[^a-z]", "", str(name).lower())
