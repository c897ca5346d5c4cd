"""What an interval report shows, for a region, for all regions or for one group."""

from functools import partial
from typing import Any

import polars as pl

from metrospan.report_format.format_1 import Subject
from metrospan.reports.content import Content, Listing
from metrospan.reports.evidence import Evidence, Frames
from metrospan.reports.intervals.groups import IS_CHANGED, NAME, changes_first, for_each, with_flags
from metrospan.reports.intervals.measured import measured_content
from metrospan.reports.intervals.quality import quality_content
from metrospan.reports.intervals.reliability import reliability_content
from metrospan.reports.intervals.statistics import statistics_content
from metrospan.reports.language.wording import Wording
from metrospan.reports.ties import ROW_NUMBERS, count_rows, first_row
from metrospan.transforms.intervals.decision.lost_rows import WITHHELD
from metrospan.transforms.intervals.decision.recommendation import DECISIONS
from metrospan.transforms.numerics.sums import steady_sum

_ON_PAGE_ONE, _BESIDE_SUMS, _MOST_SUMS = 8, 4, 6
_MOST_DECISIONS = 100
_MOST_DUE = 10
_MOST_FACTORS = 20
_IS_OTHER_INTERVAL = pl.col("recommended_days") != pl.col("overall_days")
_WARNINGS = ["unknown_states_miss_target", "far_below_target", *WITHHELD]
_CANNOT_TELL = [
    "no_spans",
    "too_few_spans",
    "unknown_states_miss_target",
    "interval_untried",
    "method_has_no_answer",
    *WITHHELD,
]


def content(evidence: Evidence, wording: Wording) -> Content:
    frames, subject, settings = evidence.frames, evidence.subject, evidence.settings
    everywhere = changes_first(with_flags(frames["recommendations"], settings.analysis))
    groups = everywhere.filter(pl.col("region").eq_missing(subject.region))
    finest, regional = groups.filter(~pl.col("is_pooled")), everywhere.filter(~pl.col("is_pooled")).drop_nulls("region")
    totals = first_row(frames["totals"], frames)
    slots = {
        "region": subject.region,
        "totals": totals,
        **_counts(frames["recommendations"], subject.region),
        **_decisions(groups, finest, regional if subject.region is None else regional.clear(), frames),
        **_governing(groups, regional),
        **reliability_content(groups, evidence),
        **statistics_content(finest, regional, evidence),
        **measured_content(finest, frames),
        **quality_content(finest, frames),
        **_checks(finest, frames),
        "factors": Listing(frames["factors"]),
        "odd_factors": _standing_out(frames["factors"], settings.analysis.false_discovery_rate),
        "bound_methods": sorted(set(groups["decide_by"]) - {"pooled"}),
    }
    basis = wording.say("head.basis", as_of=subject.as_of, target=wording.percent(settings.reliability_target))
    has_other_targets = (groups["reliability_target"] != settings.reliability_target).any()
    return Content(
        title=wording.say("head.title"),
        scope=_scope(subject, wording),
        basis=wording.sentences(basis, wording.say("head.other_targets") if has_other_targets else ""),
        first_on=totals["first_on"],
        last_on=totals["last_on"],
        slots=slots,
        is_simulated=settings.simulated,
    )


def _scope(subject: Subject, wording: Wording) -> str:
    place = wording.region(subject.region, 80)
    place = wording.say("head.region", name=place) if subject.region else place
    if subject.name is None:
        return place
    level = wording.say(f"level.{subject.level}")
    return wording.say("head.group", name=wording.name(subject.name, 80), level=level, place=place)


def _counts(recommendations: pl.DataFrame, region: str | None) -> dict[str, Any]:
    count = partial(count_rows, recommendations, region=region, is_pooled=False)
    held_back = sorted({code for code in recommendations["reason_code"] if code.startswith("unknown_states")})
    return {
        "n_decisions": {decision: count(decision=decision) for decision in DECISIONS},
        "n_cannot_tell": count(decision="keep", reason_code=_CANNOT_TELL),
        "n_held_back": count(reason_code=held_back),
        "n_withheld": count(reason_code=list(WITHHELD)),
        "n_beyond_data": count(estimate_status="beyond_data"),
    }


