"""`metrospan report` and `metrospan passport`: the report of one group or instrument, from the published database."""

from collections.abc import Sequence
from functools import partial
from typing import cast

from metrospan.cli.console import printable
from metrospan.config.settings import Language
from metrospan.errors import MetrospanError
from metrospan.reports.issue.ledger import Ledger
from metrospan.reports.issue.orders import passport_order
from metrospan.reports.issue.paths import group_path
from metrospan.reports.issue.renderer import Order, Renderer
from metrospan.reports.issue.stored_evidence import interval_evidence
from metrospan.reports.pdf.engine import require_pango
from metrospan.store import published
from metrospan.store.catalog import sql_text
from metrospan.store.report_data import regions_with_rows
from metrospan.workspace import Workspace

_MOST_NAMED = 10


def write_group_reports(
    workspace: Workspace, names: Sequence[str], region: str | None, languages: Sequence[str]
) -> None:
    """A name that groups on several levels have gives a report for each."""
    require_pango()
    database = published.readable(workspace)
    groups = {group: label for name in names for group, label in _find_groups(workspace, name.strip(), region).items()}
    regions = regions_with_rows(database)
    for (level, name), (label, twins) in groups.items():
        evidence = interval_evidence(database, region, level, name)
        place = partial(group_path, evidence.subject.as_of, region, regions, label, twins)
        chosen = _chosen(languages) or [evidence.settings.language]
        _write(workspace, Order(evidence, {language: place(language) for language in chosen}))


def write_passports(workspace: Workspace, names: Sequence[str], languages: Sequence[str]) -> None:
    require_pango()
    database = published.readable(workspace)
    instruments = [_find_instrument(workspace, name.strip()) for name in names]
    regions = regions_with_rows(database)
    for instrument_id in dict.fromkeys(instruments):
        _write(workspace, passport_order(database, instrument_id, regions, _chosen(languages)))


def _write(workspace: Workspace, order: Order) -> None:
    renderer = Renderer(Ledger(workspace))
    for path in renderer.write(order):
        print(f"Wrote {path}" if path in renderer.rendered else f"Kept {path}, which is up to date")


def _chosen(languages: Sequence[str]) -> list[Language]:
    return cast(list[Language], list(dict.fromkeys(languages)))


def _find_groups(workspace: Workspace, name: str, region: str | None) -> dict[tuple[str, str], tuple[str, list[str]]]:
    """By level and name: the name for its file, and those of the groups that differ from it only in case."""
    found = published.query(workspace, sql_text("explain.find_groups"), {"name": name}).to_pylist()
    if not found:
        raise MetrospanError(
            printable(
                f"No group '{name}' has results. One has none if its rows are all rejected, or its readings have no "
                "limit. `metrospan explain` suggests similar names."
            )
        )
    here = [row for row in found if row["region"] == region]
    if not here:
        regions = ", ".join(sorted({row["region"] for row in found if row["region"]}))
        place = f"in region '{region}'" if region else "for all regions together"
        raise MetrospanError(printable(f"'{name}' has no results {place}. Give --region with one of: {regions}."))
    chosen = [row for row in here if row["group_name"] == name] or here
    twins = [row["group_name"] for row in found]
    is_shared = len({row["level"] for row in found}) > 1
    return {
        (row["level"], row["group_name"]): (row["group_name"] + f" - {row['level']}" * is_shared, twins)
        for row in chosen
    }


def _find_instrument(workspace: Workspace, name: str) -> str:
    found = published.query(workspace, sql_text("explain.find_instruments"), {"name": name}).to_pylist()
    if not found:
        raise MetrospanError(printable(f"There is no instrument '{name}'. `metrospan explain` suggests similar names."))
    measured = [row["instrument_id"] for row in found if row["has_margins"]]
    if not measured:
        raise MetrospanError(
            printable(f"'{name}' has no usable readings, so it has no passport. See `metrospan explain`.")
        )
    if name in measured or len(measured) == 1:
        return name if name in measured else str(measured[0])
    ids = ", ".join(f"'{instrument_id}'" for instrument_id in measured[:_MOST_NAMED])
    raise MetrospanError(printable(f"{len(measured):,} instruments are called '{name}'. Name one by its id: {ids}."))
