"""One group's decision from its own spans, without the hierarchy and the revisions around it."""

import polars as pl

from metrospan.transforms.intervals.batches import decide_groups
from metrospan.transforms.policy import Policy


def own_decision(*parts, current=365, repairs=None, max_days=None, target=0.9, **policy):
    """Takes the arguments of `support.results`, and gives the row of `recommendations` in a fifth of its time."""
    spans = pl.concat(parts)
    zero = pl.lit(0, pl.UInt32)
    inputs = {
        "groups": pl.select(
            group=zero,
            current_days=float(current),
            max_days=pl.lit(max_days, pl.Float64),
            reliability_target=target,
            **dict.fromkeys(("tried_shorter_days", "tried_longer_days"), pl.lit(None, pl.Float64)),
        ),
        "members": pl.select(group=zero, cell=zero),
        "spans": spans.with_columns(cell=zero),
        "unknown_states": (spans.clear() if repairs is None else repairs).with_columns(
            cell=zero, cause=pl.lit("repair")
        ),
    }
    return decide_groups(inputs, Policy(**policy))["recommendations"].row(named=True)
