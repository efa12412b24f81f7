"""A shape's fit to a whole fleet at once, as a non-linear mixed model (Lindstrom and Bates, 1990).

Two stages need each unit's record to show its own shape, which a young one's does not. Here the shape is learned from
all the records together, and units differ in it only as far as they clearly do.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Floats
from prognostics.methods.general_path.families import PathFamily
from prognostics.methods.general_path.population import Known, Population
from prognostics.methods.general_path.posterior import linearise, update
from prognostics.methods.general_path.scatter import Scatter, Whitening
from prognostics.methods.thinning import Thinned

_WANDER_TO_NOISE = np.array([0.0, 1.0, 2.5, 6.0, 15.0, 40.0, 120.0])
_STEPS, _SETTLED = 25, 0.02
_LONGEST_STEP = 0.4
_LEAST_NOISE = 1e-4
# One imagined unit lies this far off in pace, and this share of its guess's spread in each other parameter.
_IMAGINED_PACE, _IMAGINED_SHARE = 0.3, 0.02
_IMAGINED_READINGS = 0.3
_PACE = 1


@dataclass(frozen=True)
class Sightings:
    """The records that every shape is fitted to, whitened for each amount of wander."""

    records: Thinned
    covariates: Floats
    amplitude: float
    noise: float
    """A first estimate."""
    matrices: Floats
    log_determinants: Floats

    @classmethod
    def of(cls, records: Thinned, covariates: Floats, amplitude: float, noise: float) -> Sightings:
        each = [Whitening.of(records, Scatter(1, ratio, by_age=True)) for ratio in _WANDER_TO_NOISE]
        matrices, logs = np.array([w.matrix for w in each]), np.array([w.log_determinant.sum() for w in each])
        return cls(records, covariates, amplitude, max(noise, _LEAST_NOISE * amplitude), matrices, logs)


@dataclass(frozen=True)
class MixedFit:
    population: Population
    """Its covariance includes the doubt about its mean."""
    deviance: float
    """Minus twice the log probability of all the records under this shape, whatever its parameters."""
    shared_misfit: float
    """How many times the units' residuals add up to more than independent ones would. It is 1 if the shape is right."""
    misfits: Floats
    """Each record's own."""


