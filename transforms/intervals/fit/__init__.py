"""Fitting reliability families to spans, and reading intervals from the fits."""
