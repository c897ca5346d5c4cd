"""Short ways to read the decisions on a few groups."""

import polars as pl

from support import results, row


def decision(*parts, name="M", region="R", **options):
    """Takes the arguments of `support.results`, and gives that group's row of `recommendations`."""
    return row(results(*parts, **options)["recommendations"], name, region)


def outcome(decided):
    return decided["decision"], decided["recommended_days"], decided["reason_code"]


def named(spans, name, kind=None):
    """The spans as those of this model, in a class of its own unless `kind` names one."""
    return spans.with_columns(
        model_group=pl.lit(name),
        instrument_class=pl.lit(kind or f"class {name}"),
        serial_group=pl.format("{}/{}", "region", pl.lit(name)),
    )


def alone(cases, **options):
    """The result tables of many groups that borrow nothing, from one analysis.

    A case is a list of spans, which may end in a dictionary with its `current` interval, `repairs` and `decide_by`.
    """
    keys = {name: parts[-1] if isinstance(parts[-1], dict) else {} for name, parts in cases.items()}
    spans = [named(part, name) for name, parts in cases.items() for part in parts if not isinstance(part, dict)]
    repairs = [named(own["repairs"], name) for name, own in keys.items() if "repairs" in own]
    return results(
        *spans,
        current={name: own.get("current", 365) for name, own in keys.items()},
        decide_by={name: own.get("decide_by", "pooled") for name, own in keys.items()},
        repairs=pl.concat(repairs) if repairs else None,
        borrow=False,
        **options,
    )
