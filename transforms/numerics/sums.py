"""Floating-point sums that are the same to the last bit in every run, so that a report's bytes are too.

A plain Polars sum adds a group's numbers in whatever order its threads meet them, and ignores a preceding sort.
"""

import polars as pl


def steady_sum(values: pl.Expr) -> pl.Expr:
    """The sum of the values in sorted order, which does not depend on the order of the rows."""
    return values.implode().list.sort().list.sum()


def sum_in_order(values: pl.Expr) -> pl.Expr:
    """The sum in the order of the rows. It is quicker than `steady_sum`, where that order is the same in every run."""
    return values.implode().list.sum()
