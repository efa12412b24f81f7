"""The library's main verbs."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from prognostics.auto.method import METHOD as AUTO
from prognostics.auto.method import backtest_row
from prognostics.errors import FitError, OptionError
from prognostics.evaluation import Backtest, Scoring, Trial
from prognostics.evaluation.folds import CrossValidation, fit_seconds, joined
from prognostics.evaluation.leaderboard import REFERENCE
from prognostics.evaluation.learning_curve import LearningCurve, trace
from prognostics.evaluation.tuning import Tuning, search
from prognostics.fleet import Fleet, require_fleet
from prognostics.health import HealthOptions
from prognostics.methods.contract import Method
from prognostics.methods.history import History
from prognostics.methods.model import Model
from prognostics.methods.registry import SINGLE_METHODS
from prognostics.options import resolve
from prognostics.parallel import using
from prognostics.progress import report, stage

METHODS: dict[str, Method[Any]] = {**SINGLE_METHODS, AUTO.name: AUTO}

Health = HealthOptions | Mapping[str, Any] | None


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
    health: Health = None,
    executor: Executor | None = None,
) -> Model:
    """Learn from a fleet's history how its units wear and when they fail.

    With `signal` and `threshold`, a unit failed when that signal first reached the threshold. `options` is the
    method's own dataclass, `METHODS[method].options`, or a dictionary of its fields; `health` likewise sets how
    signals are cleaned and fused. An `executor` runs the work in place of this machine's threads.
    """
    chosen = method_named(method)
    with using(executor):
        return Model.fit(chosen, _prepare(history, signal, threshold, seed, health), options)


def backtest(
    history: Fleet,
    methods: str | Sequence[str] | None = None,
    signal: str | None = None,
    threshold: float | None = None,
    seed: int = 0,
    *,
    options: Mapping[str, object] | None = None,
    health: Health = None,
    folds: int | None = None,
    executor: Executor | None = None,
) -> Backtest:
    """Forecast each past unit at many ages, by models that never saw it. With no `methods`, all of them run.

    Age alone (`weibull`) always runs, as the reference. `options` maps a method's name to its options.
    """
    names = METHODS if methods is None else [methods] if isinstance(methods, str) else methods
    chosen = sorted(map(method_named, dict.fromkeys([REFERENCE, *names])), key=lambda method: method.cost)
    trials: dict[str, Trial] = {}
    seconds: dict[str, float] = {}
    skipped: dict[str, str] = {}
    with using(executor):
        validation = CrossValidation(_prepare(history, signal, threshold, seed, health), folds)
        for number, method in enumerate(chosen):
            report(number / len(chosen), f"Backtesting {method.name}")
            own = resolve(method.options, (options or {}).get(method.name))
            try:
                if method is AUTO:
                    with stage(number / len(chosen), 1):
                        trials[method.name], seconds[method.name] = backtest_row(validation, own)
                else:
                    runs = validation.run([(method, own)])[0]
                    trials[method.name], seconds[method.name] = joined(runs), fit_seconds(runs)
            except FitError as error:
                skipped[method.name] = str(error)
    return Backtest(trials, seconds, skipped, len(validation.folds))


def tune(
    history: Fleet,
    method: str,
    grid: Mapping[str, Sequence[Any]],
    signal: str | None = None,
    threshold: float | None = None,
    seed: int = 0,
    *,
    metric: str = "crps",
    scoring: Scoring | None = None,
    health: Health = None,
    folds: int | None = None,
    executor: Executor | None = None,
) -> Tuning:
    """Cross-validate every combination of the options in `grid`, which maps each to the values to try."""
    chosen = method_named(method)
    with using(executor):
        validation = CrossValidation(_prepare(history, signal, threshold, seed, health), folds)
        return search(validation, chosen, grid, metric, scoring or Scoring())


def learning_curve(
    history: Fleet,
    method: str,
    signal: str | None = None,
    threshold: float | None = None,
    seed: int = 0,
    *,
    sizes: Sequence[int] | None = None,
    test: Fleet | None = None,
    options: object = None,
    health: Health = None,
    executor: Executor | None = None,
) -> LearningCurve:
    """A method's error against the number of units that it learns from, on `test` or on failures set aside."""
    chosen = method_named(method)
    entry = chosen, resolve(chosen.options, options)
    with using(executor):
        return trace(_prepare(history, signal, threshold, seed, health), entry, sizes, test)


def _prepare(history: Fleet, signal: str | None, threshold: float | None, seed: int, health: Health) -> History:
    return History.prepare(require_fleet(history), signal, threshold, seed, resolve(HealthOptions, health))
