"""The library's main verbs."""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

from prognostics.errors import OptionError
from prognostics.fleet import Fleet
from prognostics.health import HealthOptions
from prognostics.methods.contract import Method
from prognostics.methods.history import History
from prognostics.methods.model import Model
from prognostics.methods.registry import SINGLE_METHODS
from prognostics.options import resolve
from prognostics.parallel import using

METHODS: dict[str, Method[Any]] = {**SINGLE_METHODS}


def method_named(name: str) -> Method[Any]:
    if name not in METHODS:
        raise OptionError(f'There is no method "{name}". Choose one of: {", ".join(METHODS)}.')
    return METHODS[name]


def fit(
    history: Fleet,
    method: str = "auto",
    signal: str | None = None,
    threshold: float | None = None,
    seed: int = 0,
    *,
    options: object = None,
    health: HealthOptions | Mapping[str, Any] | None = None,
    executor: Executor | None = None,
) -> Model:
    """Learn from a fleet's history how its units wear and when they fail.

    With `signal` and `threshold`, a unit failed when that signal first reached the threshold. `options` is the
    method's own dataclass, `METHODS[method].options`, or a dictionary of its fields; `health` likewise sets how
    signals are cleaned and fused. An `executor` runs the work in place of this machine's threads.
    """
    chosen = method_named(method)
    with using(executor):
        prepared = History.prepare(history, signal, threshold, seed, resolve(HealthOptions, health))
        return Model.fit(chosen, prepared, options)
