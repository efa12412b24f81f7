"""How fast a unit wears at each load, against the usual: a power law that is given, or a curve that was learned."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from prognostics.arrays import Bools, Floats

NUDGE = 0.01
"""A law's `variants` each differ from it by this many standard deviations, in one independent way."""

_BROAD, _FINE = np.linspace(-1, 1, 5), np.linspace(-1, 1, 13)
_BUMPS = [(centre, 0.6) for centre in _BROAD] + [(centre, 0.17) for centre in _FINE]
BUMP_TERMS = slice(2, 2 + len(_BROAD)), slice(2 + len(_BROAD), 2 + len(_BUMPS))
"""Where the broad and the fine bumps stand among a learned law's terms."""

_LARGEST_LOG = 10.0
_WILD = 3.0


@dataclass(frozen=True)
class PowerLaw:
    """severity = (load / reference) ** exponent."""

    reference: float = 1.0
    exponent: float = 1.0
    doubt: float = 0.0
    """The standard deviation of the exponent."""

    def severity(self, loads: Floats) -> Floats:
        return np.asarray((np.abs(loads) / self.reference) ** self.exponent)

    def variants(self) -> list[PowerLaw]:
        return [replace(self, exponent=self.exponent + NUDGE * self.doubt)] if self.doubt else []

    def is_wild(self, loads: Floats) -> Bools:
        return np.zeros(len(loads), dtype=np.bool_)


@dataclass(frozen=True, eq=False)
class LearnedLaw:
    """log severity = terms(load) @ weights - shift."""

    seen: Floats
    """Loads that the history holds, in rising order, from the least to the greatest."""
    weights: Floats
    doubts: Floats
    """A row for each independent way in which the weights may be off, by one standard deviation."""
    shift: float = 0.0

    @classmethod
    def flat(cls, seen: Floats) -> LearnedLaw:
        count = len(_BUMPS) + 4
        return cls(seen, np.zeros(count), np.zeros((0, count)))

    def terms(self, loads: Floats) -> Floats:
        """A power law; what makes that an exponential; bumps for any other shape; and a bend at each end of the range.

        Well outside the loads seen, the shapes mean nothing, and the law runs on at its mean slope.
        """
        main, reach = self._main(loads), np.ptp(self.seen) / 2
        near = self._shapes(np.clip(loads, self.seen[0] - reach, self.seen[-1] + reach))
        slopes = np.diff(self._shapes(self.seen[[0, -1]]), axis=0)[0] / 2
        bends = np.stack([np.minimum(main + 1, 0), np.maximum(main - 1, 0)], axis=-1)
        return np.concatenate([near + (main - near[..., 0])[..., None] * slopes, bends], axis=-1)

    @staticmethod
    def prior_spreads(effect: float) -> Floats:
        """Of each weight, for a law whose log severity spans `effect`: the stronger it is, the more it may bend."""
        size = effect + 0.2
        return np.array(
            [2.0, 0.4 * size, *[0.06 * size] * len(_BROAD), *[0.01 * size] * len(_FINE), 0.12 * size, 0.12 * size]
        )

    def severity(self, loads: Floats) -> Floats:
        logs = (self.terms(loads) * self.weights).sum(axis=-1) - self.shift
        return np.asarray(np.exp(np.clip(logs, -_LARGEST_LOG, _LARGEST_LOG)))

    def variants(self) -> list[LearnedLaw]:
        return [replace(self, weights=self.weights + NUDGE * doubt) for doubt in self.doubts]

    def is_wild(self, loads: Floats) -> Bools:
        return np.asarray(np.abs(self._scaled(loads)) > _WILD)

    def _shapes(self, loads: Floats) -> Floats:
        main, straight = self._main(loads), self._scaled(loads)
        bumps = [np.exp(-(((straight - centre) / width) ** 2) / 2) for centre, width in _BUMPS]
        return np.stack([main, straight - main, *bumps], axis=-1)

    def _main(self, loads: Floats) -> Floats:
        """The log of the load, from -1 to 1 over those seen. Where some are negative, the load itself."""
        low, high = self.seen[[0, -1]]
        if low < 0:
            return self._scaled(loads)
        # A floor, so that an idle unit has a logarithm.
        floor = max(0.02 * high - low, 1e-4 * high)
        logs, first, last = (np.log(np.maximum(each, 0) + floor) for each in (loads, low, high))
        return np.asarray((2 * logs - first - last) / (last - first))

    def _scaled(self, loads: Floats) -> Floats:
        return np.asarray((2 * loads - self.seen[0] - self.seen[-1]) / np.ptp(self.seen))


LoadLaw = PowerLaw | LearnedLaw
