"""Checks on the fits and the groups: the backtest, homogeneity, outliers, and observed shares beside fitted ones."""
