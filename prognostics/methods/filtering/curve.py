"""`WearCurve`: the path that a fleet's damage typically takes from new to failed, whatever each unit's pace."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from prognostics.arrays import Bools, Floats, Ints, evenly
from prognostics.errors import FitError
from prognostics.health import Tracks
from prognostics.kernels import floats, ints
from prognostics.methods.filtering.schedule import AGE, COUNT, ELAPSED, LOAD, NUMBER, READING, Schedule

FIRST, LAST, CELLS = -0.5, 1.5, 400
POSITIONS = np.linspace(FIRST, LAST, CELLS + 1)
"""Shares of a life at which the curve is tabulated. Beyond them it runs straight on."""

_NEW, _FAILED = CELLS // 4, 3 * CELLS // 4
_LIFE = POSITIONS[_NEW : _FAILED + 1]
_BENDS = np.array([-3, -2, -1.4, -0.9, -0.4, 0, 0.4, 0.8, 1.2, 1.6, 2, 2.4, 2.8, 3.3, 3.8, 4.4, 5, 6, 7, 8.5, 10])
_POWERS = np.array([0.33, 0.4, 0.5, 0.6, 0.7, 0.85, 1.2, 1.35, 1.5, 1.75, 2, 2.25, 2.5, 3, 3.5, 4])
_OWN_SHAPE, _FURTHEST_LIFE = 0.5, 1000
_POWER_HANDICAP = 6.0
_MOST_UNITS, _ENOUGH_FAILURES = 60, 5


@dataclass(frozen=True)
class WearCurve:
    damage: Floats
    """At each of `POSITIONS`: 0 at position 0, and 1 at position 1."""

    @classmethod
    def through(cls, values: Floats) -> WearCurve:
        """From rising values over one life. Past its end the curve bends on as it did, to three times the slope."""
        rises = np.diff(values) / (values[-1] - values[0])
        bend = np.clip(rises[-1] / rises[-11], 1, 2) ** (np.arange(1, CELLS - _FAILED + 1) / 10)
        damage = np.cumsum(np.concatenate([np.full(_NEW + 1, rises[0]), rises, rises[-1] * np.minimum(bend, 3)]))
        return cls(damage - damage[_NEW])

    @classmethod
    def exponential(cls, bend: float) -> WearCurve:
        """Growth in proportion to the damage so far, plus a constant."""
        return cls.through(_LIFE * exprel(bend * _LIFE))

    @classmethod
    def paris(cls, exponent: float, ratio: float) -> WearCurve:
        """Paris' law, dL/dn = C (stress range x sqrt L) ** exponent, for a crack that grows by this ratio."""
        power = 1 - exponent / 2 if abs(exponent - 2) > 1e-6 else 1e-6
        return cls.through((1 + _LIFE * (ratio**power - 1)) ** (1 / power))

    def __call__(self, positions: Floats) -> Floats:
        place = (positions - FIRST) * (CELLS / (LAST - FIRST))
        cell = np.clip(place, 0, CELLS - 1).astype(np.int64)
        return np.asarray(self.damage[cell] + (place - cell) * np.diff(self.damage)[cell])

    def slope(self, positions: Floats) -> Floats:
        return (self(positions + 0.005) - self(positions - 0.005)) / 0.01

    def position(self, damage: Floats) -> Floats:
        return np.interp(damage, self.damage, POSITIONS)


