"""`Settings`: everything that shapes a fleet's analysis.

The methods are imported only where they are asked about, so that reading stored settings loads none of them.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, Literal

from prognostics.errors import OptionError
from prognostics.options import describe, resolve

AUTO = "auto"
HEALTH, MONITOR = "health", "monitor"
Survivors = Literal["auto", "always", "never"]

_BY_AGE = "weibull"
QUICK = (_BY_AGE, "general-path")
"""They give the first forecasts: neither has kernels to compile, and the second needs only a threshold."""
QUICK_IN_SERVICE = (_BY_AGE, "hazard")
"""In their place, where there is no wear to follow."""


@dataclass(frozen=True)
class Settings:
    method: str = AUTO
    """The method whose forecasts lead."""
    compare: tuple[str, ...] | None = None
    """The methods to run beside it. By default, the quick ones beside `auto`, and none beside another."""
    signal: str | None = None
    threshold: float | None = None
    seed: int = 0
    survivors: Survivors = "auto"
    """The models learn from the units that are still running too, unless this is "never"."""
    options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """Per method, and under "health" and "monitor", the options that are not left at their defaults."""

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> Settings:
        settings = cls(**{item.name: saved[item.name] for item in fields(cls) if item.name in saved})
        return settings if settings.compare is None else replace(settings, compare=tuple(settings.compare))

    def to_dict(self) -> dict[str, Any]:
        """As it comes back from JSON, so that stored settings compare equal to it."""
        return dict(json.loads(json.dumps(asdict(self))))

    @property
    def health(self) -> Mapping[str, Any]:
        return self.options.get(HEALTH, {})

    @property
    def methods(self) -> list[str]:
        return self.methods_beside(QUICK)

    def methods_beside(self, quick: Sequence[str]) -> list[str]:
        """What an analysis runs, in order: quick methods, the leading one, the rest.

        Age alone always runs, as the reference, and so does any method whose options were changed.
        """
        beside = self.compare if self.compare is not None else quick if self.method == AUTO else ()
        chosen = {_BY_AGE, *beside, self.method, *self.options}
        ordered = dict.fromkeys([*quick, self.method, *methods_by_cost()])
        return [name for name in ordered if name in chosen]

    def with_options(self, assignments: Iterable[str]) -> Settings:
        """With options given as NAME=VALUE. A name is `method.option`, `health.option`, or the option alone."""
        options = {owner: dict(given) for owner, given in self.options.items()}
        for assignment in assignments:
            name, equals, value = assignment.partition("=")
            if not equals:
                raise OptionError(f'--option "{assignment}" has no value. Write it as NAME=VALUE.')
            owner, _, name = name.strip().rpartition(".")
            name = name.replace("-", "_")
            options.setdefault(owner or self._owner_of(name), {})[name] = value
        return replace(self, options=options).checked()

    def checked(self) -> Settings:
        """These settings with their options typed and the defaults left out, or an error that names the fault."""
        from prognostics.api import method_named

        for name in (self.method, *(self.compare or ())):
            method_named(name)
        if self.threshold is not None and not math.isfinite(self.threshold):
            raise OptionError(f"The threshold is {self.threshold}. Give the value at which a unit has failed.")
        if not 0 <= self.seed < 2**32:
            raise OptionError(f"The seed is {self.seed}. Give a whole number from 0 to {2**32 - 1}.")
        options = {}
        for owner, given in self.options.items():
            kind = options_type(owner)
            typed: object = resolve(kind, given)
            values = {info.name: getattr(typed, info.name) for info in describe(kind)}
            if changed := {
                info.name: values[info.name] for info in describe(kind) if values[info.name] != info.default
            }:
                options[owner] = changed
        return replace(self, options=options)

    def _owner_of(self, name: str) -> str:
        known = {
            owner: [info.name for info in describe(options_type(owner))] for owner in (self.method, HEALTH, MONITOR)
        }
        if owner := next((owner for owner, names in known.items() if name in names), None):
            return owner
        listed = "; ".join(f"{owner}: {', '.join(names) or 'none'}" for owner, names in known.items())
        raise OptionError(f'There is no option "{name}". The options are, for {listed}.')


def options_type(owner: str) -> type:
    from prognostics.api import method_named
    from prognostics.health import HealthOptions
    from prognostics.health.monitoring import MonitorOptions

    return {HEALTH: HealthOptions, MONITOR: MonitorOptions}.get(owner) or method_named(owner).options


def methods_by_cost() -> list[str]:
    from prognostics.api import METHODS

    return sorted(METHODS, key=lambda name: (name == AUTO, METHODS[name].cost))
