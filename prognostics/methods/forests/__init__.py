"""Tree ensembles as kernels. A backtest fits hundreds of small ones, for which scikit-learn's overhead is the cost."""
