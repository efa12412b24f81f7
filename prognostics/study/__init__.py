"""Life-data analysis of a fleet: the fits, and their findings for the page, the reports and the command line."""

from prognostics.study.fitting import compare_groups, compare_modes, fit_life, fit_repairs

__all__ = ["compare_groups", "compare_modes", "fit_life", "fit_repairs"]
