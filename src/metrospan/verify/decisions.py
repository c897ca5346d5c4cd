"""Listing the decisions that differ between a report and another computation."""

from typing import Any, NamedTuple

import polars as pl

from metrospan.reports.evidence import Evidence, Frames


class _Decided(NamedTuple):
    """A table of decisions. `name` is the pattern of a row's name, and `figures` the pattern for each column."""

    table: str
    name: str
    figures: dict[str, str]


_DECIDED = {
    "intervals": [
        _Decided(
            "recommendations", "{group_name} ({level}, {region})", {"decision": "{}", "recommended_days": "{} days"}
        )
    ],
    "passport": [
        _Decided("decisions", "The visit of {verified_on}", {"decision": "{}", "next_interval_days": "next in {} days"})
    ],
    "sampling": [
        _Decided("rounds", "Round {round}", {"status": "{}", "risk_level": "risk level {}"}),
        _Decided("plans", "The plan for round {round}", {"n_populations": "{} populations", "due_on": "due on {}"}),
    ],
}


def changed_decisions(evidence: Evidence, others: Frames) -> list[str]:
    """`others` are results for the same subject."""
    changes = []
    for decided in _DECIDED[evidence.subject.kind]:
        then, now = (_decisions(results[decided.table], decided) for results in (evidence.results, others))
        changes += [
            f"{name}: {then.get(name, 'no decision')} in the report; {now.get(name, 'no decision')} today."
            for name in then | now
            if then.get(name) != now.get(name)
        ]
    return changes


def _decisions(table: pl.DataFrame, decided: _Decided) -> dict[str, str]:
    def worded(row: dict[str, Any]) -> str:
        figures = (words.format(row[column]) for column, words in decided.figures.items() if row[column] is not None)
        return ", ".join(figures) or "no decision"

    return {
        decided.name.format_map(row | {"region": row.get("region") or "all regions"}): worded(row)
        for row in table.iter_rows(named=True)
    }
