"""Sums that come out the same to the last bit in every run, as the bytes of a report must.

Polars adds a group's numbers in the order in which its threads meet them, and drops a sort before a plain sum.
"""

import polars as pl


def steady_sum(values: pl.Expr) -> pl.Expr:
    return values.implode().list.sort().list.sum()


def sum_in_order(values: pl.Expr) -> pl.Expr:
    """Quicker, for rows whose order is the same in every run."""
    return values.implode().list.sum()
