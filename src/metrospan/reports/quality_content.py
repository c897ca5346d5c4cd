"""What an interval report says of its data: the rows, the assumptions, and how much they matter."""

from typing import Any

import polars as pl

from metrospan.reports.evidence import Frames
from metrospan.reports.groups import NAME
from metrospan.reports.listing import Listing

_MOST_ASSUMED = 15


def count_by_status(by_rule: pl.DataFrame) -> dict[str, int]:
    statuses = ("accepted", "excluded", "rejected")
    return {status: int(by_rule.filter(status=status)["n_rows"].sum()) for status in statuses}


def quality_content(finest: pl.DataFrame, frames: Frames) -> dict[str, Any]:
    rejected, n_unread_results = frames["rejected"], int(finest["n_unread_results"].sum())
    as_if_renewed = frames["intervals"].filter(method="S2").select(*NAME, renewed_days="interval_days")
    assumed = finest.join(frames["assumed_ages"], on=NAME, maintain_order="left").drop_nulls("estimate_days")
    return {
        "rows_by_rule": Listing(frames["rows_by_rule"]),
        "readings_by_rule": Listing(frames["readings_by_rule"]),
        "n_rows": count_by_status(frames["rows_by_rule"]),
        "n_readings": count_by_status(frames["readings_by_rule"]),
        "n_unjudged": frames["readings_by_rule"].filter(pl.col("rule").str.ends_with("_limit"))["n_rows"].sum(),
        "doubts": frames["doubts"].rows(),
        "n_shared_serials": frames["shared_serials"].item(),
        "n_unread_results": n_unread_results,
        "n_unread_values": frames["unread_values"].item(),
        "amendments": frames["amendments"].rows(),
        "sensitivity": Listing(_sensitivity(frames["totals"].row(0, named=True), n_unread_results)),
        "unknown_states": Listing(finest.filter(pl.col("cautious_share") < pl.col("observed_share"))),
        "assumed_ages": Listing(assumed.join(as_if_renewed, on=NAME, maintain_order="left"), _MOST_ASSUMED),
        "rejected": Listing(
            rejected.sort(~pl.col("is_example"), maintain_order=True), int(rejected["is_example"].sum())
        ),
        "files": Listing(frames["files"]),
    }


def _sensitivity(totals: dict[str, Any], n_unread_results: int) -> pl.DataFrame:
    """The share in tolerance with each kind of record that is left out taken in, one kind at a time."""
    spans, passes = totals["n_spans"], totals["n_spans"] - totals["n_failures"]
    failures = {
        "repairs": totals["n_unknown_repairs"],
        "unread": n_unread_results,
        "other_failures": totals["n_other_failures"],
        "defects": totals["n_defects"],
    }
    added = {name: (n, 0) for name, n in failures.items()}
    added["excluded"] = (totals["n_excluded_spans"], totals["n_excluded_spans"] - totals["n_excluded_failures"])
    rows = [(name, n, (passes + passed) / (spans + n)) for name, (n, passed) in added.items() if n]
    schema = {"case": pl.String, "n_records": pl.Int64, "observed_share": pl.Float64}
    return pl.DataFrame([("recorded", spans, passes / spans), *rows] if spans else [], schema, orient="row")
