"""`metrospan passport`: one instrument's passport, from the published database."""

from collections.abc import Sequence
from typing import cast

from metrospan.cli.console import printable
from metrospan.config.settings import Language
from metrospan.errors import MetrospanError
from metrospan.reports.passport import passport_settings
from metrospan.reports.passport_files import write_passport
from metrospan.warehouse import published
from metrospan.warehouse.catalog import sql_text
from metrospan.warehouse.report_data import read_passport_frames, regions_with_rows
from metrospan.workspace import Workspace

_MOST_NAMED = 10


def write_passports(workspace: Workspace, names: Sequence[str], languages: Sequence[str]) -> None:
    """Without `languages`, in that of the settings."""
    database = workspace.published_database
    instruments = [_find(workspace, name.strip()) for name in names]
    regions = regions_with_rows(database)
    for instrument_id in dict.fromkeys(instruments):
        frames = read_passport_frames(database, instrument_id)
        for language in dict.fromkeys(languages or [passport_settings(frames).language]):
            print(f"Wrote {write_passport(workspace.reports, frames, regions, cast(Language, language))}")


def _find(workspace: Workspace, name: str) -> str:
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
