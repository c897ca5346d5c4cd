"""Telling a file's format from its bytes. Its name is no guide: web pages are exported as .xls."""

import re
from codecs import BOM_UTF16_LE
from pathlib import Path

from metrospan.config.settings import Settings
from metrospan.errors import RefusedFileError
from metrospan.intake.certificates.document import CERTIFICATE_ROOT
from metrospan.intake.certificates.tables import read_certificate_file, read_zipped_certificates
from metrospan.intake.formats.capacity import PARQUET, PastLimitError, check_file, refusing_unreadable
from metrospan.intake.formats.decoding import as_utf8
from metrospan.intake.formats.delimited import read_delimited
from metrospan.intake.formats.grid import Grid, require_short_cells
from metrospan.intake.formats.html_tables import read_html
from metrospan.intake.formats.json_records import read_json
from metrospan.intake.formats.parquet import read_parquet
from metrospan.intake.formats.workbook import OtherArchiveError, is_workbook, read_workbook
from metrospan.intake.formats.xml_events import root_name
from metrospan.intake.formats.xml_records import read_xml
from metrospan.intake.formats.xml_spreadsheet import read_xml_spreadsheet
from metrospan.intake.values.vocabulary import Vocabulary

# A CSV file may start with "[Serial No]".
_JSON = re.compile(rb'\s*(?:\{\s*["}]|\[\s*(?:[\[{"\]]|$))')
_XML = re.compile(rb"\s*<(?:[?!]|[^<>]*>\s*(?:<|$))")
_HTML_ROW = re.compile(rb"<t[rd](?:\s[^<>]*)?>\s*(?:<t[dh][\s>]|[^<]*</td>)", re.IGNORECASE)
_WEB_ARCHIVE = re.compile(rb"\s*MIME-Version:", re.IGNORECASE)
_LARGE_BYTES, _START_BYTES = 100 * 2**20, 3 * 2**20
_ARCHIVES = (b"\x1f\x8b", b"Rar!\x1a", b"7z\xbc\xaf", b"\xfd7zXZ")


@refusing_unreadable()
def file_content(path: Path, settings: Settings | None = None) -> bytes:
    _refuse_other_than_file(path)
    if check_file(path) > _LARGE_BYTES:
        with path.open("rb") as file:
            _try_start(file.read(_START_BYTES), Vocabulary(settings or Settings()))
    return path.read_bytes()


def _refuse_other_than_file(path: Path) -> None:
    """A search for files also offers the folders and links that it could not follow."""
    if path.is_symlink() and not path.exists():
        raise RefusedFileError(f"it is a link to {path.readlink()}, which is missing or is itself a broken link")
    if path.is_dir():
        try:
            next(path.iterdir(), None)
        except OSError as error:
            raise RefusedFileError(f"it is a folder that cannot be read ({error.strerror})") from None
        if path.is_symlink():
            raise RefusedFileError(
                f"it is a link to the folder {path.readlink()}; link to the files or their own folder"
            )


def _try_start(start: bytes, vocabulary: Vocabulary) -> None:
    """So that a large text that is past the limits need not fit in memory to be refused."""
    if is_workbook(start) or start.startswith(PARQUET):
        return
    # UTF-16 has a second byte to its line end.
    end = start.rfind(b"\n") + 1 + start.startswith(BOM_UTF16_LE)
    try:
        read_grids(start[:end] or start, vocabulary)
    except PastLimitError:
        raise
    except RefusedFileError:
        # It may be our cut that is at fault.
        return


@refusing_unreadable()
def read_grids(content: bytes, vocabulary: Vocabulary) -> list[Grid]:
    if is_workbook(content):
        grids = _read_packed(content, vocabulary)
    elif content.startswith(PARQUET):
        grids = [read_parquet(content)]
    elif content.startswith(_ARCHIVES):
        raise RefusedFileError("it is an archive; unpack it first")
    else:
        grids = _read_text(*as_utf8(content, vocabulary), vocabulary)
    for grid in grids:
        require_short_cells(grid)
    return grids


def _read_packed(content: bytes, vocabulary: Vocabulary) -> list[Grid]:
    try:
        return read_workbook(content, vocabulary.settings.encoding)
    except OtherArchiveError:
        if grids := read_zipped_certificates(content, vocabulary):
            return grids
        raise


def _read_text(text: bytes, encoding: str, vocabulary: Vocabulary) -> list[Grid]:
    root = root_name(text)
    if root == CERTIFICATE_ROOT:
        return read_certificate_file(text, encoding)
    if root == "Workbook":
        return read_xml_spreadsheet(text)
    # A web page may start with any tag, and a record in XML may quote a table.
    may_be_page = root == "table" or (root and not text.startswith(b"<?xml"))
    if root.lower() == "html" or (may_be_page and _HTML_ROW.search(text)):
        return [read_html(text, encoding)]
    # A CSV file may start with "<Serial>".
    if root and _XML.match(text):
        return read_xml(text, encoding, vocabulary)
    if _WEB_ARCHIVE.match(text):
        raise RefusedFileError("it is a web archive (MHTML); open it in a spreadsheet program and save it as XLSX")
    return read_json(text, encoding, vocabulary) if _JSON.match(text) else [read_delimited(text, encoding, vocabulary)]
