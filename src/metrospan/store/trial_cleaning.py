"""Cleaning one file by itself for `metrospan check`, as a run would, in a temporary store."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from metrospan.config.settings import Settings
from metrospan.intake.discovery import OfferedFile
from metrospan.intake.logs.file import LogFile
from metrospan.store.cleaning import tables_to_build
from metrospan.store.connection import kept_open, writing
from metrospan.store.models import building, sql_names
from metrospan.store.raw import FileRecord, replace_rows
from metrospan.store.report_data import Scope, read_frames, read_report_frames
from metrospan.workspace import Workspace


def try_cleaning(
    file: OfferedFile, log: LogFile, settings: Settings, as_of: date, report_frames: Iterable[str]
) -> dict[str, pl.DataFrame]:
    """The frames of sql/queries/file_check, and the `report_frames` of sql/queries/records."""
    with TemporaryDirectory() as folder, kept_open(scratch := Workspace(Path(folder))):
        with writing(scratch) as connection:
            replace_rows(
                connection, FileRecord(1, "", file.name, file.default_region, file.default_class, "{}"), 0, log
            )
        with building(scratch, settings, as_of) as builder:
            for table in tables_to_build(builder, "core.anomalies", "core.spellings"):
                builder.build(table)
        return read_frames(scratch.working_database, sql_names("file_check")) | read_report_frames(
            scratch.working_database, Scope(), report_frames
        )
