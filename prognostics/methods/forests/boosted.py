"""Gradient boosting (Friedman, 2001) on a table of codes: whole numbers from one up, and zero for a blank."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from prognostics.arrays import Bools, Floats, Ints, frozen
from prognostics.kernels import floats, ints, kernel
from prognostics.methods.forests.growing import Codes, Grower, Shape

_PATIENCE, _LEAST_GAIN = 10, 1e-7


@dataclass(frozen=True)
class Booster:
    start: float
    links: Ints
    """By tree and node: its feature, and its first child, which the second follows. A leaf has no child, but zero."""
    sides: Bools
    """By tree, node and code: whether it goes to the second child."""
    values: Floats

    @classmethod
    def for_means(cls, codes: Codes, sizes: Ints, targets: Floats, shape: Shape, rounds: int, seed: int) -> Booster:
        """By least squares. `sizes` says how many codes each feature has, the blank among them."""
        grower, start = Grower(codes, sizes, (), shape, seed), float(targets.mean())
        misses, curvatures, trees = start - targets, np.ones(len(targets)), []
        for _ in range(rounds):
            trees.append(grower.grow(misses, curvatures, misses))
        return cls(start, *map(np.array, zip(*trees, strict=True)))

    @classmethod
    def for_odds(
        cls,
        codes: Codes,
        sizes: Ints,
        categories: Sequence[int],
        events: Bools,
        weights: Floats,
        held: Bools,
        shape: Shape,
        rounds: int,
        seed: int,
    ) -> Booster:
        """The log odds of an event. It stops once ten rounds have gained nothing on the rows that are `held` out."""
        grower = Grower(codes[~held], sizes, categories, shape, seed)
        learned, own_weights = events[~held], weights[~held]
        start = float(np.log((own_weights @ learned) / (own_weights @ ~learned)))
        logs, checks = np.full(len(learned), start), np.full(int(held.sum()), start)
        checked, signs, shares = codes[held], np.where(events[held], -1.0, 1.0), weights[held] / weights[held].sum()
        trees: list[tuple[Ints, Bools, Floats]] = []
        losses = [shares @ np.log1p(np.exp(signs * checks))]
        while len(trees) < rounds and not _is_stalled(losses):
            chances = expit(logs)
            slopes, curvatures = own_weights * (chances - learned), own_weights * chances * (1 - chances)
            links, sides, values = grower.grow(slopes, curvatures, logs)
            trees.append((links, sides, values))
            checks += cls(0, links[None], sides[None], values[None]).at(checked)
            losses.append(shares @ np.log1p(np.exp(np.minimum(signs * checks, 700))))
        return cls(start, *map(np.array, zip(*trees, strict=True)))

    def at(self, codes: Codes) -> Floats:
        found = np.full(len(codes), float(self.start))
        _walk(*self._trees, frozen(codes, np.int16), found)
        return found

    def along(self, codes: Codes, rows: Ints, moving: Codes) -> Floats:
        """As `at`, for these `rows` of `codes`, each followed by its row of `moving`: numbers, and none blank.

        It is fast where many rows in turn are alike but for `moving` codes that rise, as in a unit's time ahead.
        """
        breaks = (np.diff(rows) != 0) | (np.diff(moving, axis=0) < 0).any(axis=1)
        runs = np.unique([0, *np.flatnonzero(breaks) + 1, len(rows)])
        found, stack = np.zeros(len(rows)), np.empty((self.links.shape[1], 3), np.int64)
        _sweep(*self._trees, frozen(codes, np.int16), ints(rows), frozen(moving, np.int16), ints(runs), stack, found)
        return found + self.start

    @property
    def _trees(self) -> tuple[Ints, NDArray[np.bool_], Floats]:
        return ints(self.links), frozen(self.sides, np.bool_), floats(self.values)


def _is_stalled(losses: list[float]) -> bool:
    return len(losses) > _PATIENCE and min(losses[-_PATIENCE:]) > losses[-_PATIENCE - 1] - _LEAST_GAIN


@kernel
def _walk(links: Ints, sides: Bools, values: Floats, codes: Codes, found: Floats) -> None:
    for tree in range(len(links)):
        for row in range(len(codes)):
            node = 0
            while links[tree, node, 1]:
                node = links[tree, node, 1] + sides[tree, node, codes[row, links[tree, node, 0]]]
            found[row] += values[tree, node]


@kernel
def _sweep(
    links: Ints,
    sides: Bools,
    values: Floats,
    codes: Codes,
    rows: Ints,
    moving: Codes,
    runs: Ints,
    stack: Ints,
    found: Floats,
) -> None:
    """Takes a whole run of rows down each tree, and parts it only where a moving code does. Leaves add up as steps."""
    fixed = codes.shape[1]
    for run in range(len(runs) - 1):
        own, end = codes[rows[runs[run]]], runs[run + 1]
        for tree in range(len(links)):
            stack[0, 0], stack[0, 1], stack[0, 2], waiting = 0, runs[run], end, 1
            while waiting:
                waiting -= 1
                node, start, stop = stack[waiting, 0], stack[waiting, 1], stack[waiting, 2]
                while links[tree, node, 1]:
                    feature, child = links[tree, node, 0], links[tree, node, 1]
                    if feature < fixed:
                        node = child + sides[tree, node, own[feature]]
                        continue
                    side = sides[tree, node, moving[start, feature - fixed]]
                    if sides[tree, node, moving[stop - 1, feature - fixed]] != side:
                        low, high = start, stop - 1
                        while high - low > 1:
                            middle = (low + high) // 2
                            same = sides[tree, node, moving[middle, feature - fixed]] == side
                            low, high = middle if same else low, high if same else middle
                        stack[waiting, 0], stack[waiting, 1], stack[waiting, 2] = child + 1 - side, high, stop
                        waiting, stop = waiting + 1, high
                    node = child + side
                found[start] += values[tree, node]
                if stop < end:
                    found[stop] -= values[tree, node]
        for row in range(runs[run] + 1, end):
            found[row] += found[row - 1]
