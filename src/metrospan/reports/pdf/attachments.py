"""A report's evidence as files, and the manifest that names them all. docs/report-format.md describes the format."""

import io
from collections.abc import Mapping
from typing import Any

import polars as pl

from metrospan.config.settings import Language, Settings
from metrospan.fingerprint import source_digest
from metrospan.method import METHOD_VERSION
from metrospan.report_format.container import sha256
from metrospan.report_format.format_1 import ROLES, SETTINGS, Subject, original_name
from metrospan.report_format.format_2 import FORMAT, Manifest
from metrospan.reports.evidence import Evidence, Frames
from metrospan.reports.pdf import software


def evidence_files(evidence: Evidence) -> dict[str, bytes]:
    """The attachments that are the same in every language, by file name."""
    tables = {f"{name}.parquet": _parquet(frame) for name, frame in evidence.tables.items()}
    originals = {original_name(digest): content for digest, content in evidence.originals.items()}
    return tables | originals | {SETTINGS: evidence.settings_json.encode()}


def evidence_in(subject: Subject, files: Mapping[str, bytes], tables: Frames) -> Evidence:
    """The reverse of `evidence_files`. It raises pydantic's error if today's settings refuse the recorded ones."""

    def under(prefix: str, found: Mapping[str, Any]) -> dict[str, Any]:
        return {name.removeprefix(prefix): value for name, value in found.items() if name.startswith(prefix)}

    roles = {role: under(f"{role}.", tables) for role in ROLES}
    return Evidence(
        subject, Settings.recorded(files[SETTINGS].decode()), originals=under(original_name(""), files), **roles
    )


def manifest_of(
    evidence: Evidence, language: Language, files: dict[str, bytes], letterhead: dict[str, str]
) -> Manifest:
    return Manifest(
        format=FORMAT,
        number=evidence.number,
        language=language,
        subject=evidence.subject,
        software=software.libraries(),
        sources=evidence.records["sources"].select("file", "sha256").to_dicts(),
        letterhead=letterhead,
        attachments={name: sha256(files[name]) for name in sorted(files)},
        method_version=METHOD_VERSION,
        source_digest=source_digest(),
        system=software.system(),
        fonts=software.fonts(),
    )


def _parquet(frame: pl.DataFrame) -> bytes:
    """Written by pyarrow, since the bytes that Polars writes depend on how the rows lie in memory."""
    import pyarrow.parquet

    content, table = io.BytesIO(), frame.rechunk().to_arrow(compat_level=pl.CompatLevel.oldest())
    pyarrow.parquet.write_table(table, content, compression="zstd", write_statistics=False, store_schema=False)
    return content.getvalue()
