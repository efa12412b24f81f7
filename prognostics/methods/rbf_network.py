"""`rbf-network`: the radial-basis-function network that Wang (2010, section 5.4) benchmarks against."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from prognostics.arrays import Floats, Ints, evenly
from prognostics.errors import FitError
from prognostics.forecast import LEVELS
from prognostics.methods.contract import Answers, Method, Predictor, Queries
from prognostics.methods.distributions import after_surviving
from prognostics.methods.history import History
from prognostics.methods.thinning import Thinned
from prognostics.options import option

_FEWEST_UNITS, _MOST_UNITS, _SAMPLES_EACH, _FOLDS = 3, 200, 30, 5
_BINS, _KNOTS, _NEIGHBOURS = 32, 12, 50
_RIDGE, _LEAST_RUL = 1e-3, 0.01
_QUERIES_AT_ONCE = 128


@dataclass(frozen=True)
class RbfOptions:
    inputs: int = option(13, "How many past values of the health index the network sees.", low=1, high=100)
    spacing: float = option(0.05, "The time between them, in typical lives.", low=1e-4, high=1)
    width: float = option(0.04, "The width of the kernel that smooths them, in typical lives.", low=1e-3, high=1)
    neurons: int = option(50, "The most neurons. Fewer are used if they do better on held-out units.", low=1, high=500)
    spread: float = option(0.65, "The width of each neuron, in units of the health index.", low=0.01, high=100)


@dataclass(frozen=True)
class Window:
    """The health index at even steps back from the latest reading, smoothed from the readings known by then."""

    lags: Floats
    width: float

    def of(self, queries: Queries) -> Floats:
        records = Thinned.of(queries, queries.tracks.health, _BINS, crowding=2)
        # A few at a time, so that the tables of weights stay in the processor's cache.
        firsts = range(0, len(records), _QUERIES_AT_ONCE)
        return np.concatenate([self._smoothed(records.take(slice(i, i + _QUERIES_AT_ONCE))) for i in firsts])

    def _smoothed(self, records: Thinned) -> Floats:
        at = np.maximum(records.ages[:, -1:] - self.lags, records.ages[:, :1])
        apart = (records.ages[:, None, :] - at[:, :, None]) / self.width
        exponents = np.square(apart) / 2
        weights = records.counts[:, None, :] * np.exp(
            np.maximum(exponents.min(axis=2, keepdims=True) - exponents, -200)
        )
        weights /= weights.sum(axis=2, keepdims=True)
        # A local line, since a local mean would lag at the latest reading, which matters most.
        centre = (weights * apart).sum(axis=2, keepdims=True)
        variance = (weights * np.square(apart - centre)).sum(axis=2, keepdims=True)
        return np.asarray(
            np.einsum("qib,qb->qi", weights * (1 - centre * (apart - centre) / (variance + 0.01)), records.values)
        )


@dataclass(frozen=True)
class Network:
    centres: Floats
    spread: float
    weights: Floats
    """The bias, then a weight per neuron."""

    @classmethod
    def grow(cls, inputs: Floats, targets: Floats, sizes: Ints, spread: float) -> list[Network]:
        """Networks of these sizes, by adding each neuron at the sample that the network so far gets most wrong."""
        layer = np.ones((sizes[-1] + 1, len(inputs)))
        gram, chosen = np.full((len(layer), len(layer)), float(len(inputs))), []
        errors, networks = np.abs(targets - targets.mean()), []
        for size in range(1, len(layer)):
            chosen.append(int(errors.argmax()))
            layer[size] = _activations(inputs, inputs[chosen[-1:]], spread)[:, 0]
            used = slice(size + 1)
            gram[size, used] = gram[used, size] = layer[used] @ layer[size]
            weights = np.linalg.solve(gram[used, used] + _RIDGE * np.eye(size + 1), layer[used] @ targets)
            errors = np.abs(targets - weights @ layer[used])
            errors[chosen] = -1
            if size in sizes:
                networks.append(cls(inputs[chosen], spread, weights))
        return networks

    def __call__(self, inputs: Floats) -> Floats:
        hidden = _activations(inputs, self.centres, self.spread)
        return np.asarray(self.weights[0] + np.einsum("qn,n->q", hidden, self.weights[1:]))


@dataclass(frozen=True)
class RbfPredictor(Predictor):
    """The network gives the square root of the RUL in typical lives, so that errors near failure count too."""

    window: Window
    limits: Floats
    """The range of each input in the history. Outside it the neurons fall silent, and the output means nothing."""
    network: Network
    outputs: Floats
    """Some of the network's outputs on held-out units, in order."""
    errors: Floats
    """Around each of those, quantiles of the logarithm of true over estimated RUL."""
    typical_life: float

    def predict(self, queries: Queries) -> Answers:
        outputs = self.network(np.clip(self.window.of(queries), *self.limits))
        errors = np.column_stack([np.interp(outputs, self.outputs, column) for column in self.errors.T])
        return Answers(after_surviving(self.typical_life * _rul(outputs)[:, None] * np.exp(errors), queries.gaps))

    def notes(self) -> tuple[str, ...]:
        return (f"The network has {len(self.network.centres)} neurons, and learned from the failed units alone.",)


