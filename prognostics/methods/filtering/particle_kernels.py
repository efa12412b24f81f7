"""The particle filter's loops. Each runs over one row of a (state, particle) table, so that it vectorises."""

import math

import numpy as np
from numpy.typing import NDArray

from prognostics.arrays import Floats, Ints
from prognostics.kernels import kernel
from prognostics.methods.filtering.noise import DENSITY_REACH
from prognostics.methods.filtering.numerics import GATE, MOST_WIDENINGS, WIDENING, cholesky, fast_exp, substeps
from prognostics.methods.filtering.schedule import ELAPSED, LOAD, NUMBER, READING, SLOT, TENTATIVE
from prognostics.methods.filtering.state_model import Advance, Observe

Positions = NDArray[np.uint32]

_MOST_STAGES, _MOST_RENEWALS = 100, 8
_RUNAWAY = 1e100
_LEAST_SHARE = 0.02
_ALREADY_PAST = 1e-3


@kernel
def run_filter(
    advance: Advance,
    observe: Observe,
    parameters: Floats,
    step: float,
    initial: Floats,
    pool: Floats,
    jitter: Floats,
    log_density: Floats,
    bias: float,
    groups: int,
    resample_below: float,
    steps: Floats,
    marks: Ints,
    spreads: Floats,
    clouds: Floats,
    cloud_weights: Floats,
    cloud_misses: Ints,
) -> None:
    size, count = initial.shape
    # The log weights and the weights ride below the states, so that one copy saves or restores everything.
    table, saved, noise = np.empty((size + 2, count)), np.empty((size + 2, count)), np.empty((size, count))
    states, logs, weights, expected = table[:size], table[size], table[size + 1], np.empty(count)
    misses = saved_misses = 0
    for row in range(len(steps)):
        if marks[row, NUMBER] == 0:
            for k in range(size):
                for i in range(count):
                    states[k, i] = initial[k, i]
            logs.fill(0.0)
            weights.fill(1.0)
            misses = 0
        if marks[row, TENTATIVE]:
            _copy_rows(table, saved)
            saved_misses = misses
        key = marks[row, NUMBER] * 1024
        parts = substeps(steps[row, ELAPSED], step)
        for part in range(parts):
            _draw(pool, key + part, noise)
            advance(states, noise, steps[row, ELAPSED] / parts, steps[row, LOAD], parameters)

        # A reading much sharper than the cloud would leave one particle standing, so it is taken in stages.
        reading, spread = steps[row, READING] - bias, np.inf
        left, stage, renewals = (1.0 if abs(reading) < np.inf else 0.0), 0, 0
        while left > 0:
            observe(states, parameters, expected)
            mean, variance = _moments(expected, weights)
            overflowed = not variance < np.inf
            if overflowed:
                for i in range(count):
                    expected[i] = expected[i] if abs(expected[i]) < _RUNAWAY else _RUNAWAY
                mean, variance = _moments(expected, weights)
            off = (reading - mean) ** 2
            finest = max(spreads[row], 3 / count * math.sqrt(variance), 1e-12 * abs(reading), 1e-150)
            if stage == 0:
                misses = misses + 1 if off > GATE**2 * (variance + finest**2) else 0
                spread = math.sqrt(off / GATE**2 - variance) if misses else finest
                if not abs(spread) < np.inf:
                    break
            elif renewals == 0 and misses == 0 and finest < spread:
                # A few runaway particles made the cloud seem wide. Rid of them, it can bear a sharper reading.
                left, spread = 1 - (1 - left) * (finest / spread) ** 2, finest
            surprise = 1 + off / (variance + spread**2)
            bearable = 20 * spread**2 / (variance * surprise * math.sqrt(surprise))
            share = bearable if bearable < left else left
            stage += 1
            left = left - share if stage < _MOST_STAGES and renewals + 1 < _MOST_RENEWALS else 0.0
            _weigh(expected, reading, spread, share, log_density, logs, weights)
            # Renewing while runaways still have weight would smear their spread over every particle.
            effective = _effective_share(weights, groups)
            if (effective < 0.5) if left > 0 else (effective < resample_below or overflowed):
                renewals += 1
                _renew_groups(states, logs, weights, groups, jitter, key + 512 + renewals, noise)
        if stage and misses >= 2:
            for k in range(len(jitter)):
                centre, variance = _moments(states[k], weights)
                for i in range(count if misses <= MOST_WIDENINGS or variance < 1e-4 * centre**2 else 0):
                    states[k, i] = centre + WIDENING * (states[k, i] - centre)

        if marks[row, SLOT] >= 0:
            _copy_rows(states, clouds[marks[row, SLOT]])
            _copy(weights, cloud_weights[marks[row, SLOT]])
            cloud_misses[marks[row, SLOT]] = misses
        if marks[row, TENTATIVE]:
            _copy_rows(saved, table)
            misses = saved_misses


