"""Grows one boosting round's tree, best leaf first, from histograms of the loss's slopes and curvatures.

A row lists only the codes that differ from their feature's commonest, whose bin is what the others leave of the
total. Likewise only the smaller child of a node is counted. A counter that is mostly zero so costs next to nothing.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prognostics.arrays import Bools, Floats, Ints, frozen
from prognostics.kernels import ints, kernel

Codes = NDArray[np.int16]
Unsigned = NDArray[np.uint32]
"""As an index, it spares numba the test for a negative one."""

_LEAST_CURVATURE = 1e-3
_CATEGORY_ROWS = 10.0
"""A category with fewer rows' worth of curvature is not ranked, and the others are ranked with this much added."""
_SLOPE, _CURVATURE, _ROWS = range(3)


@dataclass(frozen=True)
class Shape:
    rate: float
    leaves: int
    depth: int
    leaf_rows: int
    ridge: float
    tried: float
    """The share of the features that each node may choose from."""


class Grower:
    def __init__(self, codes: Codes, sizes: Ints, categories: Sequence[int], shape: Shape, seed: int) -> None:
        starts, nodes = np.append(0, np.cumsum(sizes)), 2 * shape.leaves - 1
        commonest = np.array([np.bincount(column).argmax() for column in codes.T])
        listed = codes != commonest
        bins = frozen((codes + starts[:-1].astype(np.uint32))[listed], np.uint32)
        self._lists = frozen(np.append(0, np.cumsum(listed.sum(axis=1))), np.uint32), bins
        self._features = ints(starts), ints(commonest), frozen(np.isin(np.arange(len(sizes)), categories), np.bool_)
        self._columns, self._shape, self._random = frozen(codes.T, np.int16), shape, np.random.default_rng(seed)
        self._tried, self._size = int(np.ceil(shape.tried * len(sizes))), int(sizes.max())
        self._work = (
            np.empty((2, len(codes)), np.uint32),
            np.empty((nodes, starts[-1] + 1, 3)),
            np.empty((nodes, 4), np.int64),
            np.empty(nodes),
            np.arange(len(sizes)),
            np.empty(self._size, np.int64),
        )

    def grow(self, slopes: Floats, curvatures: Floats, estimates: Floats) -> tuple[Ints, Bools, Floats]:
        """A tree, as a `Booster` holds it. Its values are added to `estimates`."""
        shape, nodes = self._shape, 2 * self._shape.leaves - 1
        tree = np.zeros((nodes, 2), np.int64), np.zeros((nodes, self._size), np.bool_), np.zeros(nodes)
        limits = shape.depth, shape.leaf_rows, float(shape.ridge), float(shape.rate)
        draws = self._random.random((nodes, self._tried))
        given = self._columns, *self._lists, *self._features, slopes, curvatures, draws
        arguments: tuple[Any, ...] = *given, *limits, *self._work, *tree, estimates
        _grow(*arguments)
        return tree


@kernel
def _grow(
    columns: Codes,
    offsets: Unsigned,
    bins: Unsigned,
    starts: Ints,
    commonest: Ints,
    is_category: Bools,
    slopes: Floats,
    curvatures: Floats,
    draws: Floats,
    depth: int,
    leaf_rows: int,
    ridge: float,
    rate: float,
    orders: Unsigned,
    histograms: Floats,
    places: Ints,
    gains: Floats,
    features: Ints,
    ranked: Ints,
    links: Ints,
    sides: Bools,
    values: Floats,
    estimates: Floats,
) -> None:
    """A node's `places` are its start and end in `orders`, its depth and its best feature. Its last bin is its sum."""
    rows, spare, last = orders[0], orders[1], histograms.shape[1] - 1
    for row in range(len(rows)):
        rows[row] = row
    places[0, 0], places[0, 1], places[0, 2] = 0, len(rows), 0
    nodes, searched, parent, smaller = 1, 0, -1, 0
    while True:
        is_final = places[smaller, 2] >= depth or nodes == len(links)
        counted = histograms[smaller].reshape(-1)
        first = 3 * last if is_final else 0
        for cell in range(first, len(counted)):
            counted[cell] = 0.0
        slope = curvature = 0.0
        for place in range(places[smaller, 0], places[smaller, 1]):
            own = rows[place]
            own_slope, own_curvature = slopes[own], curvatures[own]
            slope, curvature = slope + own_slope, curvature + own_curvature
            if not is_final:
                for entry in range(offsets[own], offsets[own + np.uint32(1)]):
                    at = np.uint64(3) * bins[np.uint64(entry)]
                    counted[at] += own_slope
                    counted[at + np.uint64(_CURVATURE)] += own_curvature
                    counted[at + np.uint64(_ROWS)] += 1.0
        counted[-3], counted[-2], counted[-1] = slope, curvature, places[smaller, 1] - places[smaller, 0]
        if parent >= 0:
            whole, rest = histograms[parent].reshape(-1), histograms[2 * nodes - 3 - smaller].reshape(-1)
            for cell in range(np.uint64(first), np.uint64(len(counted))):
                rest[cell] = whole[cell] - counted[cell]

        for node in range(searched, nodes):
            gains[node], total = 0.0, histograms[node, last]
            if is_final or total[_ROWS] < 2 * leaf_rows:
                continue
            for chosen in range(draws.shape[1]):
                picked = chosen + int(draws[node, chosen] * (len(features) - chosen))
                feature = features[picked]
                features[picked], features[chosen] = features[chosen], feature
                own_bins = histograms[node, starts[feature] : starts[feature + 1]]
                limits = commonest[feature], is_category[feature], leaf_rows, ridge, gains[node]
                gain = _best_cut(own_bins, total, *limits, ranked, sides[node])
                if gain > gains[node]:
                    gains[node], places[node, 3] = gain, feature
        parent, searched = 0, nodes
        for node in range(nodes):
            parent = node if gains[node] > gains[parent] else parent
        if gains[parent] <= 0 or nodes == len(links):
            break

        start, stop, column, side = places[parent, 0], places[parent, 1], columns[places[parent, 3]], sides[parent]
        middle, others = np.uint64(start), np.uint64(0)
        for place in range(np.uint64(start), np.uint64(stop)):
            own = rows[place]
            rows[middle] = spare[others] = own
            goes = np.uint64(side[np.uint16(column[own])])
            middle, others = middle + np.uint64(1) - goes, others + goes
        for place in range(others):
            rows[middle + np.uint64(place)] = spare[place]
        links[parent, 0], links[parent, 1], gains[parent] = places[parent, 3], nodes, 0.0
        places[nodes, 0], places[nodes, 1], places[nodes + 1, 0], places[nodes + 1, 1] = start, middle, middle, stop
        places[nodes, 2] = places[nodes + 1, 2] = places[parent, 2] + 1
        smaller, nodes = nodes + (2 * np.int64(middle) > start + stop), nodes + 2

    for node in range(nodes):
        if not links[node, 1]:
            value = values[node] = -rate * histograms[node, last, _SLOPE] / (histograms[node, last, _CURVATURE] + ridge)
            for place in range(places[node, 0], places[node, 1]):
                estimates[rows[place]] += value


