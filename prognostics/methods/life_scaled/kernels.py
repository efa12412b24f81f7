"""The likelihood of a record under curves over the share of life used.

A record is a few blocks of averaged readings. Its residuals are white noise plus an Ornstein-Uhlenbeck process, so a
Kalman filter whitens them in one pass; the random effects are then integrated out in closed form.
"""

import numpy as np
from numpy.typing import NDArray

from prognostics.arrays import Floats, Ints
from prognostics.kernels import kernel

BLOCKS = 48
_BLOCK_WIDTH = 0.03  # of a typical life


@kernel
def make_blocks(ages: Floats, values: Floats, starts: Ints, counts: Ints) -> Floats:
    """Per record, blocks of time counted back from its end: their size (zero if unused), mean age and mean values.

    Blocks are as wide in a young record as in a whole life, so that what is learned from one holds for the other.
    """
    blocks = np.zeros((len(starts), BLOCKS, 2 + values.shape[1]))
    for record in range(len(starts)):
        first, last = starts[record], starts[record] + counts[record] - 1
        width = max(_BLOCK_WIDTH, (ages[last] - ages[first]) / (BLOCKS - 1))
        block, current = -1, -1
        for row in range(first, last + 1):
            back = int((ages[last] - ages[row]) / width + 1e-6)
            if back != current:
                block, current = block + 1, back
            blocks[record, block, 0] += 1
            size = blocks[record, block, 0]
            blocks[record, block, 1] += (ages[row] - blocks[record, block, 1]) / size
            for channel in range(values.shape[1]):
                blocks[record, block, 2 + channel] += (values[row, channel] - blocks[record, block, 2 + channel]) / size
    return blocks


@kernel
def whitened_products(blocks: Floats, lives: Floats, basis: Floats, wander: Floats, memory: float) -> Floats:
    """Per record and channel, X' V^-1 X for X = [basis, readings], given the record's life."""
    channels, size = wander.shape[0], basis.shape[1] + 1
    products = np.zeros((len(blocks), channels, size, size))
    state, surprise = np.empty(size), np.empty(size)
    for record in range(len(blocks)):
        for channel in range(channels):
            state[:] = 0.0
            variance, before = 1.0, 0.0
            for block in range(BLOCKS):
                count = blocks[record, block, 0]
                if count == 0:
                    break
                share = blocks[record, block, 1] / lives[record]
                cell, weight = _place(share, len(basis))
                decay = _decay((share - before) / memory)
                spread = wander[channel, cell] + weight * (wander[channel, cell + 1] - wander[channel, cell])
                variance, before = 1 + decay * decay * (variance - 1), share
                total = spread * spread * variance + 1 / count
                for i in range(size):
                    if i < size - 1:
                        value = basis[cell, i] + weight * (basis[cell + 1, i] - basis[cell, i])
                    else:
                        value = blocks[record, block, 2 + channel]
                    surprise[i] = value - spread * decay * state[i]
                    state[i] = decay * state[i] + variance * spread / total * surprise[i]
                for i in range(size):
                    for j in range(size):
                        products[record, channel, i, j] += surprise[i] * surprise[j] / total
                variance /= total * count
    return products