@kernel
def run_ahead(
    advance: Advance,
    observe: Observe,
    parameters: Floats,
    clouds: Floats,
    cloud_weights: Floats,
    pool: Floats,
    jitter: Floats,
    resample: bool,
    limits: Floats,
    margins: Floats,
    direction: float,
    spans: Floats,
    loads: Floats,
    times: Floats,
    paths: Floats,
) -> None:
    """When each particle first reaches its own limit; infinite if it never does. The clouds are used up."""
    size, count = clouds.shape[1:]
    noises, expected, short, own = np.zeros(size * count), np.empty(count), np.empty(count), np.empty(count)
    going, time = np.empty(count, np.uint32), np.empty(count)
    for query in range(len(clouds)):
        states, weights, noise, left = clouds[query], cloud_weights[query], noises.reshape((size, count)), count
        if resample:
            # A literal number here would compile the callee a second time.
            _renew(states, weights, query - query, count, jitter, -count, noise)
            weights.fill(1.0)
        observe(states, parameters, expected)
        for i in range(count):
            # The unit is known to work, which all but rules out a particle that is past its limit.
            past = (limits[query, i] - expected[i]) * direction <= 0
            own[i] = expected[i] + direction * margins[i] if past else limits[query, i]
            weights[i] *= _ALREADY_PAST if past else 1.0
            short[i], time[i], going[i] = (own[i] - expected[i]) * direction, np.inf, i
        for number in range(len(spans)):
            if number:
                if resample and left == count:
                    _draw(pool, -1 - number, noise)
                elif resample:
                    _draw_for(going, count, pool, -1 - number, noise)
                elapsed = spans[number] - spans[number - 1]
                advance(states, noise, elapsed, loads[query, number - 1], parameters)
                observe(states, parameters, expected[:left])
                still = _cross(expected, own, direction, spans[number - 1], elapsed, short, time[:left])
                # The slowest particle takes several times as long as most, which need not go along with it.
                if 2 * still <= left and not len(paths):
                    _set_aside(states.ravel(), going, own, short, time[:left], times[query])
                    states, left = states.ravel()[: size * still].reshape((size, still)), still
                    noise = noises[: size * still].reshape((size, still))
                    if not left:
                        break
            if len(paths):
                _copy(expected, paths[number])
        for i in range(left):
            times[query, going[i]] = time[i]