def _decisions(groups: pl.DataFrame, finest: pl.DataFrame, regional: pl.DataFrame, frames: Frames) -> dict[str, Any]:
    work = frames["workload"].drop("region")
    differences = _differences(regional, finest)
    answer = finest.join(work, on=NAME, how="left", maintain_order="left").join(
        differences.filter(_IS_OTHER_INTERVAL)
        .group_by(NAME)
        .agg(elsewhere=pl.struct("region", "current_days", "recommended_days", ROW_NUMBERS)),
        on=NAME,
        how="left",
        maintain_order="left",
    )
    answer = answer.sort(~IS_CHANGED & pl.col("elsewhere").is_null(), ~IS_CHANGED, maintain_order=True)
    changes = answer.filter(IS_CHANGED)
    # Too many changes to name are summed up, which takes room from the groups that are named.
    n_named = _ON_PAGE_ONE if changes.height <= _ON_PAGE_ONE else _BESIDE_SUMS
    return {
        "n_to_start": finest.filter(IS_CHANGED, decision="keep").height,
        "answer": Listing(answer, n_named),
        "n_more_changes": max(changes.height - n_named, 0),
        "changes": Listing(_summed(changes if changes.height > n_named else changes.clear()), _MOST_SUMS),
        "decisions": Listing(finest, _MOST_DECISIONS),
        "regional_differences": Listing(differences),
        "regional_decisions": Listing(regional),
        "workload_total": frames["workload_total"].row(0, named=True),
        "workload": Listing(for_each(finest, work)),
        "due": Listing(frames["due"], _MOST_DUE),
    }


def _governing(groups: pl.DataFrame, regional: pl.DataFrame) -> dict[str, Any]:
    """The pools that govern by the settings, the others, and the finest groups that would get another interval."""
    followers = regional.drop_nulls("governing_level")
    names = followers.select(region="governing_region", level="governing_level", group_name="governing_group")
    key = ["region", *NAME]
    return {
        "governing": Listing(groups.join(names, on=key, nulls_equal=True, how="semi", maintain_order="left")),
        "pooled": Listing(
            groups.filter("is_pooled").join(names, on=key, nulls_equal=True, how="anti", maintain_order="left")
        ),
        "differing": Listing(
            followers.filter(pl.col("own_days") != pl.col("governing_days")).sort("own_days", maintain_order=True)
        ),
    }


def _standing_out(factors: pl.DataFrame, false_discovery_rate: float) -> Listing:
    """The worse come first, and the clearest among those."""
    found = factors.filter(pl.col("q_value") <= false_discovery_rate)
    return Listing(
        found.sort(pl.col("rate_ratio").fill_null(2) < 1, pl.col("q_value").log().round(3), maintain_order=True),
        _MOST_FACTORS,
    )


def _summed(changes: pl.DataFrame) -> pl.DataFrame:
    """Sum the changes by their old and new interval. The change that affects the most instruments comes first."""
    figures = pl.col("^(verifications_per_year|out_of_tolerance)_.*$")
    sums = pl.when(figures.count() > 0).then(steady_sum(figures))
    return (
        changes.group_by("current_days", "recommended_days", maintain_order=True)
        .agg(pl.col("n_in_service").sum(), sums, ROW_NUMBERS, n_groups=pl.len())
        .sort("n_in_service", descending=True, maintain_order=True)
    )


def _differences(regional: pl.DataFrame, overall: pl.DataFrame) -> pl.DataFrame:
    """The regional rows whose interval or warning differs from that of all regions together."""
    together = overall.select(*NAME, overall_days="recommended_days", overall_reason="reason_code")
    compared = regional.join(together, on=NAME, maintain_order="left")
    reason = pl.col("reason_code")
    is_warning = reason.is_in(_WARNINGS) & (reason != pl.col("overall_reason"))
    return compared.filter(is_warning | _IS_OTHER_INTERVAL)


def _checks(finest: pl.DataFrame, frames: Frames) -> dict[str, Any]:
    backtests = for_each(finest, frames["backtests"]).drop_nulls("expected_failures")
    is_underpredicted = pl.col("status") == "more_failures"
    # If regions differ in a class, they differ in one of its models. Only the model is listed, since it says more.
    tests = frames["homogeneity"].join(finest.select(*NAME, is_finest=True), on=NAME, how="left", maintain_order="left")
    tests = tests.filter((pl.col("axis") != "region") | pl.col("is_finest"))
    unlike = tests.filter(~pl.col("is_alike"))
    return {
        "backtests": Listing(backtests.sort(~is_underpredicted, maintain_order=True)),
        "n_underpredicted": backtests.filter(is_underpredicted).height,
        "n_pools_tested": tests.select(*NAME, "axis").n_unique(),
        "n_pools_rejected": unlike.select(*NAME, "axis").n_unique(),
        "unlike_parts": Listing(unlike),
        "outliers": Listing(frames["outliers"]),
    }
