"""The search for the best alignment of each unit with each past curve.

On a linear time grid a lag is a shift, and on a logarithmic one an acceleration is. So one kernel slides a record
along a curve for both, and its inner loop runs over neighbouring memory, which the compiler vectorises.
"""

import numpy as np
from numpy.typing import NDArray

from prognostics.arrays import Floats, Ints
from prognostics.kernels import kernel

Singles = NDArray[np.float32]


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
    and `values` record x bin x feature. `penalties` multiplies the distance at each shift from -reach to reach.
    `floors` is the part of each record's distance that averaging into bins has hidden.
    """
    reach, bins = len(penalties) // 2, places.shape[1]
    sums, scores = np.empty(len(penalties), np.float32), np.empty(len(penalties))
    for record in range(len(places)):
        latest = int(places[record, bins - 1])
        for curve in range(len(curves)):
            # A unit too old for this curve at any allowed shift is still compared with the curve's last stretch.
            highest = min(reach, lasts[curve] - latest)
            lowest = min(-reach, highest - reach // 2)
            count = highest - lowest + 1
            for j in range(count):
                sums[j] = 0
            for i in range(bins):
                weight = np.float32(weights[record, i])
                if weight == 0:
                    continue
                place = int(places[record, i])
                between, first = np.float32(places[record, i] - place), max(place + lowest, 0)
                for feature in range(curves.shape[1]):
                    value, line = np.float32(values[record, i, feature]), curves[curve, feature, first:]
                    for j in range(count):
                        error = line[j] + between * (line[j + 1] - line[j]) - value
                        sums[j] += weight * error * error
            best = 0
            for j in range(count):
                scores[j] = (sums[j] + floors[record]) * penalties[max(lowest + j + reach, 0)]
                if scores[j] < scores[best]:
                    best = j
            offset, least = 0.0, scores[best]
            if 0 < best < count - 1:
                slope, bend = (scores[best + 1] - scores[best - 1]) / 2, scores[best + 1] - 2 * least + scores[best - 1]
                offset = -slope / bend
                least = max(least + slope * offset / 2, floors[record])
            shifts[record, curve], distances[record, curve] = lowest + best + offset, least
