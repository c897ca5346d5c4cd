"""What the interval report shows: its evidence, sorted, capped and counted for the templates."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from metrospan.config.settings import Settings
from metrospan.reports.charts import HALF_PAGE, MIN_SPANS_DRAWN, Row, age_chart, interval_chart, is_fitted
from metrospan.reports.messages import catalogue
from metrospan.transforms.intervals.recommend import DECISIONS
from metrospan.transforms.life.tables import METHODS as LIFE_METHODS

# Long tables cost minutes to lay out and are not read; the database has every row.
_MOST_ROWS = 40
_MOST_CHARTS = 8
_NAME = ("level", "group_name")
_METHODS = list(catalogue("en")["method_name"])


@dataclass(frozen=True)
class Evidence:
    """`frames` holds the result of each SELECT in sql/reports, by its name. No region means all."""

    region: str | None
    as_of: date
    run_id: str
    settings: Settings
    frames: dict[str, pl.DataFrame]


@dataclass(frozen=True)
class Listing:
    """The rows of a table that are printed, and how many are not."""

    rows: list[Row]
    n_omitted: int

    @classmethod
    def of(cls, frame: pl.DataFrame, most: int = _MOST_ROWS) -> "Listing":
        return cls(frame.head(most).to_dicts(), max(frame.height - most, 0))


def count_by_status(by_rule: pl.DataFrame) -> dict[str, int]:
    statuses = ("accepted", "excluded", "rejected")
    return {status: int(by_rule.filter(status=status)["n_rows"].sum()) for status in statuses}


def finest_groups(evidence: Evidence) -> pl.DataFrame:
    """The recommendations that govern in the report's scope."""
    return _changes_first(evidence).filter(pl.col("region").eq_missing(evidence.region), ~pl.col("is_pooled"))


def for_each(groups: pl.DataFrame, table: pl.DataFrame) -> pl.DataFrame:
    return groups.select(_NAME).join(table, on=_NAME, maintain_order="left_right")


def content(evidence: Evidence) -> dict[str, Any]:
    frames = evidence.frames
    everywhere, finest = _changes_first(evidence), finest_groups(evidence)
    groups = everywhere.filter(pl.col("region").eq_missing(evidence.region))
    regional = everywhere.filter(~pl.col("is_pooled"), pl.col("region").is_not_null())
    charted = finest.filter(pl.col("n_spans") >= max(evidence.settings.analysis.min_spans, MIN_SPANS_DRAWN))
    by_rule = frames["rows_by_rule"]
    return {
        "region": evidence.region,
        "as_of": evidence.as_of,
        "run_id": evidence.run_id,
        "settings": evidence.settings,
        "ladder_months": ", ".join(f"{months:g}" for months in sorted(evidence.settings.ladder_months)),
        "totals": frames["totals"].row(0, named=True),
        "n_unread_results": finest["n_unread_results"].sum(),
        "n_decisions": {decision: (finest["decision"] == decision).sum() for decision in DECISIONS},
        "n_to_start": (finest["current_days"].is_null() & finest["recommended_days"].is_not_null()).sum(),
        "n_held_back": finest["reason_code"].str.starts_with("unknown_states").sum(),
        "n_beyond_data": (finest["estimate_status"] == "beyond_data").sum(),
        "n_shared_serials": frames["shared_serials"].item(),
        "finest": Listing.of(finest),
        "pooled": Listing.of(groups.filter("is_pooled")),
        "regions": Listing.of(_regions(frames["totals"], regional)),
        "regional_differences": Listing.of(_differences(regional, finest)),
        "with_unknown_states": Listing.of(finest.filter(pl.col("cautious_share") < pl.col("observed_share"))),
        "rows_by_rule": by_rule.to_dicts(),
        "n_rows": count_by_status(by_rule),
        "rejected": frames["rejected"].to_dicts(),
        "n_unread_values": frames["unread_values"].item(),
        "amendments": frames["amendments"].rows(),
        "files": Listing.of(frames["files"]),
        "details": [_detail(group, frames) for group in charted.head(_MOST_CHARTS).to_dicts()],
        "n_uncharted": finest.height - min(charted.height, _MOST_CHARTS),
        "min_spans_drawn": MIN_SPANS_DRAWN,
        "has_other_targets": (groups["reliability_target"] != evidence.settings.reliability_target).any(),
        "workload_total": frames["workload_total"].row(0, named=True),
        "workload": Listing.of(for_each(finest, frames["workload"])),
        "at_risk": frames["at_risk"].to_dicts(),
        **_lives(for_each(finest, frames["life"])),
        **_checks(finest, frames),
    }


