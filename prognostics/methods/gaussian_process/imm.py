"""`gp-imm`: interacting multiple models over per-unit processes (Preusche, Anger and Klingauf)."""

from prognostics.methods.contract import Method
from prognostics.methods.gaussian_process.fitting import ImmOptions, fit_imm

METHOD = Method(
    "gp-imm",
    "Learns how each past unit wore, and weighs those patterns by how well they fit the unit's readings.",
    ImmOptions,
    fit_imm,
    cost=0.8,
)
