"""`ekf`: the extended Kalman filter that Orchard and Vachtsevanos compare their particle filter with."""

from prognostics.methods.contract import Method
from prognostics.methods.filtering.fitting import fit_filter
from prognostics.methods.filtering.options import EkfOptions

METHOD = Method(
    "ekf",
    "Tracks a unit's damage and its own pace of wear with an extended Kalman filter, then projects them to failure.",
    EkfOptions,
    fit_filter,
    cost=0.8,
)
