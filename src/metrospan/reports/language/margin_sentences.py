"""Sentences about measured errors, for the interval report and the passport."""

import math

from metrospan.reports.evidence import Row
from metrospan.reports.language.wording import Wording


def limits_of(row: Row) -> tuple[float | None, float | None]:
    """The lower and upper limit of a set or a trend. The results of earlier releases have only ±`limit`."""
    lower, upper = row.get("lower_limit"), row.get("upper_limit")
    return (row["limit"] and -row["limit"], row["limit"]) if lower is None and upper is None else (lower, upper)


def describe_limits(wording: Wording, row: Row) -> str:
    """Those of a set or a trend that has any."""
    if ends := _uneven_ends(wording, row):
        return wording.say(f"passport.limit_{'_'.join(ends)}", **ends)
    return wording.say("passport.limit", limit=wording.quantity(row["limit"], row["unit"]))


def describe_limits_briefly(wording: Wording, row: Row) -> str:
    """The same for a table's cell."""
    ends = _uneven_ends(wording, row)
    signs = {"lower": "≥ ", "upper": "≤ "} if len(ends) == 1 else {}
    shown = " … ".join(signs.get(side, "") + end for side, end in ends.items())
    return shown or wording.quantity(row["limit"], row["unit"])


def _uneven_ends(wording: Wording, row: Row) -> dict[str, str]:
    lower, upper = limits_of(row)
    if lower is not None and upper is not None and math.isclose(-lower, upper):
        return {}
    ends = {"lower": lower, "upper": upper}
    return {side: wording.quantity(end, row["unit"], "+") for side, end in ends.items() if end is not None}


def describe_trend(wording: Wording, trend: Row) -> str:
    """A row of results.drift_trends: its limits, its status and what the pooling check found."""
    remarks = []
    if trend["interval_days"]:
        limits = {side: wording.count(days) for side in ("lower", "upper") if (days := trend[f"{side}_days"])}
        remarks.append(wording.say(f"trend.limits_{'_'.join(limits) or 'none'}", **limits))
    if trend["status"] != "ok":
        remarks.append(wording.say(f"trend.{trend['status']}"))
    if trend["sd_basis"] in ("floor", "no_scatter"):
        remarks.append(wording.say(f"trend.{trend['sd_basis']}"))
    if trend["slope_sd_per_day"]:
        remarks.append(wording.say("trend.slopes_differ"))
    elif trend["is_poolable"] is False:
        remarks.append(wording.say("trend.starts_differ"))
    if trend["n_assumed_starts"]:
        remarks.append(wording.say("trend.assumed_starts", n=trend["n_assumed_starts"]))
    return wording.sentences(*remarks)
