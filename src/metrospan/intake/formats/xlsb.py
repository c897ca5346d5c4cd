"""Excel's binary workbooks. Calamine reads the values; all else comes from a pass over the records of [MS-XLSB]."""

import struct
from collections import deque
from collections.abc import Iterator
from zipfile import ZipFile

from metrospan.errors import RefusedFileError
from metrospan.intake.formats.calamine_sheets import Findings, read_sheets
from metrospan.intake.formats.capacity import TABLES, require_within
from metrospan.intake.formats.formulas import Formulas, error_text
from metrospan.intake.formats.grid import Grid
from metrospan.intake.formats.sheet_cells import BUILT_IN_FORMATS, ZERO_OF_1904, Display, Merge, display_of
from metrospan.intake.formats.xml_parts import members_of, related_parts
from metrospan.intake.values.dates import SERIAL_ZERO

# The kinds of record.
_ROW, _ERROR, _ERROR_FORMULA, _FORMAT, _STYLE, _MERGE = 0, 3, 11, 44, 47, 176
_END_OF_CELLS, _PROPERTIES, _SHEET, _CALCULATION, _CELL_STYLES = 146, 153, 156, 157, 617
_FILLED_CELLS, _SHORT_CELLS = range(2, 12), range(13, 19)
# The bytes that a formula's result starts with: a text's length, a number, or a truth value.
_RESULT_BYTES = {8: 4, 9: 8, 10: 1}
_ERRORS = {0x07: "#DIV/0!", 0x17: "#REF!", 0x1D: "#NAME?", 0x2A: "#N/A"}
_HIDDEN = 0x10
_TWO_NUMBERS = struct.Struct("<II")


def read_xlsb(content: bytes, archive: ZipFile) -> list[Grid]:
    members = members_of(archive)

    def records(name: str) -> Iterator[tuple[int, bytes]]:
        return _records(archive.read(members[name]) if name in members else b"")

    book, styles = list(records("xl/workbook.bin")), _styles(records("xl/styles.bin"))
    deque(records("xl/sharedstrings.bin"), maxlen=0)
    parts = related_parts(archive, members["xl/_rels/workbook.bin.rels"])
    sheets = [list(_texts(data, 8, 2)) for kind, data in book if kind == _SHEET]
    require_within(len(sheets), TABLES, "sheets", "the workbook")
    # Only Excel keeps a chain of calculation, and a library asks for a calculation on opening.
    is_asked_for = any(kind == _CALCULATION and data[24] & 1 for kind, data in book)
    is_doubted = is_asked_for or "xl/calcchain.bin" not in members
    findings = {
        name: _survey(name, records(parts[relation]), styles, is_doubted=is_doubted)
        for relation, name in sheets
        if "/worksheets/" in parts.get(relation, "")
    }
    is_1904 = any(kind == _PROPERTIES and data[0] & 1 for kind, data in book)
    return read_sheets(content, "XLSB", findings, ZERO_OF_1904 if is_1904 else SERIAL_ZERO)


def _survey(
    name: str, records: Iterator[tuple[int, bytes]], styles: dict[int, Display], *, is_doubted: bool
) -> Findings:
    found, formulas, row, is_whole = Findings(name), Formulas(), 0, False
    for kind, data in records:
        if kind in _FILLED_CELLS:
            column, style = _TWO_NUMBERS.unpack_from(data)
            found.reach(column + 1, row + 1)
            if display := styles.get(style & 0xFFFFFF):
                found.displays[row][column] = display
            if kind in (_ERROR, _ERROR_FORMULA):
                found.marks[column][row] = error_text(_ERRORS.get(data[8], ""))
            elif is_doubted and kind in _RESULT_BYTES:
                is_stand_in = not any(data[8 : 8 + _RESULT_BYTES[kind]])
                formulas.add(column, row, kind, is_zero_or_blank=is_stand_in)
        elif kind == _ROW:
            row = int.from_bytes(data[:4], "little")
            found.hidden_rows.update([row + 1] if data[11] & _HIDDEN else [])
        elif kind == _MERGE:
            top, bottom, left, _ = struct.unpack_from("<4I", data)
            found.merges.append(Merge(left, top, bottom))
        elif kind in _SHORT_CELLS:
            # Calamine would pass over them in silence.
            raise RefusedFileError(f"sheet '{name}' has cells in a short form that is not read; save it as XLSX")
        is_whole |= kind == _END_OF_CELLS
    if not is_whole:
        raise ValueError(f"the cells of sheet '{name}' have no end")
    formulas.mark_uncalculated(found.marks)
    return found


def _styles(records: Iterator[tuple[int, bytes]]) -> dict[int, Display]:
    """Those that change what a number means, by their position."""
    codes: dict[int, str] = dict(BUILT_IN_FORMATS)
    formats: list[int] = []
    for kind, data in records:
        if kind == _FORMAT:
            codes[int.from_bytes(data[:2], "little")] = next(_texts(data, 2, 1))
        elif kind == _CELL_STYLES:
            # The named styles come first, in records of the same kind.
            formats = []
        elif kind == _STYLE:
            formats.append(int.from_bytes(data[2:4], "little"))
    return {at: display for at, key in enumerate(formats) if (display := display_of(codes.get(key, "")))}


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """The kind and the data of each."""
    at = 0
    while at < len(part):
        kind, at = _number(part, at)
        size, at = _number(part, at)
        if (at := at + size) > len(part):
            raise ValueError("a record reaches past the end of its part")
        yield kind, part[at - size : at]


def _number(part: bytes, at: int) -> tuple[int, int]:
    """It has seven bits in each byte, and the eighth says that another follows. Also returns where it ends."""
    value = 0
    for shift in (0, 7, 14, 21):
        value, at = value | (part[at] & 0x7F) << shift, at + 1
        if part[at - 1] < 0x80:
            break
    return value, at


def _texts(data: bytes, at: int, count: int) -> Iterator[str]:
    for _ in range(count):
        length = max(int.from_bytes(data[at : at + 4], "little", signed=True), 0)
        at += 4 + 2 * length
        yield data[at - 2 * length : at].decode("utf-16-le")