def _lives(life: pl.DataFrame) -> dict[str, Any]:
    """The groups that have a figure by any life method."""
    stated = life.filter(pl.col("interval_days").is_not_null().any().over(_NAME))
    return {
        "lives": Listing.of(stated.group_by(_NAME, maintain_order=True).agg(answers=pl.struct(pl.exclude(_NAME)))),
        "life_methods": [method for method in LIFE_METHODS if method in stated["method"]],
    }


def _changes_first(evidence: Evidence) -> pl.DataFrame:
    return evidence.frames["recommendations"].sort(
        pl.col("decision").cast(pl.Enum(DECISIONS)), -pl.col("n_spans"), maintain_order=True
    )


def _checks(finest: pl.DataFrame, frames: dict[str, pl.DataFrame]) -> dict[str, Any]:
    backtests = for_each(finest, frames["backtests"]).drop_nulls("expected_failures")
    is_underpredicted = pl.col("status") == "more_failures"
    # Regions that differ in a class differ in one of its models, which says more.
    tests = frames["homogeneity"].join(
        finest.select(*_NAME, is_finest=True), on=_NAME, how="left", maintain_order="left"
    )
    tests = tests.filter((pl.col("axis") != "region") | pl.col("is_finest"))
    unlike = tests.filter(~pl.col("is_alike"))
    return {
        "backtests": Listing.of(backtests.sort(~is_underpredicted, maintain_order=True)),
        "n_underpredicted": backtests.filter(is_underpredicted).height,
        "n_pools_tested": tests.select(*_NAME, "axis").n_unique(),
        "n_pools_rejected": unlike.select(*_NAME, "axis").n_unique(),
        "unlike_parts": Listing.of(unlike),
        "outliers": Listing.of(frames["outliers"]),
    }


def _regions(totals: pl.DataFrame, regional: pl.DataFrame) -> pl.DataFrame:
    counts = regional.group_by("region").agg((pl.col("decision") == name).sum().alias(name) for name in DECISIONS)
    return totals.join(counts, on="region", maintain_order="left")


def _differences(regional: pl.DataFrame, overall: pl.DataFrame) -> pl.DataFrame:
    """Regional rows that call for another interval than all regions together do, or raise a doubt that they do not."""
    together = overall.select("level", "group_name", overall_days="recommended_days", overall_reason="reason_code")
    compared = regional.join(together, on=["level", "group_name"], maintain_order="left")
    reason = pl.col("reason_code")
    is_warning = reason.is_in(["unknown_states_miss_target", "far_below_target"]) & (reason != pl.col("overall_reason"))
    return compared.filter(is_warning | (pl.col("recommended_days") != pl.col("overall_days")))


def _detail(group: Row, frames: dict[str, pl.DataFrame]) -> dict[str, Any]:
    def rows(table: str, **where: object) -> list[Row]:
        return frames[table].filter(level=group["level"], group_name=group["group_name"], **where).to_dicts()

    by_age = age_chart(group, rows("observed", axis="age"))
    fitted = [fit for fit in rows("model_fits", method="S3") if fit["aic"] is not None]
    width = HALF_PAGE if by_age else 2 * HALF_PAGE
    return {
        "group": group,
        "methods": sorted(rows("intervals"), key=lambda row: _METHODS.index(row["method"])),
        "selected": {fit["method"]: fit for fit in rows("model_fits", is_selected=True)},
        "families": sorted(fitted, key=lambda fit: round(fit["aic"], 3)) if is_fitted(group) else [],
        "by_interval": interval_chart(group, rows("observed", axis="length"), rows("curves"), width),
        "by_age": by_age,
    }