def fit(history: History, options: RbfOptions) -> RbfPredictor:
    history.require_failures(_FEWEST_UNITS)
    tracks, life = history.tracks, history.typical_life
    units = np.flatnonzero(history.fleet.failed & (tracks.counts > 1))
    if len(units) < _FEWEST_UNITS:
        raise FitError(f"Fewer than {_FEWEST_UNITS} failed units have a record. Supply readings from failed units.")
    units = units[evenly(len(units), _MOST_UNITS)]
    seen = [evenly(count, _SAMPLES_EACH) + 1 for count in tracks.counts[units]]
    owners = np.repeat(units, [len(each) for each in seen])
    samples = Queries(
        tracks, owners, tracks.ages[tracks.offsets[owners] + np.concatenate(seen) - 1], np.concatenate(seen)
    )
    step = float(np.median(np.diff(tracks.ages)[np.diff(tracks.owners) == 0]))
    window = Window(np.arange(options.inputs) * options.spacing * life, max(options.width * life, step / 2))
    inputs, rul = window.of(samples), (history.fleet.ends[owners] - samples.ages) / life
    limits = np.array([inputs.min(axis=0), inputs.max(axis=0)])

    sizes = np.unique(np.round(np.geomspace(1, min(options.neurons, len(rul) // 3), 8)).astype(np.int64))
    folds, held_out = np.searchsorted(units, owners) % _FOLDS, np.empty((len(sizes), len(rul)))
    for fold in np.unique(folds):
        networks = Network.grow(inputs[folds != fold], np.sqrt(rul[folds != fold]), sizes, options.spread)
        held_out[:, folds == fold] = [network(inputs[folds == fold]) for network in networks]
    best = int(np.abs(held_out - np.sqrt(rul)).mean(axis=1).argmin())
    network = Network.grow(inputs, np.sqrt(rul), sizes[: best + 1], options.spread)[-1]
    running = rul > 0
    return RbfPredictor(window, limits, network, *_error_table(held_out[best, running], rul[running], len(units)), life)


def _error_table(outputs: Floats, rul: Floats, units: int) -> tuple[Floats, Floats]:
    order, count = np.argsort(outputs, kind="stable"), min(max(_NEIGHBOURS, len(rul) // _KNOTS), len(rul))
    groups = order[evenly(len(rul) - count + 1, 2 * _KNOTS)[:, None] + np.arange(count)]
    errors = np.quantile(np.log(rul / _rul(outputs))[groups], LEVELS, axis=1).T
    median = errors[:, [len(LEVELS) // 2]]
    # Errors within a unit go together, so a few units show only part of their range.
    widths = np.hypot((errors - median) * (1 + 3 / units), ndtri(LEVELS) / (units + 1))
    return np.median(outputs[groups], axis=1), median + np.sign(LEVELS - 0.5) * widths


def _rul(outputs: Floats) -> Floats:
    return np.asarray(np.square(np.maximum(outputs, 0)) + _LEAST_RUL)


def _activations(inputs: Floats, centres: Floats, spread: float) -> Floats:
    from scipy.spatial.distance import cdist  # Slow to import.

    return np.asarray(np.exp(cdist(inputs, centres, "sqeuclidean") / (-2 * spread**2)))


METHOD = Method(
    "rbf-network", "A small neural network that reads the RUL off the recent health index.", RbfOptions, fit, 0.3
)
