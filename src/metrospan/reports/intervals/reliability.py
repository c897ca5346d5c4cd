"""The pages of an interval report on single groups, and the life analysis."""

from typing import Any

import polars as pl

from metrospan.reports.charts.plot import FULL_PAGE, HALF_PAGE
from metrospan.reports.charts.reliability import MIN_SPANS_DRAWN, age_chart, interval_chart
from metrospan.reports.content import Listing
from metrospan.reports.evidence import Evidence, Row
from metrospan.reports.intervals.groups import IS_CHANGED, NAME, for_each
from metrospan.reports.language.wording import catalogue
from metrospan.reports.ties import tied
from metrospan.transforms.life.tables import METHODS as LIFE_METHODS

# Each group takes a page. Groups that keep their interval are shown only while there are fewer than the second number.
_MOST_CHANGED, _MOST_WITH_KEPT = 16, 8
_MOST_LIVES = 20
_METHODS = list(catalogue("en")["method_name"])


def reliability_content(groups: pl.DataFrame, evidence: Evidence) -> dict[str, Any]:
    frames, subject = evidence.frames, evidence.subject
    finest = groups.filter(~pl.col("is_pooled"))
    is_subject = pl.col("level").eq_missing(subject.level) & pl.col("group_name").eq_missing(subject.name)
    has_spans = pl.col("n_spans") >= max(evidence.settings.analysis.min_spans, MIN_SPANS_DRAWN)
    candidates = pl.concat([groups.filter(is_subject, pl.col("n_spans") > 0), finest.filter(has_spans, ~is_subject)])
    position = pl.int_range(pl.len())
    is_shown = (position < _MOST_WITH_KEPT) | (IS_CHANGED & _has_room(position))
    charted = candidates.filter(is_shown)
    life = for_each(finest, frames["life"])
    stated = life.filter(pl.col("interval_days").is_not_null().any().over(NAME))
    return {
        "details": [_detail(group, evidence) for group in tied(charted.to_dicts(), frames)],
        "n_uncharted": finest.height - charted.filter(~pl.col("is_pooled")).height,
        "min_spans_drawn": MIN_SPANS_DRAWN,
        "decision_steps": Listing(for_each(groups, frames["decision_steps"])),
        "methods": Listing(for_each(groups, frames["intervals"])),
        "families": Listing(for_each(groups, frames["model_fits"].filter(method="S3").drop_nulls("aic"))),
        "life": Listing(life),
        "lives": Listing(
            stated.group_by(NAME, maintain_order=True).agg(answers=pl.struct(pl.exclude(NAME))), _MOST_LIVES
        ),
        "life_methods": [method for method in LIFE_METHODS if method in stated["method"]],
    }


def _has_room(position: pl.Expr) -> pl.Expr:
    """Shortened and lengthened groups take turns, so that many of the one do not crowd out the other."""
    turn = pl.when(IS_CHANGED).then(pl.when(position < _MOST_WITH_KEPT).then(-1).otherwise(position.over("decision")))
    return turn.rank("ordinal") <= _MOST_CHANGED


def _detail(group: Row, evidence: Evidence) -> dict[str, Any]:
    """One group's page. `answers` are its rows of results.intervals and `selected` its chosen fits, by method."""

    def rows(table: str, **where: object) -> list[Row]:
        own = evidence.results[table].filter(level=group["level"], group_name=group["group_name"], **where)
        return tied(own.to_dicts(), evidence.frames)

    by_age = age_chart(group, rows("observed", axis="age"))
    fitted = [fit for fit in rows("model_fits", method="S3") if fit["aic"] is not None]
    answers = {row["method"]: row for row in sorted(rows("intervals"), key=lambda row: _METHODS.index(row["method"]))}
    selected = {fit["method"]: fit for fit in rows("model_fits", is_selected=True)}
    width = HALF_PAGE if by_age else FULL_PAGE
    return {
        "group": group,
        "answers": answers,
        "selected": selected,
        "families": sorted(fitted, key=lambda fit: round(fit["aic"], 3)) if group["is_fitted"] else [],
        "by_interval": interval_chart(group, rows("observed", axis="length"), rows("curves"), width),
        "by_age": by_age,
        "steps": rows("decision_steps"),
    }
