"""The frames that a document is made from, one for each SELECT in its folder under sql/queries."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from datetime import date
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection

from metrospan.intake.logs.corrections import HASH_DIGITS
from metrospan.method import METHOD_VERSION
from metrospan.store.catalog import sql_text
from metrospan.store.connection import reading
from metrospan.store.models import sql_names

# The `core` tables from which the analysis and all of sql/queries/reports follow.
INPUT_TABLES = ("instruments", "visits", "unknown_states", "rejections", "reading_sets")
# The inputs that the analysis takes as they are. A recomputation could not derive them from its own tables.
GIVEN_INPUTS = ("attributes", "standing_advice")
# The most rows to fix that a region's sheet lists. Most excluded rows are copies, and need no correction.
_MOST_REJECTED, _MOST_EXCLUDED = 20_000, 2_000


@dataclass(frozen=True)
class Scope:
    """What an interval report is about; see sql/queries/scope.sql."""

    region: str | None = None
    level: str | None = None
    group_name: str | None = None
    run_id: str | None = None


def regions_with_rows(database: Path) -> list[str]:
    with reading(database) as connection:
        rows = connection.sql(
            "select region from core.verifications union select region from core.reading_visits order by region"
        ).fetchall()
    return [region for (region,) in rows]


def read_report_frames(database: Path, scope: Scope, only: Iterable[str]) -> dict[str, pl.DataFrame]:
    """The named frames of `reports`, which can be recomputed from the inputs, and of `records`, which cannot."""
    names = {name.split(".")[1]: name for name in sql_names("reports", "records")}
    with _within(database, scope) as connection:
        return {name: connection.sql(sql_text(names[name])).pl() for name in only}


def frame_names(folder: str) -> list[str]:
    return [name.split(".")[1] for name in sql_names(folder)]


def read_inputs(database: Path, scope: Scope, as_of: date) -> dict[str, pl.DataFrame]:
    """The `INPUT_TABLES` and the `GIVEN_INPUTS`, without the names of instruments and people outside the scope."""
    given = read_given_inputs(database, scope.run_id, as_of)
    with _within(database, scope) as connection:
        connection.execute(sql_text("evidence.aliases"))
        connection.register("compared_attributes", given["attributes"].to_arrow())
        return given | {
            name: connection.sql(sql_text(f"evidence.{name}")).pl() for name in (*INPUT_TABLES, "attributes")
        }


def read_given_inputs(database: Path, run_id: str | None, as_of: date) -> dict[str, pl.DataFrame]:
    run = {"run_id": run_id, "as_of": as_of, "method_version": METHOD_VERSION}
    return read_frames(database, ["analysis.attributes"]) | read_frames(database, ["analysis.standing_advice"], **run)


def read_rows_to_fix(database: Path) -> dict[str, pl.DataFrame]:
    """By region."""
    limits = {"most_rejected": _MOST_REJECTED, "most_excluded": _MOST_EXCLUDED, "hash_digits": HASH_DIGITS}
    rows = read_frame(database, "rows_to_fix.rows", **limits)
    return {region: part for (region,), part in rows.partition_by("listed_region", as_dict=True).items()}


def read_frames(database: Path, names: list[str], **parameters: object) -> dict[str, pl.DataFrame]:
    with reading(database) as connection:
        return {name.split(".")[1]: connection.sql(sql_text(name), params=parameters).pl() for name in names}


def read_frame(database: Path, name: str, **parameters: object) -> pl.DataFrame:
    (frame,) = read_frames(database, [name], **parameters).values()
    return frame


@contextmanager
def _within(database: Path, scope: Scope) -> Iterator[DuckDBPyConnection]:
    with reading(database) as connection:
        for name, value in asdict(scope).items():
            connection.execute(f"set variable {name} = ?::varchar", [value])
        connection.execute(sql_text("scope"))
        yield connection