@dataclass(frozen=True)
class Records:
    """A bounded sample of the history, in blocks."""

    steps: Floats
    """As in a `Schedule`."""
    owners: Ints
    names: tuple[str, ...]
    ends: Floats
    """On the load clock, as `clock` is."""
    failed: Bools
    clock: Floats
    covariates: Floats
    noise: float

    @classmethod
    def of(cls, tracks: Tracks, damage: Floats, clock: Floats, width: float, noise: float) -> Records:
        usable = np.flatnonzero(tracks.counts > 1)
        kinds = usable[tracks.fleet.failed[usable]], usable[~tracks.fleet.failed[usable]]
        # Whole lives teach the most, so a rare failure is never sampled away.
        failures = kinds[0][evenly(len(kinds[0]), max(_MOST_UNITS * len(kinds[0]) // len(usable), _MOST_UNITS // 2))]
        units = np.sort(np.append(failures, kinds[1][evenly(len(kinds[1]), _MOST_UNITS - len(failures))]))
        blocks = Schedule.in_blocks(tracks.ages, damage, clock, tracks.offsets[units], tracks.counts[units], width)
        firsts, last = blocks.marks[:, NUMBER] == 0, tracks.offsets[units + 1] - 1
        owners, worn = np.cumsum(firsts) - 1, blocks.steps[:, ELAPSED] * blocks.steps[:, LOAD]
        block_clock = np.cumsum(worn) - (np.cumsum(worn) - worn)[firsts][owners]
        ends = tracks.fleet.ends[units] * clock[last] / tracks.ages[last]
        if not (ends > 0).all():
            raise FitError("A unit of the history wore with no load on it. Check the load column, or leave it out.")
        names = tuple(tracks.fleet.units[unit] for unit in units)
        return cls(
            blocks.steps, owners, names, ends, tracks.fleet.failed[units], block_clock, tracks.covariates[last], noise
        )

    def __len__(self) -> int:
        return len(self.ends)

    @property
    def damage(self) -> Floats:
        return self.steps[:, READING]

    @property
    def counts(self) -> Floats:
        return self.steps[:, COUNT]

    @property
    def ages(self) -> Floats:
        return self.steps[:, AGE]

    @cached_property
    def firsts(self) -> Ints:
        return np.flatnonzero(np.diff(self.owners, prepend=-1))

    def take(self, units: Ints) -> Records:
        rows = np.isin(self.owners, units)
        owners, names = np.searchsorted(units, self.owners[rows]), tuple(self.names[unit] for unit in units)
        ends, failed, covariates = self.ends[units], self.failed[units], self.covariates[units]
        return Records(self.steps[rows], owners, names, ends, failed, self.clock[rows], covariates, self.noise)

    def schedule(self) -> Schedule:
        """With an estimate after every block."""
        rows = np.arange(len(self.owners))
        return Schedule(floats(self.steps), ints(np.column_stack([rows - self.firsts[self.owners], rows, 0 * rows])))


@dataclass(frozen=True)
class Alignment:
    """Each unit laid on a curve: damage = offset + (1 - offset) * curve(clock / life)."""

    records: Records
    curve: WearCurve
    lives: Floats
    offsets: Floats
    error: float

    @classmethod
    def of(cls, records: Records, curve: WearCurve) -> Alignment:
        lives, units = records.ends[:, None], np.arange(len(records))
        noise = records.noise**2 / records.counts[:, None] + 1e-6
        searches = [] if records.failed.all() else [np.geomspace(1, 60, 24), np.geomspace(0.85, 1 / 0.85, 13)]
        if not records.failed.any():
            # Lives may be far longer than any age yet, and the curves differ by less than a coarse search errs.
            searches = [np.geomspace(1, _FURTHEST_LIFE, 40), searches[1], np.geomspace(0.985, 1 / 0.985, 11)]
        for factors in [*searches, np.ones(1)]:
            lives = lives * np.where(records.failed[:, None], 1, factors)
            shape = curve(records.clock[:, None] / lives[records.owners])
            rest, off = 1 - shape, records.damage[:, None] - shape
            # The first readings show the offset. Later ones would pass off a unit's own shape as one.
            trust = rest / (noise + (_OWN_SHAPE * shape) ** 2)
            cross, size = (np.add.reduceat(trust * each, records.firsts) for each in (off, rest))
            offsets = np.clip(cross / (size + 0.3**-2), -2, 0.7)
            errors = np.add.reduceat((off - rest * offsets[records.owners]) ** 2, records.firsts)
            best = errors.argmin(axis=1)
            lives = lives[units, best, None]
        return cls(records, curve, lives[:, 0], offsets[:, 0], float(errors.sum()))

    @classmethod
    def best(cls, records: Records, curves: Sequence[WearCurve], implausibility: Floats) -> Alignment:
        """The curve that fits best. Its implausibility, in squared deviations, decides where the records cannot."""
        judges = records.take(np.flatnonzero(records.failed)) if records.failed.sum() >= _ENOUGH_FAILURES else records
        errors = np.array([cls.of(judges, curve).error for curve in curves])
        # Neighbouring blocks err together, so a record counts as a handful of points.
        finest = 1e-3 * (1 if records.failed.any() else float(np.clip(np.ptp(records.damage), 1e-3, 1)))
        scores = (4 * len(judges) + 4) * np.log(errors + finest**2 * len(judges.owners)) + implausibility
        return cls.of(records, curves[int(scores.argmin())])

    @classmethod
    def exponential(cls, records: Records) -> Alignment:
        return cls.best(records, [WearCurve.exponential(bend) for bend in _BENDS], ((_BENDS - 1) / 2.5) ** 2)

    @classmethod
    def learned(cls, records: Records) -> Alignment:
        """The exponential curve, bent wherever the units agree that it is wrong.

        Bending cannot mend the part that no unit has reached, so with no failure a power of age may take its place.
        """
        aligned = cls.exponential(records)
        if not records.failed.any():
            curves = [aligned.curve, *(WearCurve.through(_LIFE**power) for power in _POWERS)]
            aligned = cls.best(records, curves, np.append(0, np.full(len(_POWERS), _POWER_HANDICAP)))
            if aligned.curve is not curves[0]:
                return aligned
        for _ in range(3):
            aligned = cls.of(records, aligned._bent())
        return aligned

    @property
    def positions(self) -> Floats:
        return np.asarray(self.records.clock / self.lives[self.records.owners])

    @property
    def residuals(self) -> Floats:
        offsets = self.offsets[self.records.owners]
        return np.asarray((self.records.damage - offsets) / (1 - offsets) - self.curve(self.positions))

    def covariate_effects(self) -> tuple[float, ...]:
        """How the log pace goes with each fixed condition: ridge regression, if it helps on units left out."""
        paces, table = -np.log(self.lives), self.records.covariates
        if not table.size or len(paces) < 6:
            return ()
        paces, table = paces - paces.mean(), table - table.mean(axis=0)
        solver = np.linalg.solve(table.T @ table + np.eye(table.shape[1]), table.T)
        left_out = (paces - table @ solver @ paces) / (1 - 1 / len(paces) - np.einsum("uc,cu->u", table, solver))
        return tuple(solver @ paces) if left_out @ left_out < 0.85 * paces @ paces else ()

    def _bent(self) -> WearCurve:
        positions, residuals, knots = self.positions, self.residuals, _LIFE[::5]
        spacing = np.diff(positions)[np.diff(self.records.owners) == 0]
        width = max(0.04, 0.5 * float(np.median(spacing)) if len(spacing) else 0.5, 0.25 / len(self.records) ** 0.5)
        apart = (positions - knots[:, None]) / width
        weights = np.exp(-(apart**2) / 2)
        # A local line, with one imagined reading that agrees with the curve where there are few real ones.
        mass, lean, reach = weights.sum(axis=1) + 1, (weights * apart).sum(axis=1), (weights * apart**2).sum(axis=1) + 1
        level = (reach * (weights @ residuals) - lean * ((weights * apart) @ residuals)) / (mass * reach - lean**2)
        rises = np.diff(self.curve(_LIFE))
        change = np.interp(_LIFE[1:] - 0.0025, knots[1:] - 0.0125, np.diff(level) / 5)
        return WearCurve.through(np.append(0, np.cumsum(np.maximum(rises + change, 0.3 * rises))))
