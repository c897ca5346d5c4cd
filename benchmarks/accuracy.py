"""Error and coverage of method S2 on simulated groups, under each selection rule and beside suncal."""

import argparse

import numpy as np
import polars as pl
from groups import OUTSIDE_FAMILIES, TARGET, TRUE_DAYS, WITHIN_FAMILIES, Groups
from peer import peer_estimate
from printing import print_table

from metrospan.transforms.numerics.arrays import Floats

_DEFAULT, _PEER = "Metrospan", "suncal"


def answers(groups: Groups, n_peer: int) -> dict[str, Floats]:
    sample = zip(groups.lengths[:n_peer], groups.passed, strict=False)
    return {
        _DEFAULT: groups.estimate(),
        'selection = "aic"': groups.estimate("aic"),
        'selection and limits = "draft"': groups.estimate("draft", "draft"),
        _PEER: np.array([peer_estimate(lengths, passed, TARGET) for lengths, passed in sample]),
    }


def scores() -> dict[str, pl.Expr]:
    """No answer counts as an infinite error and as a miss. A single missing limit leaves that side open."""
    interval, lower, upper = (pl.col(name) for name in ("interval", "lower", "upper"))
    covers = interval.is_not_null() & (lower.fill_null(0) <= TRUE_DAYS) & (upper.fill_null(np.inf) >= TRUE_DAYS)
    return {
        "groups": pl.len(),
        "log_error": (interval / TRUE_DAYS).log().abs().fill_null(np.inf).median(),
        "coverage": covers.mean(),
        "truth_below_limits": (lower > TRUE_DAYS).fill_null(False).mean(),
        "limit_missing": (lower.is_null() | upper.is_null()).mean(),
        "upper_over_lower": (upper / lower).fill_null(np.inf).median(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--groups", type=int, default=1000, help="for each law and size")
    parser.add_argument("--peer-groups", type=int, default=100, help="how many of them suncal gets")
    options = parser.parse_args()
    random = np.random.default_rng(2026)
    table = pl.concat(
        pl.DataFrame(found, ["interval", "lower", "upper"], orient="row", nan_to_null=True).with_columns(
            spans=n_spans, law=pl.lit(law), by=pl.lit(by)
        )
        for n_spans in (2000, 200)
        for law, reliability in (WITHIN_FAMILIES | OUTSIDE_FAMILIES).items()
        for by, found in answers(Groups.draw(reliability, options.groups, n_spans, random), options.peer_groups).items()
    )
    print_table(table.group_by("spans", "by", maintain_order=True).agg(**scores()))
    both = table.filter(pl.col("by").is_in([_DEFAULT, _PEER]))
    print_table(both.group_by("spans", "law", "by", maintain_order=True).agg(**scores()))


if __name__ == "__main__":
    main()
