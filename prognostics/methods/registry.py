"""The single methods. One line here puts a method in the library, `auto`, the command line and the dashboard."""

from collections import UserDict
from importlib import import_module
from typing import Any, cast

from prognostics.methods.contract import Method

_MODULES = {
    "weibull": "weibull",
    "general-path": "general_path",
    "similarity": "similarity",
    "rbf-network": "rbf_network",
    "bayes-mcmc": "bayes_mcmc",
    "particle-filter": "filtering.particle_filter",
    "ekf": "filtering.ekf",
    "gp-ukf": "gaussian_process.ukf",
    "gp-imm": "gaussian_process.imm",
    "gp-particle": "gaussian_process.particle",
    "life-scaled": "life_scaled",
    "trees": "trees",
    "hazard": "hazard",
}


class Methods(UserDict[str, Any]):
    """Methods by name. One that is given as its module's name is imported when it is first looked up."""

    def __getitem__(self, name: str) -> Method[Any]:
        found = self.data[name]
        if isinstance(found, str):
            found = self.data[name] = import_module(f"prognostics.methods.{found}").METHOD
        return cast(Method[Any], found)

    def __repr__(self) -> str:
        return repr(dict(self))


SINGLE_METHODS = Methods(_MODULES)
