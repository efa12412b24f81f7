"""`HealthModel`: everything learned about a fleet's signals, ready to turn any readings into tracks."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from prognostics.arrays import Floats, evenly, offsets_of
from prognostics.errors import DataError, FitError
from prognostics.fleet import Fleet
from prognostics.health.conditions import Conditions, discover
from prognostics.health.imputation import Sufficiency, fill_blanks, precision_of
from prognostics.health.index import DamageScale, linear_weights
from prognostics.health.normalise import Normaliser, columns_of
from prognostics.health.qualities import fused_weights
from prognostics.health.regime_index import RegimeIndex
from prognostics.health.sample import Sample, mean_of, ratio, spread_of
from prognostics.health.screening import Screen
from prognostics.health.selection import select_signals
from prognostics.health.smoothing import noise_of, signal_to_noise
from prognostics.health.soft_regimes import softened
from prognostics.health.threshold import Threshold
from prognostics.health.tracks import Tracks
from prognostics.options import option
from prognostics.parallel import one_blas_thread

_MOST_COMPONENTS = 8


@dataclass(frozen=True)
class HealthOptions:
    explained_variance: float = option(0.9, "Share of variance that the significant components hold.", low=0.1, high=1)
    screen_outliers: bool = option(True, "Treat a lone wild reading as missing.")
    index: Literal["discriminant", "linear", "logistic", "fused"] = option(
        "discriminant",
        "How signals make the health index: one mix for all regimes, a linear or logistic model for each regime, "
        "or an average of the best signals.",
    )
    regimes: Literal["hard", "soft"] = option(
        "hard",
        "Hard puts each reading in one operating regime. Soft also finds regimes that overlap, and shares a reading "
        "among them: try it if the conditions drift between modes.",
    )
    weigh_signals: bool = option(True, "Weigh each signal by its signal-to-noise ratio before taking components.")


@dataclass(frozen=True)
class Cleaner:
    """Raw readings to normalised, screened and complete ones."""

    normaliser: Normaliser
    screen: Screen | None
    precision: Floats
    covariate_scale: Floats
    """The mean and the spread of each covariate."""
    tracked: str | None
    sufficiency: Sufficiency | None = None

    def screened(self, fleet: Fleet) -> Floats:
        signals, _ = self.normaliser.apply(fleet)
        return self.screen.apply(fleet.offsets, fleet.times, signals) if self.screen else signals

    def tracks(self, fleet: Fleet) -> Tracks:
        """Tracks with no components yet, and with the tracked signal's raw value, if any, as their damage."""
        signals = self.screened(fleet)
        needed = signals[:, [self.normaliser.signals.index(self.tracked)]] if self.tracked else signals
        rows = np.flatnonzero(
            ~np.isnan(needed).all(axis=1) & (self.sufficiency.enough(signals) if self.sufficiency else True)
        )
        signals = fill_blanks(signals[rows], self.precision)
        raw = fleet.column(self.tracked)[rows] if self.tracked else np.zeros(len(rows))

        repeated = (np.diff(fleet.owners[rows], prepend=-1) == 0) & (np.diff(fleet.times[rows], prepend=0) == 0)
        if repeated.any():
            firsts = np.flatnonzero(~repeated)
            counts = np.diff(firsts, append=len(rows))
            signals, raw = np.add.reduceat(signals, firsts) / counts[:, None], np.add.reduceat(raw, firsts) / counts
            rows = rows[firsts]
        offsets = offsets_of(np.bincount(fleet.owners[rows], minlength=len(fleet)))
        return Tracks(
            fleet.times[rows], signals, signals[:, :0], raw, self._covariates(fleet)[rows], rows, offsets, fleet
        )

    def _covariates(self, fleet: Fleet) -> Floats:
        """Each covariate as last given for the unit; the history's mean until then."""
        values = columns_of(fleet, self.normaliser.conditions.covariates)
        latest = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))[:, None]), axis=0)
        known = np.where(latest >= fleet.offsets[fleet.owners, None], np.take_along_axis(values, latest, 0), np.nan)
        return np.nan_to_num(ratio(known - self.covariate_scale[0], self.covariate_scale[1]))


@dataclass(frozen=True)
class HealthModel:
    cleaner: Cleaner
    left_out: dict[str, str]
    """The columns that are neither signals nor conditions, each with the reason."""
    signal_to_noise: Floats
    """Per signal, and also its weight before the principal components are taken."""
    axes: Floats
    """From signals to components, weights included."""
    explained: Floats
    """Each component's share of the weighted variance."""
    significant: int
    """How many components hold the share of variance that the options ask for."""
    index_weights: Floats
    scale: DamageScale
    noise: float = 0.0
    """The standard deviation of measurement noise on the damage."""
    regime_index: RegimeIndex | None = None
    """If there is one, it makes the index in place of `index_weights`."""

    @property
    def signals(self) -> tuple[str, ...]:
        return self.cleaner.normaliser.signals

    @property
    def conditions(self) -> Conditions:
        return self.cleaner.normaliser.conditions

    @property
    def tracked(self) -> str | None:
        """The signal that the damage stands for; None where it stands for the health index."""
        return self.cleaner.tracked

    @property
    def quantity(self) -> str:
        """What `display` gives, for an axis title."""
        return self.tracked or "Health index"

    def display(self, damage: Floats) -> Floats:
        """Damage as the user knows it: the tracked signal in its own units, or the health index."""
        return self.scale.value(damage) if self.tracked else 1 - damage

    def tracks(self, fleet: Fleet) -> Tracks:
        """Any fleet's readings, transformed by what the history taught."""
        regimes = self.conditions.regimes.columns
        groups = [(self.tracked,) if self.tracked else self.signals, regimes, *zip(self.conditions.continuous)]
        for names in groups:
            if names and not set(names) & set(fleet.columns):
                raise DataError(
                    f"The history has {', '.join(names)}, but these units have {', '.join(fleet.columns) or 'none'}. "
                    "Give their readings under the same column names as the history's."
                )
        return self._completed(self.cleaner.tracks(fleet))

    def _completed(self, clean: Tracks) -> Tracks:
        # einsum sums each row alone; a matrix product's rounding would depend on which units share the batch.
        values = clean.damage if self.tracked else np.einsum("rs,s->r", clean.signals, self.index_weights)
        values = self.regime_index.wear(clean) if self.regime_index else values
        components = np.einsum("rs,sc->rc", clean.signals, self.axes)
        return replace(clean, components=components, damage=self.scale.damage(values))


