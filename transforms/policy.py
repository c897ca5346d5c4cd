"""The settings that the calculations depend on, with their defaults."""

from dataclasses import dataclass
from typing import Literal

from metrospan.transforms.ladder import STANDARD_MONTHS, months_to_days

A3Convention = Literal["tables", "formulas"]
A3Extrapolation = Literal["compensated", "exponential", "target_bounded"]
A2Form = Literal[3, 4]
Selection = Literal["weighted", "aic", "draft"]
Limits = Literal["families", "draft"]
DecideBy = Literal["pooled", "S3", "S2", "S1", "A3", "ladder"]
DecideAt = Literal["model", "similar_group", "class"]


@dataclass(frozen=True)
class Policy:
    """Targets and thresholds; docs/settings.md explains each."""

    reliability_target: float = 0.90
    significance: float = 0.30
    a3_convention: A3Convention = "tables"
    a3_extrapolation: A3Extrapolation = "compensated"
    a1_increase: float = 0.10
    a2_form: A2Form = 3
    selection: Selection = "weighted"
    limits: Limits = "families"
    homogeneity_significance: float = 0.05
    false_discovery_rate: float = 0.05
    borrow: bool = True
    regional_intervals: bool = True
    drift_governs: bool = True
    max_rejected_share: float = 0.30
    lengthening_confidence: float = 0.70
    near_tolerance: float = 0.25
    min_spans: int = 10
    min_fit_spans: int = 30
    min_fit_failures: int = 3
    min_factor: float = 0.5
    max_factor: float = 2.0
    reach_factor: float = 1.2
    extrapolation_limit: float = 3.0
    service_life_days: float = months_to_days(15 * 12)
    ladder_days: tuple[int, ...] = tuple(months_to_days(months) for months in STANDARD_MONTHS)
