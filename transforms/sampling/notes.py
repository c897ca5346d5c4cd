"""The notes and warnings that a campaign's report gives about a plan or a round."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import polars as pl

from metrospan.transforms.sampling.design import Design, Note, listed
from metrospan.transforms.sampling.plans import SHORTEST_SHARE, Plan

GAPS = ("not_tested", "tested_unit_had_failed")
# Beyond these bounds, a result may come from a measuring or typing error and not from ageing.
_MOST_STRETCH = 3
_MOST_MARGIN_GROWTH = 10
_WIDEST_ROUND_SHARE = 0.25


def plan_notes(plan: Plan, active: pl.Series) -> Iterator[Note]:
    """The notes on a plan. `active` are the units in service."""
    if plan.limited_by:
        yield Note(plan.round, f"limited_by_{plan.limited_by}", {"asked": plan.n_asked, "n": len(plan.sampled)})
    if len(outside := active.filter(~active.is_in(plan.division["unit"].implode()))):
        yield Note(plan.round, "outside_plan", listed(outside))
    if retired := [unit for unit in plan.sampled if unit not in active]:
        yield Note(plan.round, "plan_has_retired", listed(retired))


def failure_notes(number: int, values: pl.DataFrame) -> Iterator[Note]:
    for source in ("measured", "predicted", "carried"):
        if (rows := values.filter("is_failed", source=source)).height:
            yield Note(number, f"failed_{source}", _named(rows, pl.col("unit")))


def round_notes(plan: Plan, tables: dict[str, pl.DataFrame], design: Design) -> Iterator[Note]:
    """The notes on a round that was tested. `tables` are those of `evaluate_round`."""
    values, sampled = tables["values"], plan.division.filter("is_sampled").select("population", sampled="unit")
    risks = tables["risks"].join(sampled, on="population", maintain_order="left")
    measured = values.filter(source="measured")
    references = measured.join(
        risks, left_on=["unit", "parameter"], right_on=["reference_unit", "parameter"], maintain_order="left"
    )
    unit, place = pl.col("unit"), pl.format("{} ({})", "population", "parameter")
    elapsed, previous_margin = pl.col("elapsed_days"), pl.col("previous_margin")
    is_short = (elapsed < SHORTEST_SHARE * design.horizon_days) | (_MOST_STRETCH * elapsed < pl.col("typical_days"))
    is_extra = ~unit.is_in([*plan.sampled, *references["unit"]]) & (previous_margin > 0) & ~pl.col("is_repaired")
    projected_level = 1 + pl.sum_horizontal(pl.col("projected_share") >= edge for edge in design.risk_bands)
    cases = {
        "stand_in": (references.filter(unit != pl.col("sampled")), pl.format("{} → {}", "sampled", unit)),
        "not_in_plan": (measured.filter(is_extra), unit),
        "repaired": (measured.filter("is_repaired"), unit),
        "short_gap": (references.filter(is_short), pl.format("{} ({})", unit, elapsed)),
        "implausible": (references.filter(pl.col("margin") > _MOST_MARGIN_GROWTH * previous_margin), _origin()),
        "from_prediction": (references.filter("is_previous_predicted"), unit),
        **{
            code: (risks.filter(status=code), place)
            for code in ("no_spread", "no_trend", "no_rate_spread", "borrowed_spread")
        },
        "fit_misses_units": (risks.filter(projected_level > pl.col("risk_level").max()), place),
    }
    for code in GAPS:
        if (rows := risks.filter(status=code)).height:
            yield Note(plan.round, code, _named(rows, pl.col("sampled")) | {"places": _named(rows, place)["names"]})
    yield from failure_notes(plan.round, values)
    yield from (Note(plan.round, code, _named(rows, name)) for code, (rows, name) in cases.items() if rows.height)
    if references.height:
        ends = references.sort("valued_on", "file", "row")[[0, -1]].select("valued_on", _origin())
        (first_on, first), (last_on, last) = ends.rows()
        if last_on - first_on > timedelta(days=_WIDEST_ROUND_SHARE * design.horizon_days):
            slots = {"first_on": str(first_on), "first": first, "last_on": str(last_on), "last": last}
            yield Note(plan.round, "dates_apart", slots)


def _origin() -> pl.Expr:
    return pl.format("{} ({}:{})", "unit", pl.col("file").fill_null(""), pl.col("row").fill_null(0))


def _named(rows: pl.DataFrame, name: pl.Expr) -> dict[str, Any]:
    return listed(rows.select(name.unique(maintain_order=True)).to_series())
