"""The single methods. One line here puts a method in the library, `auto`, the command line and the dashboard."""

from importlib import import_module
from typing import Any

from prognostics.methods.contract import Method

_MODULES = [
    "weibull",
    "general_path",
    "similarity",
    "rbf_network",
    "bayes_mcmc",
    "filtering.particle_filter",
    "filtering.ekf",
    "gaussian_process.ukf",
    "gaussian_process.imm",
    "gaussian_process.particle",
    "life_scaled",
    "trees",
    "hazard",
]

SINGLE_METHODS: dict[str, Method[Any]] = {
    method.name: method for method in (import_module(f"prognostics.methods.{name}").METHOD for name in _MODULES)
}
