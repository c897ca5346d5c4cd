"""The interval methods of JJF 1139 as plain functions. docs/python.md describes them.

The names listed here are public. Invalid arguments raise `ValueError`. "Draft" is the 2021 consultation draft of JJF
1139, and docs/glossary.md explains the other terms.
"""

from metrospan.intervals.answers import Adjustments, Estimate, FamilyFit, GroupEstimates, IntervalTest
from metrospan.intervals.likelihood import fit_groups, long_run_interval, long_run_share, s1, s2, s3
from metrospan.intervals.reactive import a1, a2, a3, borrowed_interval, fixed_ladder

__all__ = [
    "Adjustments",
    "Estimate",
    "FamilyFit",
    "GroupEstimates",
    "IntervalTest",
    "a1",
    "a2",
    "a3",
    "borrowed_interval",
    "fit_groups",
    "fixed_ladder",
    "long_run_interval",
    "long_run_share",
    "s1",
    "s2",
    "s3",
]
