"""The frames that a document is made from, one for each SELECT in its folder under sql/."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl

from metrospan.intake.corrections import HASH_DIGITS
from metrospan.warehouse.catalog import sql_text
from metrospan.warehouse.models import sql_names
from metrospan.warehouse.store import reading
from metrospan.workspace import Workspace

# More than a clerk would go through. Most excluded rows are copies, and need nothing done.
_MOST_REJECTED, _MOST_EXCLUDED = 20_000, 2_000


def regions_with_rows(database: Path) -> list[str]:
    with reading(database) as connection:
        rows = connection.sql(
            "select region from core.verifications union select region from core.reading_visits order by region"
        ).fetchall()
    return [region for (region,) in rows]


def read_report_frames(workspace: Workspace, region: str | None, only: Iterable[str] = ()) -> dict[str, pl.DataFrame]:
    """For one region, or for all together. Read from the store, which no analyst can have altered or locked."""
    names = [f"reports.{name}" for name in only] or sql_names("reports")
    return read_frames(workspace.working_database, names, region=region)


def read_rows_to_fix(workspace: Workspace) -> dict[str, pl.DataFrame]:
    """By region."""
    limits = {"most_rejected": _MOST_REJECTED, "most_excluded": _MOST_EXCLUDED, "hash_digits": HASH_DIGITS}
    rows = read_frames(workspace.working_database, ["fixing.rows"], **limits)["rows"]
    return {region: part for (region,), part in rows.partition_by("listed_region", as_dict=True).items()}


def read_passport_frames(database: Path, instrument_id: str) -> dict[str, pl.DataFrame]:
    return read_frames(database, sql_names("passport"), instrument_id=instrument_id)


def read_frames(database: Path, names: list[str], **parameters: object) -> dict[str, pl.DataFrame]:
    with reading(database) as connection:
        return {name.split(".")[1]: connection.sql(sql_text(name), params=parameters).pl() for name in names}
