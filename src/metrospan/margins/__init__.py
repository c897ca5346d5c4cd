"""Efremov's reliability margins and drift trends as plain functions. docs/margins.md describes them.

The names listed here are public. Invalid arguments raise `ValueError`.
"""

from metrospan.margins.answers import Forecast, Margin, Norm, Norms, Outlook, Pooling, Summary, Trend
from metrospan.margins.group import pooling_check, trend
from metrospan.margins.instrument import forecast, margin, norms

__all__ = [
    "Forecast",
    "Margin",
    "Norm",
    "Norms",
    "Outlook",
    "Pooling",
    "Summary",
    "Trend",
    "forecast",
    "margin",
    "norms",
    "pooling_check",
    "trend",
]
