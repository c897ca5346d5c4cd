"""What became of the rows, as `run` and `check` print it."""

import polars as pl

from metrospan.cli.console import printable
from metrospan.reports.intervals.quality import count_by_status
from metrospan.reports.language.wording import Wording

COUNT_FRAMES = ("rows_by_rule", "readings_by_rule")
ACCOUNTING_FRAMES = (*COUNT_FRAMES, "rejected", "doubts", "unread_values", "amendments")


def print_counts(frames: dict[str, pl.DataFrame]) -> int:
    """Returns the number of rejected rows and readings."""
    counts = {"Rows": count_by_status("rows_by_rule", frames), "Readings": count_by_status("readings_by_rule", frames)}
    for name in [name for name, by_status in counts.items() if any(by_status.values())] or ["Rows"]:
        statuses = " + ".join(f"{n:,} {status}" for status, n in counts[name].items())
        print(f"  {name}: {sum(counts[name].values()):,} read = {statuses}")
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
