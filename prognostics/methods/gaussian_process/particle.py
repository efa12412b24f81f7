"""`gp-particle`: particles tied to per-unit processes (Preusche, Anger and Klingauf)."""

from prognostics.methods.contract import Method
from prognostics.methods.gaussian_process.fitting import TiedOptions, fit_tied

METHOD = Method(
    "gp-particle",
    "Learns how each past unit wore, and lets particles that follow those patterns compete to explain the readings.",
    TiedOptions,
    fit_tied,
    cost=1.5,
)
