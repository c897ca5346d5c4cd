"""Spreadsheet workbooks: which kind a file is, and what to say when its library fails on it."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from metrospan.errors import RefusedFileError
from metrospan.intake.formats.capacity import OLE, ZIP, require_unpackable
from metrospan.intake.formats.grid import Grid
from metrospan.intake.formats.ods import read_ods
from metrospan.intake.formats.xlsb import read_xlsb
from metrospan.intake.formats.xlsx import read_xlsx
from metrospan.intake.formats.xml_parts import members_of

_PROTECTED = "the workbook is protected by a password; save a copy without it"


class OtherArchiveError(RefusedFileError):
    """A ZIP archive within the limits that is no workbook."""


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP, OLE))


def read_workbook(content: bytes, encoding: str | None = None) -> list[Grid]:
    """`encoding` serves only for files of Excel 95 and before."""
    with refusing_damage("workbook"):
        return _read_compound(content, encoding) if content.startswith(OLE) else _read_archive(content)


@contextmanager
def refusing_damage(kind: str) -> Iterator[None]:
    """On damaged bytes the libraries raise whatever their code runs into, and a Rust panic is no `Exception`."""
    try:
        yield
    except (RefusedFileError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        if "encrypted" in str(error):
            raise RefusedFileError(_PROTECTED.replace("workbook", kind)) from None
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise RefusedFileError(f"not a readable {kind}: it is damaged or cut short ({cause})") from None


def _read_archive(content: bytes) -> list[Grid]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        require_unpackable(sum(member.file_size for member in archive.infolist()), len(content))
        names = members_of(archive)
        if "xl/workbook.xml" in names:
            return read_xlsx(content, archive)
        if "xl/workbook.bin" in names:
            return read_xlsb(content, archive)
        if "meta-inf/manifest.xml" in names and b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise RefusedFileError(_PROTECTED)
        if "content.xml" in names:
            return read_ods(archive)
    raise OtherArchiveError(
        "not a readable workbook: it is an archive, to be unpacked first, or another kind of document"
    )


def _read_compound(content: bytes, encoding: str | None) -> list[Grid]:
    # Few runs meet such a file.
    import olefile

    from metrospan.intake.formats.xls import read_xls

    # xlrd can open these itself, but loops for ever on some damage.
    with olefile.OleFileIO(io.BytesIO(content)) as compound:
        if compound.exists("EncryptedPackage"):
            raise RefusedFileError(_PROTECTED)
        for stream in filter(compound.exists, ("Workbook", "Book")):
            if compound.get_size(stream) > len(content):
                break
            return read_xls(compound.openstream(stream).read(), encoding)
    raise RefusedFileError("not a readable workbook: it is damaged, cut short or another kind of document")
