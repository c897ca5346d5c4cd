"""The statistics of an interval report: rates, overdue instruments, regions, and the change since the last run."""

from typing import Any

import polars as pl

from metrospan.reports.charts.plot import HALF_PAGE, Plot, Point
from metrospan.reports.content import Listing
from metrospan.reports.evidence import Evidence
from metrospan.reports.intervals.groups import NAME
from metrospan.reports.ties import ROW_NUMBERS
from metrospan.transforms.intervals.decision.recommendation import DECISIONS

_MOST_YEARS, _MOST_YEARS_OF_CLASS, _MOST_RATES = 12, 5, 60
_COUNTS = pl.col("^n_.*$")


def statistics_content(finest: pl.DataFrame, regional: pl.DataFrame, evidence: Evidence) -> dict[str, Any]:
    frames = evidence.frames
    years = _with_rates(frames["rates"].group_by("year").agg(_COUNTS.sum(), ROW_NUMBERS)).sort("year", descending=True)
    rates = _with_rates(frames["rates"]).with_columns(size=pl.col("n_verifications").sum().over("instrument_class"))
    is_recent = pl.col("year") > pl.col("year").max() - _MOST_YEARS_OF_CLASS
    rates = rates.sort(~is_recent, -pl.col("size"), "instrument_class", -pl.col("year"), nulls_last=True)
    by_class = frames["overdue"].group_by("instrument_class").agg(_COUNTS.sum(), ROW_NUMBERS)
    return {
        "years": Listing(years, _MOST_YEARS),
        "year_charts": {
            rate: _year_chart(points)
            for rate in ("rejection_rate", "adjustment_rate")
            if len(points := years.head(_MOST_YEARS).select("year", 100 * pl.col(rate)).drop_nulls().rows()) > 1
        },
        "rates": Listing(rates, min(rates.filter(is_recent).height, _MOST_RATES)),
        "n_classes": rates["instrument_class"].n_unique(),
        "overdue": Listing(_with_overdue_share(by_class).sort(-pl.col("n_overdue"), "instrument_class")),
        "regions": Listing(
            _with_rates(frames["regions"]).with_columns(observed_share=1 - _share("n_failures", "n_spans"))
        ),
        "regional_outcomes": Listing(_outcomes(regional, frames["overdue"])),
        **_since_last_run(finest, evidence),
    }


def _share(part: str, whole: str) -> pl.Expr:
    return pl.when(pl.col(whole) > 0).then(pl.col(part) / pl.col(whole))


def _with_rates(counts: pl.DataFrame) -> pl.DataFrame:
    return counts.with_columns(
        pass_rate=_share("n_passed", "n_verifications"),
        adjustment_rate=_share("n_adjusted", "n_adjustment_stated"),
        n_rejected=pl.col("n_verifications") - pl.col("n_passed"),
    ).with_columns(rejection_rate=_share("n_rejected", "n_verifications"))


def _with_overdue_share(counts: pl.DataFrame) -> pl.DataFrame:
    return counts.with_columns(overdue_share=_share("n_overdue", "n_in_service"))


def _outcomes(regional: pl.DataFrame, overdue: pl.DataFrame) -> pl.DataFrame:
    decisions = regional.group_by("region").agg((pl.col("decision") == name).sum().alias(name) for name in DECISIONS)
    fleets = _with_overdue_share(overdue.group_by("region").agg(_COUNTS.sum(), ROW_NUMBERS))
    return decisions.join(fleets, on="region", how="left").sort("region")


def _year_chart(points: list[Point]) -> Plot:
    """`points` are years with their rates in per cent, the latest year first."""
    first, last = int(points[-1][0]), int(points[0][0])
    plot = Plot((first - 0.5, last + 0.5), (0, max(1.0, *(1.1 * rate for _, rate in points))), HALF_PAGE, 140)
    for year in range(last, first - 1, -((last - first) // 10 + 1)):
        plot.tick(year, str(year))
    plot.line("trend", points)
    plot.mark("dot", points, 2.2)
    return plot


def _since_last_run(finest: pl.DataFrame, evidence: Evidence) -> dict[str, Any]:
    run = next(iter(evidence.records["previous_run"].to_dicts()), None)
    if run is None:
        return {"previous": None}
    then = evidence.records["previous_decisions"]
    both = finest.select(*then.drop(ROW_NUMBERS).columns, ROW_NUMBERS).join(
        then, on=NAME, how="full", suffix="_then", coalesce=True, maintain_order="left_right"
    )
    is_new, is_gone = pl.col("n_spans_then").is_null(), pl.col("n_spans").is_null()
    is_other = pl.col("recommended_days").ne_missing(pl.col("recommended_days_then")) & ~is_new & ~is_gone
    figures = both.select(_COUNTS.sum(), n_other=is_other.sum(), n_new=is_new.sum(), n_gone=is_gone.sum()).row(
        0, named=True
    )
    return {
        "previous": run | figures | {"changed_settings": evidence.settings.changed_since(run["settings"])},
        "since_last_run": Listing(both.filter(is_other | is_new | is_gone).sort(~is_other, maintain_order=True)),
    }
