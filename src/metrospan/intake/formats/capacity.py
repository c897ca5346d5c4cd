"""The most that a file may hold. docs/files.md states these figures."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from metrospan.errors import RefusedFileError

_MIB = 2**20
FILE_BYTES = 4096 * _MIB
DOCUMENT_BYTES = 1024 * _MIB
CERTIFICATE_BYTES = 64 * _MIB
LINE_BYTES = 2 * _MIB
UNPACKED_BYTES = 2048 * _MIB
# Tables pack to about a twentieth. A workbook that is small when unpacked may pack as it likes.
PACKING_RATIO = 200
_SMALL_UNPACKED_BYTES = 100 * _MIB
ROWS = 50_000_000
COLUMNS = 2_000
SHEET_CELLS = 60_000_000
# What a narrower sheet counts as: finding the last of its columns would take a search of every cell.
LEAST_WIDTH = 26
RECORD_CELLS = 500_000_000
TABLES = 1_000
CELL_CHARACTERS = 100_000
NESTING = 64

ZIP, OLE, PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"


class PastLimitError(RefusedFileError):
    def __init__(self, subject: str, limit: int, unit: str) -> None:
        amount = f"{limit // _MIB:,} MiB" if unit == "bytes" else f"{limit:,} {unit}"
        super().__init__(f"{subject} is past the limit of {amount}")


def require_within(amount: int, limit: int, unit: str, subject: str) -> None:
    if amount > limit:
        raise PastLimitError(subject, limit, unit)


def require_unpackable(n_unpacked: int, n_packed: int) -> None:
    require_within(n_unpacked, UNPACKED_BYTES, "bytes", "its unpacked size")
    if n_unpacked > _SMALL_UNPACKED_BYTES:
        require_within(n_unpacked // n_packed, PACKING_RATIO, "times the file's size", "its unpacked size")


@contextmanager
def refusing_unreadable() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RefusedFileError(f"it cannot be read ({error.strerror})") from None
    except MemoryError:
        raise RefusedFileError("there is not enough memory to read it; split it into smaller files") from None


def check_file(path: Path) -> int:
    """The limits that can be checked without holding the file in memory. Returns its size."""
    size = path.stat().st_size
    require_within(size, FILE_BYTES, "bytes", "its size")
    if size > LINE_BYTES:
        with path.open("rb") as file:
            _scan(file, size)
    return size


def _scan(file: BinaryIO, size: int) -> None:
    block = file.read(LINE_BYTES)
    if block.startswith((ZIP, OLE, PARQUET)):
        return
    start = block.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    if start.startswith(b"<"):
        # It may be all one line, and a certificate may have a whole PDF in one element.
        require_within(size, DOCUMENT_BYTES, "bytes", "its size as XML or HTML")
        return
    if start.startswith((b"[", b"{")):
        require_within(size, DOCUMENT_BYTES, "bytes", "its size as JSON")
        ends, subject = (b",", b'"'), "a value in it"
    else:
        ends, subject = (b"\n", b"\r"), "a line of it"
    n_lines = n_open = 0
    while block:
        first = min((at for end in ends if (at := block.find(end)) >= 0), default=len(block))
        require_within(n_open + first, LINE_BYTES, "bytes", subject)
        n_open = n_open + first if first == len(block) else len(block) - 1 - max(map(block.rfind, ends))
        if size > ROWS:
            n_lines += block.count(b"\n")
            require_within(n_lines, ROWS, "rows", "its length")
        block = file.read(LINE_BYTES)
