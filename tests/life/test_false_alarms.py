"""Lives that do not differ must seldom be said to."""

import numpy as np

from prognostics.life import Lifetimes
from prognostics.life.differences import CLEARLY, shapes_differ
from prognostics.life.families import WEIBULL


def test_small_groups_of_one_shape_are_told_apart_no_more_often_than_stated():
    random, failed = np.random.default_rng(0), np.ones(4, dtype=bool)
    fleets = (
        [Lifetimes.from_new(scale * random.weibull(2, 4), failed) for scale in range(50, 130, 10)] for _ in range(30)
    )
    told_apart = sum(shapes_differ(groups, WEIBULL) < CLEARLY for groups in fleets)
    assert told_apart <= 4  # Chance gives 1.5 of the 30, and over 4 once in sixty times.
