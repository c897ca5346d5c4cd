"""Sentences about measured errors, for the interval report and the passport."""

from metrospan.reports.evidence import Row
from metrospan.reports.language.wording import Wording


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
