"""Taking a report apart. It is untrusted: nothing in it is run, and no name in it is used as a path."""

import hashlib
import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import polars as pl
import pypdf
from pydantic import BaseModel, ConfigDict
from pypdf.errors import DependencyError

from metrospan.errors import MetrospanError
from metrospan.intake.formats.capacity import FILE_BYTES, require_within

_MOST_PAGES = 2_000
# Limits on how far a table may expand. Ours take at least a bit for each cell, and small tables are exempt.
_MOST_CELLS_PER_BYTE, _FEW_CELLS = 100, 5_000_000
_MOST_BYTES_PER_BYTE, _FEW_BYTES = 2_000, 100 * 2**20
_LONGEST_CAUSE = 300


class Record(BaseModel):
    """An object in one of a report's JSON files."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@contextmanager
def failing_as(what: str) -> Iterator[None]:
    """On damaged data the libraries raise whatever their code runs into, and a Rust panic is no `Exception`."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        cause = " ".join(str(error).split())[:_LONGEST_CAUSE] or type(error).__name__
        cause = f"{cause} is missing" if isinstance(error, KeyError) else cause
        raise MetrospanError(f"{what}: {cause.rstrip('.')}.") from None


@contextmanager
def opened(path: Path) -> Iterator[pypdf.PdfReader]:
    size = path.stat().st_size
    # pypdf would log each fault that it works around.
    logging.getLogger("pypdf").setLevel(logging.CRITICAL)
    room = max(2 * size, _FEW_BYTES)
    with pypdf.apply_configuration(
        jbig2dec_binary=None,
        maximum_declared_stream_length=room,
        zlib_maximum_output_length=room,
        embedded_files_maximum_output_length=room,
    ):
        with failing_as("It is not a readable PDF"):
            require_within(size, FILE_BYTES, "bytes", "its size")
            reader = _reader_of(path.read_bytes())
            require_within(len(reader.pages), _MOST_PAGES, "pages", "its length")
        yield reader


def _reader_of(content: bytes) -> pypdf.PdfReader:
    with suppress(DependencyError):
        if not (reader := pypdf.PdfReader(io.BytesIO(content))).is_encrypted:
            return reader
    raise ValueError("it has been encrypted or protected, which PDF/A does not allow. Verify the original")


def attached_files(reader: pypdf.PdfReader) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    room = pypdf.get_configuration().embedded_files_maximum_output_length
    with failing_as("Its attachments cannot be read"):
        for attachment in reader.attachment_list:
            if attachment.name in files:
                raise ValueError(f"{attachment.name} is attached twice")
            files[attachment.name] = attachment.content
            require_within(sum(map(len, files.values())), room, "bytes", "their size")
            _require_plain(attachment.pdf_object, attachment.name, files)
        for associated in reader.root_object.get("/AF", ()):
            _require_plain(associated.get_object(), associated.get_object()["/F"], files)
    return files


def _require_plain(entry: Any, name: str, files: dict[str, bytes]) -> None:
    """An entry has room for several names and contents, and viewers differ in which they take."""
    names = {entry[key] for key in ("/F", "/UF", "/DOS", "/Mac", "/Unix") if key in entry}
    contents = (stream.get_object().get_data() for stream in entry["/EF"].values())
    if names != {name} or "/RF" in entry or any(content != files.get(name) for content in contents):
        raise ValueError(f"{name} has been altered or added: a viewer may show another file than the one checked")


def read_table(content: bytes) -> pl.DataFrame:
    import pyarrow.parquet

    metadata: Any = pyarrow.parquet.read_metadata(io.BytesIO(content))
    groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
    n_cells = sum(group.column(at).num_values for group in groups for at in range(group.num_columns))
    require_within(n_cells, max(_MOST_CELLS_PER_BYTE * len(content), _FEW_CELLS), "cells", "its table")
    room = max(_MOST_BYTES_PER_BYTE * len(content), _FEW_BYTES)
    require_within(sum(group.total_byte_size for group in groups), room, "bytes", "its unpacked size")
    # Polars keeps a repeated text once, so that it can be measured before anything copies it.
    table = pl.read_parquet(io.BytesIO(content))
    texts = sum(int(column.str.len_bytes().cast(pl.Int64).sum()) for column in table if column.dtype == pl.String)
    require_within(texts, room, "bytes", "its text")
    return table
