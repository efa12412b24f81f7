"""Whether a stored analysis still stands."""

import prognostics
from prognostics.store import Store
from prognostics.store.analyses import Analysis
from prognostics.store.fleets import FleetInfo
from prognostics.workflows.analysing.cache import ModelCache
from prognostics.workflows.analysing.settings import Settings

MODELS_MISSING = (
    "The fitted models are missing, as they are after a restore. "
    "The stored forecasts stand, but the evidence behind them is left out."
)


def is_current(fleet: FleetInfo, analysis: Analysis | None) -> bool:
    """Whether the analysis is finished, and was made from the fleet's present data and settings."""
    return (
        analysis is not None
        and analysis.finished_at is not None
        and (analysis.data_version, analysis.version) == (fleet.data_version, prognostics.__version__)
        and Settings.from_dict(analysis.settings).to_dict() == Settings.from_dict(fleet.settings).to_dict()
    )


def lacks_models(store: Store, fleet: int, analysis: Analysis | None) -> bool:
    """Whether a finished analysis has lost fitted models, which no backup holds."""
    if analysis is None or analysis.finished_at is None:
        return False
    keys = [analysis.history["key"], *(run.key for run in analysis.runs.values() if not run.error)]
    return not all(map(ModelCache(store, fleet).has, keys))
