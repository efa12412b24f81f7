"""Which units of a fleet will fail, when, and how far to trust that."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from prognostics.errors import PrognosticsError
from prognostics.moved import forward_imports

if TYPE_CHECKING:
    from prognostics.api import METHODS, backtest, fit, learning_curve, tune
    from prognostics.fleet import Fleet
    from prognostics.forecast import Forecast
    from prognostics.ingest import read_fleet
    from prognostics.study.fitting import fit_life

__all__ = [
    "METHODS",
    "Fleet",
    "Forecast",
    "PrognosticsError",
    "backtest",
    "fit",
    "fit_life",
    "learning_curve",
    "read_fleet",
    "tune",
]

forward_imports()

# Loaded on first use, so that `prognostics --help` does not wait for pandas and numba.
_HOMES = dict.fromkeys(__all__, "api") | {
    "Fleet": "fleet",
    "Forecast": "forecast",
    "read_fleet": "ingest",
    "fit_life": "study.fitting",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("fleet-prognostics")
    if name not in _HOMES:
        raise AttributeError(f"module 'prognostics' has no attribute {name!r}")
    return getattr(import_module(f"prognostics.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
