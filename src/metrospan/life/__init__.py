"""Life analysis by JJG 1024-91 and Efremov (2011), as plain functions. docs/life.md describes them.

The names listed here are public. Invalid arguments raise `ValueError`.
"""

from metrospan.life.answers import (
    Arrhenius,
    CensoredLife,
    CheapestInterval,
    CompleteLife,
    Contribution,
    CurvePoint,
    LawFit,
    LifeTableRow,
    LifeTest,
    Moments,
    ReadingsNeeded,
    RejectRateLife,
    ReliableLife,
    SampleSummary,
    SystemLife,
    UncertaintyBudget,
    UsageInterval,
    YearlyChange,
)
from metrospan.life.lives import censored_life, complete_life
from metrospan.life.planning import cheapest_interval, system_life, system_reliability, usage_interval, yearly_change
from metrospan.life.rejects import overall_probability, reject_rate_life
from metrospan.life.reliability import arrhenius, life_table, life_test, reliable_life
from metrospan.life.samples import readings_needed, sample_summary, uncertainty_budget

__all__ = [
    "Arrhenius",
    "CensoredLife",
    "CheapestInterval",
    "CompleteLife",
    "Contribution",
    "CurvePoint",
    "LawFit",
    "LifeTableRow",
    "LifeTest",
    "Moments",
    "ReadingsNeeded",
    "RejectRateLife",
    "ReliableLife",
    "SampleSummary",
    "SystemLife",
    "UncertaintyBudget",
    "UsageInterval",
    "YearlyChange",
    "arrhenius",
    "censored_life",
    "cheapest_interval",
    "complete_life",
    "life_table",
    "life_test",
    "overall_probability",
    "readings_needed",
    "reject_rate_life",
    "reliable_life",
    "sample_summary",
    "system_life",
    "system_reliability",
    "uncertainty_budget",
    "usage_interval",
    "yearly_change",
]