@kernel
def log_likelihoods(
    blocks: Floats, lives: Floats, fixed: Floats, curves: Floats, wander: Floats, memory: Floats, tails: float
) -> Floats:
    """Per record and candidate life, the Student t log likelihood with `tails` degrees of freedom, but for a constant.

    `curves[channel, curve, cell]` holds the fixed curves, whose weights are `fixed[record, curve, life]`, and then
    those of the random effects, whose weights are standard normal. The innermost loops run over the lives. Each has a
    `memory` of its own, and a `wander[channel]` that holds either one run of cells for all, or one for each.
    """
    channels, fixed_count, width = len(curves), fixed.shape[1], lives.shape[1]
    size = curves.shape[1] - fixed_count + 1
    result = np.empty(lives.shape)
    gram, state, surprise = np.empty((size, size, width)), np.empty((channels, size, width)), np.empty((size, width))
    variance, cells = np.empty((channels, width)), np.empty(width, np.uint32)
    weights, decays, spreads, precisions, gains = np.empty((5, width))
    stride, wander_cells = curves.shape[2] * (wander.shape[1] > curves.shape[2]), np.empty(width, np.uint32)
    product, log_det = np.empty(width), np.empty(width)
    for record in range(len(blocks)):
        gram[:], state[:], variance[:], product[:], log_det[:] = 0.0, 0.0, 1.0, 1.0, 0.0
        before, used = 0.0, 0
        for block in range(BLOCKS):
            count, age = blocks[record, block, 0], blocks[record, block, 1]
            if count == 0:
                break
            for g in range(width):
                cells[g], weights[g] = _place(age / lives[record, g], curves.shape[2])
                wander_cells[g] = cells[g] + stride * g
                decays[g] = _decay((age - before) / (lives[record, g] * memory[g]))
            before, used = age, used + channels
            for channel in range(channels):
                _look_up(wander[channel], wander_cells, weights, spreads)
                for g in range(width):
                    ahead = 1 + decays[g] * decays[g] * (variance[channel, g] - 1)
                    total = spreads[g] * spreads[g] * ahead + 1 / count
                    precisions[g] = 1 / total
                    gains[g], variance[channel, g] = ahead * spreads[g] * precisions[g], ahead * precisions[g] / count
                    product[g] *= total
                surprise[size - 1] = blocks[record, block, 2 + channel]
                for curve in range(fixed_count):
                    _look_up(curves[channel, curve], cells, weights, surprise[0])
                    for g in range(width):
                        surprise[size - 1, g] -= fixed[record, curve, g] * surprise[0, g]
                for i in range(size):
                    if i < size - 1:
                        _look_up(curves[channel, fixed_count + i], cells, weights, surprise[i])
                    for g in range(width):
                        carried = decays[g] * state[channel, i, g]
                        surprise[i, g] -= spreads[g] * carried
                        state[channel, i, g] = carried + gains[g] * surprise[i, g]
                    for j in range(i + 1):
                        for g in range(width):
                            gram[i, j, g] += surprise[i, g] * surprise[j, g] * precisions[g]
            if block % 4 == 3:
                for g in range(width):
                    log_det[g], product[g] = log_det[g] + np.log(product[g]), 1.0
        # Eliminating the random effects leaves the residual's squared Mahalanobis length in the last corner.
        for pivot in range(size - 1):
            for g in range(width):
                product[g] *= 1 + gram[pivot, pivot, g]
                precisions[g] = 1 / (1 + gram[pivot, pivot, g])
            for i in range(pivot + 1, size):
                for j in range(pivot + 1, i + 1):
                    for g in range(width):
                        gram[i, j, g] -= gram[i, pivot, g] * gram[j, pivot, g] * precisions[g]
        for g in range(width):
            misfit = (tails + used) * np.log1p(max(gram[size - 1, size - 1, g], 0.0) / tails)
            result[record, g] = -(log_det[g] + np.log(product[g]) + misfit) / 2
    return result


@kernel
def _place(share: float, cells: int) -> tuple[int, float]:
    position = min(share, 1.0) * (cells - 1)
    cell = min(int(position), cells - 2)
    return cell, position - cell


@kernel
def _decay(lag: float) -> float:
    """Close to exp(-lag), and cheap enough to vectorise."""
    return 1 / (1 + lag * (1 + lag * (0.5 + lag / 6)))


@kernel
def _look_up(table: Floats, cells: NDArray[np.uint32], weights: Floats, out: Floats) -> None:
    for g in range(len(out)):
        low = table[cells[g]]
        out[g] = low + weights[g] * (table[cells[g] + np.uint32(1)] - low)