def fit_mixed(family: PathFamily, seen: Sightings, wander: bool | None = None) -> MixedFit:
    """The first two parameters are the start and the log of a unit's time scale, on which the covariates act."""
    records, count = seen.records, len(seen.records)
    guess, spread = np.array(list(family.guesses.values())).T
    size, ratios = len(guess), {None: slice(None), True: slice(1, None), False: slice(1)}[wander]
    matrices, log_determinants = seen.matrices[ratios], seen.log_determinants[ratios]
    on_pace = np.eye(size)[None, :, [_PACE]] * seen.covariates[:, None, :]
    design = np.concatenate([np.broadcast_to(np.eye(size), (count, size, size)), on_pace], axis=2)
    centre, widths = np.append(guess, np.zeros(on_pace.shape[2])), np.append(spread, np.ones(on_pace.shape[2]))
    imagined = np.square(np.where(np.arange(size) == _PACE, _IMAGINED_PACE, _IMAGINED_SHARE * spread))
    imagined[0] = min(imagined[0], seen.noise**2)

    own, readings = _first_guess(family, seen, guess), int((records.counts > 0).sum())
    variances = np.tile(np.append([(0.2 * seen.amplitude) ** 2, 0.3], imagined[2:]), (len(matrices), 1))
    noises = seen.noise**2 / (1 + _WANDER_TO_NOISE[ratios] ** 2 / 40)
    before = np.inf
    for _ in range(_STEPS):
        path, slopes = linearise(family, records.ages, own)
        whitened = matrices @ np.concatenate([slopes, (records.values - path)[:, :, None]], axis=2)
        step = _Step.of(whitened, own, design, centre, widths, variances, noises)
        # MacKay's updates, which unlike expectation-maximisation reach a variance near zero in a few steps.
        variances = (np.square(step.own - step.means).sum(axis=1) + imagined) / (step.free + 1)
        noises = (step.squares + seen.noise**2 / (1 + _WANDER_TO_NOISE[ratios] ** 2)) / max(readings, 1)
        noises *= readings / np.maximum(readings + 1 - step.free.sum(axis=1) - step.shared, 1)
        noises = np.maximum(noises, (_LEAST_NOISE * seen.amplitude) ** 2 / (1 + _WANDER_TO_NOISE[ratios] ** 2))
        deviances = step.deviance + log_determinants + readings * np.log(step.noises)
        best = int(deviances.argmin())
        move = step.own[best] - own
        own = own + move / np.maximum(np.abs(move / spread).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
        if abs(deviances[best] - before) < _SETTLED:
            break
        before = deviances[best]

    noise, fitted, doubt = float(np.sqrt(noises[best])), step.fitted[best], step.doubt[best]
    scatter = Scatter(noise, noise * float(_WANDER_TO_NOISE[ratios][best]), by_age=True)
    # The last steps were on a tangent, which flatters a shape that has not settled. This is on the path itself.
    whitening = Whitening.of(records, scatter)
    found = update(family, records, whitening, design @ fitted, np.diag(variances[best]), own)
    residuals = whitening.apply(records.values - family.at(records.ages, found.mean.T[:, :, None]))
    deviance = found.deviance.sum() + np.square((fitted - centre) / widths).sum()
    deviance += 2 * np.log(widths).sum() - np.linalg.slogdet(doubt)[1]
    effects = np.outer(fitted[size:], np.eye(size)[_PACE])
    known = Known(np.diag(variances[best]), doubt[:size, :size], count, seen.covariates)
    population = Population(
        family, fitted[:size], known.between * (1 + 2 / count) + known.doubt, effects, scatter, known
    )
    return MixedFit(population, float(deviance), _shared_misfit(residuals, records, size), found.misfit)


def _shared_misfit(residuals: Floats, records: Thinned, size: int) -> float:
    """Few readings cannot tell a bend from an error that all the units share, so half the noise may be one."""
    units = (records.counts > 0).sum(axis=0)
    squares = (np.square(residuals.sum(axis=0)) / np.maximum(units, 1)).sum()
    spare = max(int((units > 0).sum()) - size, 0)
    return max(float(squares + _IMAGINED_READINGS * len(records) / 2) / (spare + _IMAGINED_READINGS), 1)


def _first_guess(family: PathFamily, seen: Sightings, guess: Floats) -> Floats:
    """Each unit's start and pace at the guessed shape, by trying a range of paces."""
    records, paces = seen.records, np.linspace(-3, 5, 33)
    trials = np.repeat(guess[:, None], len(paces), axis=1)
    trials[_PACE] = paces
    off = records.values - family.at(records.ages, trials[:, :, None, None])
    starts = (off * records.counts).sum(axis=2) / records.counts.sum(axis=1)
    misfit = (np.square(off - starts[:, :, None]) * records.counts).sum(axis=2) / seen.noise**2
    best = (misfit + np.square(paces - guess[_PACE])[:, None]).argmin(axis=0)
    own = np.tile(guess, (len(records), 1))
    own[:, 0], own[:, _PACE] = starts[best, np.arange(len(records))], paces[best]
    return own


@dataclass(frozen=True)
class _Step:
    """The linear mixed model at the present tangents, solved for each amount of wander: the first axis."""

    fitted: Floats
    """The fleet's mean parameters, then the covariates' effects."""
    doubt: Floats
    means: Floats
    own: Floats
    squares: Floats
    noises: Floats
    free: Floats
    """For each parameter, how many units' worth of it the records settle."""
    shared: Floats
    deviance: Floats

    @classmethod
    def of(
        cls,
        whitened: Floats,
        at: Floats,
        design: Floats,
        centre: Floats,
        widths: Floats,
        variances: Floats,
        noises: Floats,
    ) -> _Step:
        """`whitened` has each record's slopes, and in a last column its residuals, about the parameters `at`."""
        slopes, size = whitened[..., :-1], at.shape[1]
        products = whitened.swapaxes(2, 3) @ whitened / noises[:, None, None, None]
        roots = np.sqrt(variances)[:, None, :]
        standard = products[..., :size, :size] * roots[..., None] * roots[..., None, :]
        # The relative term keeps the matrix invertible where a wild path makes it huge.
        standard += np.eye(size) * (1 + 1e-13 * np.trace(standard, axis1=2, axis2=3))[..., None, None]
        left = np.linalg.inv(standard)
        settled = np.eye(size) - left
        scaled = design / roots[..., None]
        alone = (left @ (roots * products[..., :size, size])[..., None])[..., 0]
        pull = alone + (settled @ (at / roots)[..., None])[..., 0]
        weighted = settled @ scaled
        precision = (scaled.swapaxes(2, 3) @ weighted).sum(axis=1) + np.diag(widths**-2)
        doubt = np.linalg.inv(precision)
        fitted = (doubt @ (np.einsum("wqij,wqi->wj", scaled, pull) + centre / widths**2)[..., None])[..., 0]
        means = np.einsum("qij,wj->wqi", design, fitted)
        offsets = pull - (weighted @ fitted[:, None, :, None])[..., 0]
        own = means + roots * offsets
        squares = np.square(whitened[..., -1] - (slopes @ (own - at)[..., None])[..., 0]).sum(axis=(1, 2))
        free = (np.einsum("wqii->wqi", settled) - (weighted @ doubt[:, None] * weighted).sum(axis=3)).sum(axis=1)
        shared = len(centre) - (np.einsum("wii->wi", doubt) / widths**2).sum(axis=1)
        deviance = squares / noises + np.square(offsets).sum(axis=(1, 2)) + np.linalg.slogdet(standard)[1].sum(axis=1)
        deviance += np.square((fitted - centre) / widths).sum(axis=1) + np.linalg.slogdet(precision)[1]
        return cls(fitted, doubt, means, own, squares, noises, np.maximum(free, 0), shared, deviance)