@one_blas_thread
def fit_health(
    fleet: Fleet, signal: str | None = None, threshold: Threshold | None = None, options: HealthOptions | None = None
) -> tuple[HealthModel, Tracks]:
    """The health model of a history, and the history's own tracks."""
    options, tracked = options or HealthOptions(), threshold.signal if threshold else signal
    if not fleet.signals or not len(fleet.times):
        raise FitError("The history has no signals, only lifetimes. Add readings, or use the weibull method.")
    conditions = discover(fleet, never=tracked)
    signals, left_out = select_signals(fleet, conditions, tracked)
    if options.regimes == "soft":
        conditions = softened(fleet, conditions, signals)
    cleaner = _fit_cleaner(fleet, conditions, signals, tracked, options)
    clean = cleaner.tracks(fleet)
    if clean.counts.max() < 2:
        raise FitError("No unit has more than one reading, so there is no history of wear. Supply earlier readings.")

    steps = np.diff(clean.ages)[np.diff(clean.owners) == 0]
    width = max(0.03 * float(np.median(fleet.ends)), float(np.median(steps)))
    quality = signal_to_noise(clean.offsets, clean.ages, clean.signals, width)
    axes, explained = _principal_axes(clean, quality if options.weigh_signals else np.ones(len(quality)))
    significant = min(int(np.searchsorted(np.cumsum(explained), options.explained_variance)) + 1, len(explained))
    weights = fused_weights(clean) if options.index == "fused" else linear_weights(clean, quality, axes[:, 0])
    if not tracked and len(signals) > 1 and weights.any():
        screened = cleaner.screened(fleet)
        sufficiency = Sufficiency.fit(screened, cleaner.precision, weights)
        cleaner = replace(cleaner, sufficiency=sufficiency)
        clean = clean if sufficiency.enough(screened).all() else cleaner.tracks(fleet)
    by_regime = None
    if options.index in ("linear", "logistic") and not tracked:
        by_regime = RegimeIndex.fit(clean, conditions.regimes, logistic=options.index == "logistic")
    if threshold:
        scale = DamageScale(threshold.start, threshold.level, 0.0)
    else:
        index = by_regime.wear(clean) if by_regime else clean.signals @ weights
        scale = DamageScale.learn(clean, clean.damage if tracked else index)
    model = HealthModel(
        cleaner, left_out, quality, axes, explained, significant, weights, scale, regime_index=by_regime
    )
    tracks = model._completed(clean)
    return replace(model, noise=float(noise_of(tracks.owners, tracks.ages, tracks.damage[:, None])[0])), tracks


def _fit_cleaner(
    fleet: Fleet, conditions: Conditions, signals: tuple[str, ...], tracked: str | None, options: HealthOptions
) -> Cleaner:
    """Normalise roughly, learn what is wild on that scale, then normalise again without it."""
    rough = Normaliser.fit(fleet, conditions, signals)
    values, settings = rough.apply(fleet)
    values = Screen.fit(fleet.offsets, fleet.times, values).apply(fleet.offsets, fleet.times, values)
    normaliser = rough.rescaled(values, settings)
    values, _ = normaliser.apply(fleet)

    scaled = replace(fleet, values=values, signals=signals, conditions=())
    sample = Sample.of(scaled)
    direction = np.where(sample.drift(sample.values) < 0, -1.0, 1.0)
    normaliser, values = replace(normaliser, scales=normaliser.scales * direction), values * direction
    screen = Screen.fit(fleet.offsets, fleet.times, values)
    precision = precision_of(screen.apply(fleet.offsets, fleet.times, values))
    covariates = columns_of(fleet, conditions.covariates)
    covariate_scale = np.array([mean_of(covariates), spread_of(covariates)])
    return Cleaner(normaliser, screen if options.screen_outliers else None, precision, covariate_scale, tracked)


def _principal_axes(clean: Tracks, weights: Floats) -> tuple[Floats, Floats]:
    """The leading axes of the weighted signals, each turned to rise with age, and their shares of the variance."""
    rows = evenly(len(clean.ages), 50_000)
    weighted = clean.signals[rows] * weights
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(weighted.T)))
    count = min(_MOST_COMPONENTS, max(1, int((variances > 1e-9 * variances[-1]).sum())))
    variances, total, axes = variances[::-1][:count], variances.sum(), axes[:, ::-1][:, :count]
    with_age = (clean.ages[rows] - clean.ages[rows].mean()) @ weighted @ axes
    return weights[:, None] * axes * np.where(with_age < 0, -1, 1), ratio(variances, np.asarray(total))
