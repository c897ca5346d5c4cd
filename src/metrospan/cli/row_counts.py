"""What became of the rows, as `run` and `check` print it."""

import polars as pl

from metrospan.cli.console import printable
from metrospan.reports.intervals.quality import count_by_status
from metrospan.reports.language.wording import Wording
from metrospan.transforms.intervals.decision.lost_rows import WITHHELD

COUNT_FRAMES = ("rows_by_rule", "readings_by_rule", "visits_by_rule")
_MOST_NAMED = 10
ACCOUNTING_FRAMES = (*COUNT_FRAMES, "rejected", "doubts", "unread_values", "amendments")


def print_counts(frames: dict[str, pl.DataFrame]) -> int:
    """Returns the number of rejected rows and readings."""
    counts = {"Rows": count_by_status("rows_by_rule", frames), "Readings": count_by_status("readings_by_rule", frames)}
    for name in [name for name, by_status in counts.items() if any(by_status.values())] or ["Rows"]:
        statuses = " + ".join(f"{n:,} {status}" for status, n in counts[name].items())
        print(f"  {name}: {sum(counts[name].values()):,} read = {statuses}")
    if any((visits := count_by_status("visits_by_rule", frames)).values()):
        statuses = f"{visits['accepted']:,} accepted + {visits['excluded']:,} excluded"
        print(f"  Visits known only from readings: {sum(visits.values()):,} = {statuses}")
    return sum(by_status["rejected"] for by_status in counts.values())


def print_accounting(frames: dict[str, pl.DataFrame]) -> None:
    n_rejected = print_counts(frames)
    examples = frames["rejected"].filter("is_example")
    for row in examples.to_dicts():
        place = ", ".join(filter(None, (row["file"], row["sheet"], f"row {row['row']}")))
        print(printable(f"    {place}: {row['reason'][:200]}"))
    if n_rejected > examples.height:
        print("    The other rejected rows are in core.anomalies.")
    for row in frames["readings_by_rule"].filter(pl.col("rule").str.contains("_limit$|^mixed_units$")).to_dicts():
        print(f"    {row['n_rows']:,} not judged ({row['rule']}): {row['explanation']}")
    for rule, count in frames["doubts"].iter_rows():
        print(f"  Warning: {Wording('en').say(f'doubt.{rule}', n=count)}")
    if unread := frames["unread_values"].item():
        print(f"  Unreadable optional values, treated as absent: {unread:,}; see core.anomalies")
    for amendment, count in frames["amendments"].iter_rows():
        print(f"  {Wording('en').say(f'amendment.{amendment}', n=count)}")


def print_losses(finest: pl.DataFrame, everywhere: pl.DataFrame, frames: dict[str, pl.DataFrame]) -> None:
    """What the rules have done to the groups. `finest` are those of the scope, and `everywhere` adds its regions'."""
    say, totals = Wording("en").say, frames["totals"].row(0, named=True)
    for key, column in (("unread", "n_unread_results"), ("excluded", "n_excluded_failures")):
        if count := finest[column].sum():
            print(f"  {say(f'decisions.{key}', n=count)} They hold back lengthening.")
    if totals["n_earlier_failures"] or totals["n_earlier_passes"]:
        figures = {"failures": totals["n_earlier_failures"], "passes": totals["n_earlier_passes"]}
        print(f"  {say('decisions.earlier_limit', **figures)}")
    for row in frames["procedure_changes"].filter("is_rate_changed").head(_MOST_NAMED).to_dicts():
        before, after = (f"{row[f'n_failures_{when}']:,} in {row[f'n_spans_{when}']:,}" for when in ("before", "after"))
        change = f"from '{row['old_procedure']}' to '{row['new_procedure']}'"
        print(printable(f"  Warning: {row['group_name']} went {change}, and its failures from {before} to {after}."))
    withheld = everywhere.filter(pl.col("reason_code").is_in(WITHHELD)).unique("group_name", maintain_order=True)
    for row in withheld.head(_MOST_NAMED).to_dicts():
        print(printable(f"  {row['group_name']} ({row['region'] or 'all regions'}): {row['reason']}"))
    if withheld.height > _MOST_NAMED:
        print(f"  Further groups without a decision: {withheld.height - _MOST_NAMED:,}; see results.recommendations")
