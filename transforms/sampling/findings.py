"""What the reader must be told about a plan or a round."""

from collections.abc import Iterator

import polars as pl

from metrospan.transforms.sampling.design import Design, Note, listed
from metrospan.transforms.sampling.plans import Plan

GAPS = ("not_tested", "tested_unit_had_failed")


def plan_notes(plan: Plan, drawn: Plan, active: pl.Series, is_tested: bool) -> Iterator[Note]:
    """`drawn` is what today's data give, and `active` are the units in service."""
    if plan.limited_by:
        yield Note(plan.round, f"limited_by_{plan.limited_by}", {"asked": plan.n_asked, "n": len(plan.sampled)})
    if not plan.asks_the_same_as(drawn) and not is_tested:
        is_lax = (drawn.risk_level or 0) > (plan.risk_level or 0)
        slots = {"issued_on": str(plan.issued_on), **listed(drawn.sampled)}
        yield Note(plan.round, "plan_too_lax" if is_lax else "plan_stands", slots)
    if len(outside := active.filter(~active.is_in(plan.division["unit"].implode()))):
        yield Note(plan.round, "outside_plan", listed(outside))


def failure_notes(number: int, values: pl.DataFrame) -> Iterator[Note]:
    failed = values.filter("is_failed")
    for source in ("measured", "predicted", "carried"):
        if len(units := failed.filter(source=source)["unit"].unique(maintain_order=True)):
            yield Note(number, f"failed_{source}", listed(units))


def round_notes(plan: Plan, tables: dict[str, pl.DataFrame], design: Design) -> Iterator[Note]:
    """`tables` are those of `evaluate_round`."""
    values, sampled = tables["values"], plan.division.filter("is_sampled").select("population", sampled="unit")
    risks = tables["risks"].join(sampled, on="population", maintain_order="left")
    place = pl.format("{} ({})", "population", "parameter")
    for code in GAPS:
        if (rows := risks.filter(status=code)).height:
            units = rows["sampled"].unique(maintain_order=True)
            places = listed(rows.select(place).to_series())["names"]
            yield Note(plan.round, code, listed(units) | {"places": places})
    if (rows := risks.filter(pl.col("reference_unit") != pl.col("sampled"))).height:
        pairs = rows.select(pl.format("{} → {}", "sampled", "reference_unit").unique(maintain_order=True))
        yield Note(plan.round, "stand_in", listed(pairs.to_series()))
    known = [*plan.sampled, *risks["reference_unit"].drop_nulls()]
    if len(extra := values.filter(~pl.col("unit").is_in(known), source="measured")["unit"].unique(maintain_order=True)):
        yield Note(plan.round, "not_in_plan", listed(extra))
    yield from failure_notes(plan.round, values)
    for code in ("no_spread", "no_trend", "no_rate_spread", "borrowed_spread"):
        if (rows := risks.filter(status=code)).height:
            yield Note(plan.round, code, listed(rows.select(place).to_series()))
    projected_level = 1 + pl.sum_horizontal(pl.col("projected_share") >= edge for edge in design.risk_bands)
    if (rows := risks.filter(projected_level > pl.col("risk_level").max())).height:
        yield Note(plan.round, "fit_misses_units", listed(rows.select(place).to_series()))
