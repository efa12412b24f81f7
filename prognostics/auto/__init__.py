"""`auto`: tries the methods on the fleet's own history, blends those that earn it, and calibrates the blend."""

from prognostics.auto.method import METHOD, AutoOptions, backtest_of, members_of, weights_of

__all__ = ["METHOD", "AutoOptions", "backtest_of", "members_of", "weights_of"]
