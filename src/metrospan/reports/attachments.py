"""A report's evidence as files, and the manifest that names them all. docs/reports.md describes the format."""

import hashlib
import io
from importlib.metadata import version

import polars as pl

from metrospan import __version__
from metrospan.config.sections import Section
from metrospan.config.settings import Language
from metrospan.reports.evidence import Evidence, Subject

REPORT_FORMAT = 1
MANIFEST, SETTINGS, WORKBOOK, SEAL = "manifest.json", "settings.json", "tables.xlsx", "pages.json"
ROLES = ("inputs", "results", "records")
_LIBRARIES = ("duckdb", "numpy", "polars", "scipy", "weasyprint")


class Manifest(Section):
    """`sources`, `letterhead` and `attachments` give the SHA-256 of each file."""

    format: int
    number: str
    language: Language
    subject: Subject
    software: dict[str, str]
    sources: list[dict[str, str]]
    letterhead: dict[str, str]
    attachments: dict[str, str]


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def table_name(role: str, name: str) -> str:
    return f"{role}.{name}.parquet"


def original_name(digest: str) -> str:
    return f"original.{digest}"


def evidence_files(evidence: Evidence) -> dict[str, bytes]:
    """The same in every language."""
    tables = {
        table_name(role, name): _parquet(frame) for role in ROLES for name, frame in getattr(evidence, role).items()
    }
    originals = {original_name(digest): content for digest, content in evidence.originals.items()}
    return tables | originals | {SETTINGS: evidence.settings.model_dump_json(by_alias=True, indent=1).encode()}


def manifest_of(
    evidence: Evidence, number: str, language: Language, files: dict[str, bytes], letterhead: dict[str, str]
) -> Manifest:
    return Manifest(
        format=REPORT_FORMAT,
        number=number,
        language=language,
        subject=evidence.subject,
        software={"metrospan": __version__} | {name: version(name) for name in _LIBRARIES},
        sources=evidence.records["sources"].select("file", "sha256").to_dicts(),
        letterhead=letterhead,
        attachments={name: sha256(files[name]) for name in sorted(files)},
    )


def _parquet(frame: pl.DataFrame) -> bytes:
    """Polars' own writer cuts pages by how the rows lie in memory, which varies."""
    import pyarrow.parquet

    content, table = io.BytesIO(), frame.rechunk().to_arrow(compat_level=pl.CompatLevel.oldest())
    pyarrow.parquet.write_table(table, content, compression="zstd", write_statistics=False, store_schema=False)
    return content.getvalue()