@kernel
def _set_aside(states: Floats, going: Positions, limits: Floats, short: Floats, times: Floats, found: Floats) -> None:
    """Notes the times of the particles that have crossed, and packs the others to the front. `states` is flat."""
    kept = 0
    for k in range(len(states) // len(times)):
        for i in range(len(times)):
            states[kept] = states[k * len(times) + i]
            kept += times[i] == np.inf
    kept = 0
    for i in range(len(times)):
        time = found[going[i]] = times[i]
        going[kept], limits[kept], short[kept], times[kept] = going[i], limits[i], short[i], time
        kept += time == np.inf


@kernel
def _cross(
    expected: Floats, limits: Floats, direction: float, start: float, elapsed: float, short: Floats, times: Floats
) -> int:
    """Note the crossings of this step, and count the particles that are left. A blank state gives a blank time."""
    left = 0
    for i in range(len(times)):
        now, before, time = (limits[i] - expected[i]) * direction, short[i], times[i]
        crossing = start + elapsed * before / (before - now)
        time = crossing if (time == np.inf) & (not now > 0) else time
        short[i], times[i] = now, time
        left += time == np.inf
    return left


@kernel
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@kernel
def _copy_rows(source: Floats, target: Floats) -> None:
    for k in range(len(target)):
        _copy(source[k], target[k])


@kernel
def _uniform(key: int) -> float:
    """SplitMix64 of a counter: the same step always gets the same numbers, whatever ran before it."""
    bits = np.uint64(key) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@kernel
def _draw(pool: Floats, key: int, noise: Floats) -> None:
    """Random numbers at the price of a copy: a run from a shuffled pool, starting at a random place."""
    for k in range(len(noise)):
        source, target = pool[k, int(_uniform(key * 64 + k) * (pool.shape[1] - noise.shape[1])) :], noise[k]
        for i in range(len(target)):
            target[i] = source[i]


@kernel
def _draw_for(going: Positions, count: int, pool: Floats, key: int, noise: Floats) -> None:
    """What `_draw` would give these particles among `count`."""
    for k in range(len(noise)):
        source, target = pool[k, int(_uniform(key * 64 + k) * (pool.shape[1] - count)) :], noise[k]
        for i in range(len(target)):
            target[i] = source[going[i]]


@kernel
def _moments(values: Floats, weights: Floats) -> tuple[float, float]:
    total = first = second = 0.0
    for i in range(len(values)):
        total += weights[i]
        first += weights[i] * values[i]
    mean = first / total
    for i in range(len(values)):
        second += weights[i] * (values[i] - mean) ** 2
    return mean, second / total


@kernel
def _weigh(
    expected: Floats, reading: float, spread: float, share: float, log_density: Floats, logs: Floats, weights: Floats
) -> None:
    # Log weights: one reading far from every particle would underflow them all to zero.
    if len(log_density):
        last = len(log_density) - 1
        for i in range(len(logs)):
            off = (reading - expected[i]) / spread
            # Beyond its table the density falls as a Gaussian does, so that the nearer particles still win.
            logs[i] -= share / 2 * max(abs(off) - DENSITY_REACH, 0.0) ** 2
            place = (off / DENSITY_REACH + 1) * last / 2
            place = min(place, last - 1e-9) if place > 0 else 0.0
            cell = int(place)
            logs[i] += share * (log_density[cell] + (place - cell) * (log_density[cell + 1] - log_density[cell]))
    else:
        for i in range(len(logs)):
            logs[i] -= share / 2 * ((reading - expected[i]) / spread) ** 2
    # No log weight is above zero here but by rounding, and the bits of negative floats sort as whole numbers do.
    # The compiler vectorises a search for the least whole number, and not one for the greatest float.
    bits, least = logs.view(np.int64), np.int64(2**63 - 1)
    for i in range(len(bits)):
        least = min(least, bits[i] & np.int64(2**63 - 1))
    top = -np.int64(least).view(np.float64)
    for i in range(len(logs)):
        logs[i] -= top
        weights[i] = fast_exp(logs[i]) if logs[i] > -60 else 0.0


@kernel
def _effective_share(weights: Floats, groups: int) -> float:
    """The effective sample size, as a share of what it would be with equal weights inside each group."""
    each, even, squares = len(weights) // groups, 0.0, 0.0
    for group in range(groups):
        own, total = weights[group * each : (group + 1) * each], 0.0
        for i in range(each):
            total += own[i]
            squares += own[i] ** 2
        even += total**2 / each
    return even / squares


@kernel
def _renew_groups(
    states: Floats, logs: Floats, weights: Floats, groups: int, jitter: Floats, key: int, scratch: Floats
) -> None:
    """Resample each group within itself, keeping its probability. One that is all but ruled out joins the best."""
    each, totals, best = len(weights) // groups, np.empty(groups), 0
    for group in range(groups):
        totals[group] = _renew(states, weights, group * each, each, jitter, key * 64 + group, scratch)
        best = group if totals[group] > totals[best] else best
    for group in range(groups):
        share, first = totals[group] / totals[best], group * each
        if share < _LEAST_SHARE / groups:
            share = _LEAST_SHARE / groups
            for k in range(len(jitter)):
                _copy(states[k, best * each :], states[k, first : first + each])
        weights[first : first + each].fill(share)
        logs[first : first + each].fill(math.log(share))


@kernel
def _renew(states: Floats, weights: Floats, first: int, count: int, jitter: Floats, key: int, scratch: Floats) -> float:
    """Systematic resampling of a run of particles, then a kernel's jitter. Returns the weight that the run had."""
    own, total = weights[first : first + count], 0.0
    for i in range(count):
        total += own[i]
    # Each particle marks where its successor's copies begin; unlike a search, this has no branch to mispredict.
    parents, reached, scale = np.zeros(count + 2, np.uint32), _uniform(key * 64 + 62), count / total
    for i in range(count - 1):
        reached += own[i] * scale
        parents[np.uint32(reached if reached < count else count)] = i + 1
    parent = np.uint32(0)
    for i in range(count):
        parent = max(parent, parents[i])
        parents[i] = parent
    for k in range(len(states)):
        row, drawn = states[k, first : first + count], scratch[k]
        for i in range(count):
            drawn[i] = row[parents[i]]
        _copy(drawn, row)
    _regularise(states, first, count, jitter, key, scratch)
    return total


@kernel
def _regularise(states: Floats, first: int, count: int, jitter: Floats, key: int, centred: Floats) -> None:
    """Part the copies. Shrinking towards the mean first keeps the covariance, which would grow at every renewal."""
    size = len(jitter)
    ball = math.pi ** (size / 2) / math.gamma(size / 2 + 1)
    optimal = (8 * (size + 4) * (2 * math.sqrt(math.pi)) ** size / (ball * count)) ** (1 / (size + 4))
    bandwidth = optimal / 2  # The optimum is for a Gaussian, and blurs a cloud with several modes.
    shrinkage = 1 - math.sqrt(max(1 - bandwidth**2 / (size + 4), 0.0))
    covariance, root = np.empty((size, size)), np.empty((size, size))
    for k in range(size):
        row, deviation, mean = states[k, first : first + count], centred[k], 0.0
        for i in range(count):
            mean += row[i]
        for i in range(count):
            deviation[i] = row[i] - mean / count
            row[i] -= shrinkage * deviation[i]
        for j in range(k + 1):
            other, product = centred[j], 0.0
            for i in range(count):
                product += deviation[i] * other[i]
            covariance[k, j] = covariance[j, k] = product / count
    cholesky(covariance, root)
    start = int(_uniform(key * 64 + 63) * (jitter.shape[1] - count))
    for k in range(size):
        for j in range(k + 1):
            row, draws, weight = states[k, first : first + count], jitter[j, start:], bandwidth * root[k, j]
            for i in range(count):
                row[i] += weight * draws[i]
