"""Checks on the fits and the groups: the backtest, homogeneity and outliers."""
