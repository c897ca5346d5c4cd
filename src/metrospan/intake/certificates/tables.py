"""Certificates as two ordinary tables: a log of their verdicts, and their readings."""

import hashlib
import io
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import PurePosixPath
from zipfile import ZipFile

import polars as pl

from metrospan.errors import RefusedFileError
from metrospan.intake.certificates.document import CERTIFICATE_ROOT, Certificate, read_certificate
from metrospan.intake.certificates.points import Row
from metrospan.intake.formats.capacity import CERTIFICATE_BYTES, ROWS, require_within
from metrospan.intake.formats.decoding import as_utf8
from metrospan.intake.formats.grid import Grid, frame_rows
from metrospan.intake.formats.workbook import refusing_damage
from metrospan.intake.formats.xml_events import root_name
from metrospan.intake.values.vocabulary import Vocabulary

_OF_VISIT = (
    *("serial", "asset_id", "manufacturer", "model", "instrument_class", "date", "certificate", "adjusted"),
    *("valid_until", "laboratory", "owner", "customer_number"),
)
_OF_READING = ("point", "stage", "reference", "reading", "error", "unit")
_OF_JUDGING = ("lower_limit", "upper_limit", "uncertainty", "coverage_factor")
# A column that is blank throughout is left out, but for these.
_ALWAYS = ("serial", "date", "result")
# A licence may come before the first element.
START_BYTES = 16_384
_NAMES_SHOWN = 5


def is_certificate(start: bytes) -> bool:
    """By the first `START_BYTES` of a file, in UTF-8, UTF-16 or a code page."""
    return root_name(start.lstrip(b"\xef\xbb\xbf\xff\xfe").replace(b"\0", b"")) == CERTIFICATE_ROOT


def read_certificate_file(text: bytes, encoding: str) -> list[Grid]:
    require_within(len(text), CERTIFICATE_BYTES, "bytes", "its size as a certificate")
    return [replace(grid, encoding=encoding) for grid in _grids([("", read_certificate(text))], [])]


def read_zipped_certificates(content: bytes, vocabulary: Vocabulary) -> list[Grid]:
    """No grids if the archive has no certificate. One that cannot be read refuses them all, by its name."""
    others: list[str] = []
    with refusing_damage("archive"), ZipFile(io.BytesIO(content)) as archive:
        return _grids(_unzipped(archive, vocabulary, others), others)


def _unzipped(archive: ZipFile, vocabulary: Vocabulary, others: list[str]) -> Iterator[tuple[str, Certificate]]:
    """The names of the files that are no certificates are added to `others`."""
    seen: set[bytes] = set()
    for member in archive.infolist():
        path = PurePosixPath(member.filename)
        if member.is_dir() or path.name.startswith(".") or "__MACOSX" in path.parts:
            continue
        with archive.open(member) as file:
            content = file.read(START_BYTES)
            if not is_certificate(content):
                others.append(member.filename)
                continue
            require_within(member.file_size, CERTIFICATE_BYTES, "bytes", f"{member.filename} in it")
            content += file.read()
        # The readings of a copy would count as repeated measurements.
        if (digest := hashlib.sha256(content).digest()) not in seen:
            seen.add(digest)
            try:
                yield member.filename, read_certificate(as_utf8(content, vocabulary)[0])
            except RefusedFileError as error:
                raise error.at(f"{member.filename} in it: ") from None


class _Table:
    def __init__(self, name: str, columns: tuple[str, ...]) -> None:
        self._name, self._columns = name, columns
        self._frames: list[pl.DataFrame] = []
        self._rows: list[list[str | None]] = []
        self._count = 0

    def add(self, rows: list[Row]) -> None:
        self._count += len(rows)
        require_within(self._count, ROWS, "rows", "its length")
        self._rows += ([row.get(column) or None for column in self._columns] for row in rows)
        if len(self._rows) >= 2_000:
            self._frames.append(frame_rows(self._rows))
            self._rows = []

    def grids(self) -> list[Grid]:
        """One, or none if it has no rows."""
        parts = [frame_rows([self._columns]), *self._frames, frame_rows(self._rows)]
        cells = pl.concat(parts, how="diagonal", rechunk=True)
        kept = [column for column in cells if column[0] in _ALWAYS or column.null_count() < self._count]
        cells = pl.DataFrame([column.alias(str(at)) for at, column in enumerate(kept)])
        return [Grid(cells, "DCC", self._name, first_row=0)] if self._count else []


def _grids(certificates: Iterable[tuple[str, Certificate]], others: list[str]) -> list[Grid]:
    """`others` are read after the certificates."""
    log = _Table("verdicts", (*_OF_VISIT, "kind", "result"))
    readings = _Table("readings", (*_OF_VISIT, *_OF_READING, *_OF_JUDGING))
    counts: Counter[str] = Counter()
    firsts: dict[str, str] = {}
    for name, certificate in certificates:
        log.add(certificate.visits)
        readings.add(certificate.readings)
        counts.update(certificate.notes)
        firsts = dict.fromkeys(certificate.notes, name) | firsts
    notes = [
        f"{note} (certificates: {counts[note]:,}, starting with {name})" if name else note
        for note, name in sorted(firsts.items())
    ]
    if others:
        more = f" and {len(others) - _NAMES_SHOWN:,} more" if len(others) > _NAMES_SHOWN else ""
        notes.append(f"files in it that are no certificates are not read: {', '.join(others[:_NAMES_SHOWN])}{more}")
    grids = log.grids() + readings.grids()
    return [replace(grid, notes=tuple(notes)) for grid in grids[:1]] + grids[1:]
