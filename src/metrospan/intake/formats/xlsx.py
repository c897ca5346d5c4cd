"""Excel workbooks. Calamine reads the values; all else comes from a pass over its XML."""

from collections import deque
from functools import partial
from xml.etree.ElementTree import Element, parse
from zipfile import ZipFile

from metrospan.intake.formats.calamine_sheets import read_sheets
from metrospan.intake.formats.capacity import TABLES, require_within
from metrospan.intake.formats.grid import Grid
from metrospan.intake.formats.sheet_cells import BUILT_IN_FORMATS, ZERO_OF_1904, Display, display_of
from metrospan.intake.formats.xlsx_survey import Survey
from metrospan.intake.formats.xml_parts import Part, members_of, related_parts
from metrospan.intake.values.dates import SERIAL_ZERO

_YES, _NO = ("1", "true"), ("0", "false")


def read_xlsx(content: bytes, archive: ZipFile) -> list[Grid]:
    members = members_of(archive)
    styles = _styles(_tree(archive, members["xl/styles.xml"])) if "xl/styles.xml" in members else {}
    book = _tree(archive, members["xl/workbook.xml"])
    paths = _sheet_paths(book, related_parts(archive, members["xl/_rels/workbook.xml.rels"]))
    require_within(len(paths), TABLES, "sheets", "the workbook")
    is_doubted = _may_be_uncalculated(book, has_chain="xl/calcchain.xml" in members)
    is_1904 = any(found.get("date1904") in _YES for found in book.iterfind("{*}workbookPr"))
    surveys = {name: Survey(name, styles, is_doubted=is_doubted) for name in paths}
    for name, path in paths.items():
        surveys[name].read(partial(Part, archive, members[path]))
    if "xl/sharedstrings.xml" in members:
        # Reading a part checks its limits and its checksum.
        deque(Part(archive, members["xl/sharedstrings.xml"]), maxlen=0)
    return read_sheets(content, "XLSX", surveys, ZERO_OF_1904 if is_1904 else SERIAL_ZERO)


def _may_be_uncalculated(book: Element, *, has_chain: bool) -> bool:
    """A library asks for a calculation on opening, and a spreadsheet drops that request when it saves.

    Only Excel keeps a chain of calculation, which outweighs the weaker signs.
    """
    if (options := book.find("{*}calcPr")) is None:
        return not has_chain
    is_put_off = options.get("calcOnSave") in _NO or options.get("calcId") == "0"
    is_asked_for = options.get("fullCalcOnLoad") in _YES or options.get("calcCompleted") in _NO
    return is_asked_for or (is_put_off and not has_chain)


def _tree(archive: ZipFile, name: str) -> Element:
    return parse(Part(archive, name)).getroot()


def _sheet_paths(workbook: Element, parts: dict[str, str]) -> dict[str, str]:
    return {
        sheet.attrib["name"]: next(parts[value] for key, value in sheet.items() if key.endswith("}id"))
        for sheet in workbook.iterfind("{*}sheets/{*}sheet")
    }


def _styles(styles: Element) -> dict[bytes, Display]:
    """Those that change what a number means, by their position."""
    codes = BUILT_IN_FORMATS | {
        int(found.attrib["numFmtId"]): found.get("formatCode", "") for found in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    formats = (codes.get(int(style.get("numFmtId", 0)), "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % at: display for at, code in enumerate(formats) if (display := display_of(code))}
