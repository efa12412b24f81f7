"""`particle-filter`: Orchard and Vachtsevanos (2009)."""

from prognostics.methods.contract import Method
from prognostics.methods.filtering.fitting import fit_filter
from prognostics.methods.filtering.options import ParticleOptions

METHOD: Method[ParticleOptions] = Method(
    "particle-filter",
    "Tracks a unit's damage and its own pace of wear with a cloud of particles, then runs them on to failure.",
    ParticleOptions,
    fit_filter,
    cost=1.0,
)
