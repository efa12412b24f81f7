"""Extremely randomised regression trees (Geurts, Ernst and Wehenkel, 2006)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prognostics.arrays import Floats, Ints, frozen
from prognostics.kernels import floats, kernel

Singles = NDArray[np.float32]

_LANES = 16
"""A table is padded to a multiple of this width, which the vectorised loops then cover with no remainder."""


@dataclass(frozen=True)
class Forest:
    origin: Floats
    """Each feature's least value, from which it is measured."""
    links: NDArray[np.int32]
    """By tree and node: its feature, and its first child, which the second follows. A leaf has no child, but zero."""
    values: Floats
    """By tree and node: the highest value that goes to the first child, or a leaf's estimate."""

    @classmethod
    def fit(
        cls, table: Floats, targets: Floats, weights: Floats, trees: int, tried: int, leaf: int, seed: int
    ) -> Forest:
        """A node cuts `tried` features at random, and keeps the best cut that leaves `leaf` rows on each side."""
        (count, width), size = table.shape, 2 * (len(table) // leaf) + 1
        origin = table.min(axis=0)
        padded = _singles(np.pad(np.abs(table - origin), ((0, 0), (0, -width % _LANES))))
        rows, random = (padded, _singles(targets), _singles(weights)), np.random.default_rng(seed)
        links, values, used = np.zeros((trees, size, 2), np.int32), np.zeros((trees, size)), 1
        work, spans = np.empty((6, padded.shape[1]), np.float32), np.empty((size, 2), np.int64)
        for tree in range(trees):
            # Each tree has its own draws, so a cut that rounding moves leaves the other trees as they were.
            draws = random.random((size // 2 + 1, tried), np.float32)
            orders = np.arange(count), np.empty(count, np.int64), np.arange(width)
            used = max(used, _grow(*rows, leaf, draws, *orders, work, spans, links[tree], values[tree]))
        return cls(origin, frozen(links[:, :used], np.int32), floats(values[:, :used]))

    def votes(self, table: Floats) -> Floats:
        """By tree and row."""
        found = np.empty((len(self.links), len(table)))
        _walk(frozen(self.links, np.int32), floats(self.values), _singles(table - self.origin), found)
        return found


def _singles(values: Floats | Singles) -> Singles:
    return frozen(values, np.float32)


@kernel
def _grow(
    table: Singles,
    targets: Singles,
    weights: Singles,
    leaf: int,
    draws: Singles,
    rows: Ints,
    spare: Ints,
    features: Ints,
    work: Singles,
    spans: Ints,
    links: NDArray[np.int32],
    values: Floats,
) -> int:
    """Grows one tree, and returns its number of nodes. All features are summed at once: that is faster than a few."""
    width, zero, one = table.shape[1], np.float32(0), np.float32(1)
    lows, highs, cuts, counts, masses, sums = work[0], work[1], work[2], work[3], work[4], work[5]
    # Floats from zero up sort as their bits do, and a running minimum of whole numbers compiles to far better code.
    bits, low_bits, high_bits = table.view(np.int32), lows.view(np.int32), highs.view(np.int32)
    spans[0, 0], spans[0, 1] = 0, len(rows)
    node, nodes = -1, 1
    while node + 1 < nodes:
        node += 1
        start, stop, mass, total = spans[node, 0], spans[node, 1], 0.0, 0.0
        for place in range(start, stop):
            mass += weights[rows[place]]
            total += weights[rows[place]] * np.float64(targets[rows[place]])
        values[node] = total / mass
        if stop - start < 2 * leaf:
            continue

        for feature in range(width):
            low_bits[feature], high_bits[feature] = 2**31 - 1, 0
        for place in range(start, stop, 2):
            own, other = rows[place], rows[min(place + 1, stop - 1)]
            for feature in range(width):
                low_bits[feature] = min(low_bits[feature], min(bits[own, feature], bits[other, feature]))
                high_bits[feature] = max(high_bits[feature], max(bits[own, feature], bits[other, feature]))
        for feature in range(width):
            cuts[feature] = counts[feature] = masses[feature] = sums[feature] = zero
        # The whole part of a draw picks a feature, and the rest places its cut. Constant features cannot stop a tree.
        chosen, varied = 0, False
        while chosen < len(features) and (chosen < draws.shape[1] or not varied):
            draw = np.float64(draws[nodes // 2, chosen % draws.shape[1]]) * (len(features) - chosen)
            picked = chosen + int(draw)
            feature = features[picked]
            features[picked], features[chosen] = features[chosen], feature
            cuts[feature] = lows[feature] + (draw - int(draw)) * (highs[feature] - lows[feature])
            chosen, varied = chosen + 1, varied or highs[feature] > lows[feature]

        for place in range(start, stop):
            own = rows[place]
            weight, pull = weights[own], np.float32(weights[own] * (targets[own] - values[node]))
            # In one loop, three sums would need more checks for overlap than the vectoriser will make.
            for feature in range(width):
                counts[feature] += one if table[own, feature] <= cuts[feature] else zero
            for feature in range(width):
                goes = one if table[own, feature] <= cuts[feature] else zero
                masses[feature] += goes * weight
                sums[feature] += goes * pull
        best, most = -1, 0.0
        for place in range(chosen):
            feature = features[place]
            if leaf <= counts[feature] <= stop - start - leaf:
                gain = np.float64(sums[feature]) * sums[feature] / (masses[feature] * (mass - masses[feature]))
                # Small nodes are cut alike by many features, and rounding must not choose among those.
                if gain > most * 1.0001:
                    best, most = feature, gain
        if best < 0:
            continue

        middle, others = start, 0
        for place in range(start, stop):
            own = rows[place]
            rows[middle] = spare[others] = own
            first = table[own, best] <= cuts[best]
            middle, others = middle + first, others + 1 - first
        for place in range(others):
            rows[middle + place] = spare[place]
        links[node, 0], links[node, 1], values[node] = best, nodes, cuts[best]
        spans[nodes, 0], spans[nodes, 1], spans[nodes + 1, 0], spans[nodes + 1, 1] = start, middle, middle, stop
        nodes += 2
    return nodes


@kernel
def _walk(links: NDArray[np.int32], values: Floats, table: Singles, found: Floats) -> None:
    for tree in range(len(links)):
        for row in range(len(table)):
            node = 0
            while links[tree, node, 1]:
                node = links[tree, node, 1] + (table[row, links[tree, node, 0]] > values[tree, node])
            found[tree, row] = values[tree, node]