@kernel
def _best_cut(
    bins: Floats,
    total: Floats,
    commonest: int,
    is_category: bool,
    leaf_rows: int,
    ridge: float,
    to_beat: float,
    ranked: Ints,
    sides: Bools,
) -> float:
    """The gain of one feature's best cut. If that beats `to_beat`, `sides` is set to it.

    Numbers are cut in their order, with blanks on either side. Categories are ranked by their mean slope
    (Fisher, 1958), and up to half of them are taken from either end.
    """
    for part in range(3):
        bins[commonest, part] = 0.0
        others = 0.0
        for code in range(len(bins)):
            others += bins[code, part]
        bins[commonest, part] = total[part] - others
    count = 0
    for code in range(0 if is_category else 1, len(bins)):
        place = count
        if is_category:
            if bins[code, _CURVATURE] * total[_ROWS] < _CATEGORY_ROWS * total[_CURVATURE]:
                continue
            while place and _mean_slope(bins, ranked[place - 1]) > _mean_slope(bins, code):
                ranked[place], place = ranked[place - 1], place - 1
        ranked[place], count = code, count + 1

    most, taken, backward = to_beat, 0, False
    before = total[_SLOPE] * total[_SLOPE] / (total[_CURVATURE] + ridge)
    for turn in range(2 if is_category or bins[0, _ROWS] else 1):
        slope = curvature = rows = 0.0
        for step in range((count + 1) // 2 - turn if is_category else count):
            code = ranked[count - 1 - step if turn else step]
            if not bins[code, _ROWS]:
                continue
            slope, curvature, rows = (
                slope + bins[code, _SLOPE],
                curvature + bins[code, _CURVATURE],
                rows + bins[code, _ROWS],
            )
            if total[_ROWS] - rows < leaf_rows or total[_CURVATURE] - curvature < _LEAST_CURVATURE:
                break
            if rows >= leaf_rows and curvature >= _LEAST_CURVATURE:
                rest = total[_SLOPE] - slope
                gain = (
                    slope * slope / (curvature + ridge) + rest * rest / (total[_CURVATURE] - curvature + ridge) - before
                )
                # Of cuts that part the rows alike, rounding must not choose.
                if gain > most * (1 + 1e-7) + 1e-12 * before:
                    most, taken, backward = gain, step + 1, turn == 1
    if taken:
        rows = 0.0
        for code in range(len(sides)):
            sides[code] = True
        for step in range(taken):
            code = ranked[count - 1 - step if backward else step]
            sides[code], rows = False, rows + bins[code, _ROWS]
        if not bins[0, _ROWS]:  # With no blanks to learn from, they go the way of most rows.
            sides[0] = 2 * rows <= total[_ROWS]
        elif not is_category and rows + bins[0, _ROWS] == total[_ROWS]:  # A number that was not seen is still no blank.
            for code in range(1, len(sides)):
                sides[code] = False
    return most


@kernel
def _mean_slope(bins: Floats, code: int) -> float:
    return float(bins[code, _SLOPE] / (bins[code, _CURVATURE] + _CATEGORY_ROWS))
