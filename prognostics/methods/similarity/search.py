"""The search for the best alignment of each unit with each past curve.

On a linear time grid a lag is a shift, and on a logarithmic one an acceleration is. So one kernel slides a record
along a curve for both, and its inner loop runs over neighbouring memory, which the compiler vectorises.
"""

import numpy as np
from numpy.typing import NDArray

from prognostics.arrays import Floats, Ints
from prognostics.kernels import kernel

Singles = NDArray[np.float32]

_LANES, _TERMS_AT_ONCE = 16, 4
_POSITION_BITS = 0x7F


@kernel
def slide(
    curves: Singles,
    lasts: Ints,
    places: Floats,
    values: Floats,
    weights: Floats,
    penalties: Floats,
    floors: Floats,
    shifts: Floats,
    distances: Floats,
) -> None:
    """Fill in the shift, in grid steps, that brings each record closest to each curve, and the squared distance.

    `curves` is curve x feature x grid, known up to `lasts`. `places` (on the grid) and `weights` are record x bin,
    and `values` record x bin x feature. `penalties` multiplies the distance at each of up to 127 shifts, from -reach
    to reach. `floors` is the part of each record's distance that averaging into bins has hidden.
    """
    reach, bins, (_, features, width) = len(penalties) // 2, places.shape[1], curves.shape
    room, most_terms, flat = len(penalties) + _LANES, bins * features + _TERMS_AT_ONCE, curves.ravel()
    scores, factors = np.empty(room, np.float32), np.empty(2 * room, np.float32)
    for j in range(len(factors)):
        factors[j] = penalties[min(max(j - room, 0), len(penalties) - 1)]
    # A term is one feature of one bin: a cell of the grid, the shares of it and of the next, and the value to meet.
    cells, terms = np.empty((most_terms, 2), np.int64), np.empty((most_terms, 3), np.float32)
    bits = scores.view(np.uint32)
    for record in range(len(places)):
        cells.fill(0)
        terms.fill(0)
        used, latest = 0, int(places[record, bins - 1])
        for i in range(bins):
            cell, root = int(places[record, i]), np.sqrt(weights[record, i])
            between = places[record, i] - cell
            for feature in range(features if root > 0 else 0):
                cells[used, 0], cells[used, 1] = feature * width, cell
                terms[used, 0], terms[used, 1] = root * (1 - between), root * between
                terms[used, 2] = root * values[record, i, feature]
                used += 1
        for curve in range(len(curves)):
            # A unit too old for this curve at any allowed shift is still compared with the curve's last stretch.
            highest = min(reach, lasts[curve] - latest)
            lowest = min(-reach, highest - reach // 2)
            count, origin = highest - lowest + 1, curve * features * width
            # Whole vectors are quicker than exact lengths, so a few shifts past the end are worked out and ignored.
            padded = (count + _LANES - 1) // _LANES * _LANES
            for j in range(padded):
                scores[j] = floors[record]
            for t in range(0, used, _TERMS_AT_ONCE):
                a, b = _term(cells, terms, t, origin, lowest), _term(cells, terms, t + 1, origin, lowest)
                c, d = _term(cells, terms, t + 2, origin, lowest), _term(cells, terms, t + 3, origin, lowest)
                for j in range(padded):
                    scores[j] += _square(flat, a, j) + _square(flat, b, j) + _square(flat, c, j) + _square(flat, d, j)
            start = max(room + lowest + reach, 0)
            for j in range(padded):
                scores[j] = scores[j] * factors[np.uint64(start + j)] if j < count else np.float32(np.inf)
            # The compiler vectorises a search for the least whole number, and not one for a float or its position.
            # Positive floats sort as their bits do, so the position rides in a score's last bits.
            key = np.uint32(0xFFFFFFFF)
            for j in range(padded):
                key = min(key, np.uint32(bits[j] & ~_POSITION_BITS | j))
            best = int(key & _POSITION_BITS)
            offset, least = 0.0, float(scores[best])
            if 0 < best < count - 1:
                before, after = float(scores[best - 1]), float(scores[best + 1])
                slope, bend = (after - before) / 2, after - 2 * least + before
                offset = -slope / bend if bend > abs(slope) else 0.0
                least = max(least + slope * offset / 2, floors[record])
            shifts[record, curve], distances[record, curve] = lowest + best + offset, least


@kernel
def _term(cells: Ints, terms: Singles, t: int, origin: int, lowest: int) -> tuple[int, float, float, float]:
    return origin + cells[t, 0] + max(cells[t, 1] + lowest, 0), terms[t, 0], terms[t, 1], terms[t, 2]


@kernel
def _square(flat: Singles, term: tuple[int, float, float, float], j: int) -> float:
    start, near, far, value = term
    # An unsigned index needs no test for counting from the end.
    error: float = near * flat[np.uint64(start + j)] + far * flat[np.uint64(start + j + 1)] - value
    return error * error
