"""What an interval report says of its data: the rows, the assumptions, and how much they matter."""

from typing import Any

import polars as pl

from metrospan.reports.content import Listing
from metrospan.reports.evidence import Frames
from metrospan.reports.intervals.groups import NAME
from metrospan.reports.ties import count_rows, total

_MOST_ASSUMED, _MOST_PROCEDURES = 15, 15
_HAS_LOSSES = (pl.col("cautious_share") < pl.col("observed_share")) | (pl.col("n_rejected_rows") > 0)
_HAS_LOSSES |= pl.col("n_excluded_failures") > 0


def count_by_status(name: str, frames: Frames) -> dict[str, int]:
    statuses = ("accepted", "excluded", "rejected")
    return {status: total(frames[name].filter(status=status), "n_rows", frames) for status in statuses}


def _only_count(name: str, frames: Frames) -> int:
    return total(frames[name], frames[name].columns[-1], frames)


def quality_content(finest: pl.DataFrame, frames: Frames) -> dict[str, Any]:
    rejected, n_unread_results = frames["rejected"], total(finest, "n_unread_results", frames)
    as_if_renewed = frames["intervals"].filter(method="S2").select(*NAME, renewed_days="interval_days")
    assumed = finest.join(frames["assumed_ages"], on=NAME, maintain_order="left").drop_nulls("estimate_days")
    return {
        "rows_by_rule": Listing(frames["rows_by_rule"]),
        "readings_by_rule": Listing(frames["readings_by_rule"]),
        "visits_by_rule": Listing(frames["visits_by_rule"]),
        "n_visits": count_by_status("visits_by_rule", frames),
        "n_spans_from": {
            source: total(frames[name].filter(rule="span"), "n_rows", frames)
            for source, name in (("logged", "rows_by_rule"), ("measured", "visits_by_rule"))
        },
        "procedure_changes": Listing(frames["procedure_changes"], _MOST_PROCEDURES),
        "n_rates_changed": count_rows(frames["procedure_changes"], is_rate_changed=True),
        "n_excluded_failures": total(finest, "n_excluded_failures", frames),
        "n_rows": count_by_status("rows_by_rule", frames),
        "n_readings": count_by_status("readings_by_rule", frames),
        "n_unjudged": total(
            frames["readings_by_rule"].filter(pl.col("rule").str.ends_with("_limit")), "n_rows", frames
        ),
        "doubts": frames["doubts"].to_dicts(),
        "n_shared_serials": _only_count("shared_serials", frames),
        "n_unread_results": n_unread_results,
        "n_unread_values": _only_count("unread_values", frames),
        "amendments": frames["amendments"].to_dicts(),
        "sensitivity": Listing(_sensitivity(frames["totals"].row(0, named=True), n_unread_results)),
        "unknown_states": Listing(finest.filter(_HAS_LOSSES)),
        "assumed_ages": Listing(assumed.join(as_if_renewed, on=NAME, maintain_order="left"), _MOST_ASSUMED),
        "rejected": Listing(
            rejected.sort(~pl.col("is_example"), maintain_order=True), int(rejected["is_example"].sum())
        ),
        "files": Listing(frames["files"]),
    }


def _sensitivity(totals: dict[str, Any], n_unread_results: int) -> pl.DataFrame:
    """What the share in tolerance would be if each kind of record that is left out were counted, one at a time."""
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
