"""`gp-ukf`: an unscented filter on one pooled Gaussian process (Preusche, Anger and Klingauf)."""

from prognostics.methods.contract import Method
from prognostics.methods.gaussian_process.fitting import UkfOptions, fit_ukf

METHOD = Method(
    "gp-ukf",
    "Learns from the whole fleet how fast damage grows at each level, and follows that with an unscented filter.",
    UkfOptions,
    fit_ukf,
    cost=0.4,
)
