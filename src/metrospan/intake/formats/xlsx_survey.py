"""What Calamine does not tell of an Excel sheet: its extent, formats, errors, uncalculated formulas and hidden rows."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import cache

from metrospan.intake.formats.calamine_sheets import Findings
from metrospan.intake.formats.capacity import CELL_CHARACTERS, LINE_BYTES, PastLimitError
from metrospan.intake.formats.formulas import UNCALCULATED, Formulas, error_text
from metrospan.intake.formats.sheet_cells import Display, column_letters

_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Z]{0,3})(\d+)["']""")
_FILLED_BEYOND_Z = re.compile(rb""" r=["']([A-Z]{2,})\d+["'](?:[^>]*[^/>])?><(?!/)""")
_LAST_FILLED = re.compile(rb""".* r=["'][A-Z]+(\d+)["'](?:[^>]*[^/>])?><(?!/)""", re.DOTALL)
_LAST_CELL_TAG = re.compile(rb".*(<(/?)(?:\w+:)?c(?:\s[^>]*)?>)", re.DOTALL)
_ROW_OR_CELL = re.compile(rb"<(?:\w+:)?(row|c)(?=[\s/>])(?=([^>]*))")
_UNADDRESSED = re.compile(rb"<(?:\w+:)?(?:row|c)(?=[\s/>])(?![^>]*\sr\s*=)")
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row(?=[^>]*\shidden=["'](?:1|true))(\s[^>]*)""")
_VALUE = rb"\s*(<(?:\w+:)?(?:v|is)\b[^>]*>)?([^<]*)"
_FORMULA = rb"\s*<(?:\w+:)?f\b([^>]*?)(?:/>|>([^<]*)<[^>]*>)"
_FORMULA_CELL = re.compile(rb"<(?:\w+:)?c(\s[^>]*+)(?<!/)>" + _FORMULA + _VALUE)
_ERROR_CELL = re.compile(rb"""<(?:\w+:)?c(?=[^>]*\st=["']e["'])(\s[^>]*+)(?<!/)>(?:%b)?%b""" % (_FORMULA, _VALUE))
_ANY_FORMULA = re.compile(rb"f(?<=[<:]f)[\s/>]")
_TEXT_TYPE = re.compile(rb"""\st=["'](?:str|inlineStr)["']""")
_ZERO_OR_BLANK = re.compile(rb"(?:0(?:\.0*)?)?")
_ARRAY_END = re.compile(rb"""(?=.*\st=["']array).*\sref=["'][A-Z]+\d+:([A-Z]{1,3})\d""")


class Survey(Findings):
    """`is_doubted` says that the workbook's stored results may be stand-ins."""

    def __init__(self, name: str, styles: dict[bytes, Display], *, is_doubted: bool) -> None:
        super().__init__(name)
        self._styles, self._is_doubted = styles, is_doubted
        self._styled = re.compile(rb"""<(?:\w+:)?c(?=\s)([^>]*\ss=["'](%b)["'][^>]*)(?<!/)>""" % b"|".join(styles))
        self._formulas = Formulas()

    def read(self, open_part: Callable[[], Iterable[bytes]]) -> None:
        for block in _whole_cells(open_part()):
            if _UNADDRESSED.search(block):
                # Few writers leave them out, so only their sheets pay for a second, slower pass.
                for addressed in _with_addresses(_whole_cells(open_part())):
                    self._read_block(addressed)
                break
            self._read_block(block)
        self._formulas.mark_uncalculated(self.marks)

    def _read_block(self, block: bytes) -> None:
        width = max(map(_column_number, set(_FILLED_BEYOND_Z.findall(block))), default=0)
        self.reach(width, int(last[1]) if (last := _LAST_FILLED.match(block)) else 0)
        for attributes, style in self._styled.findall(block) if self._styles else ():
            column, row = _place(attributes)
            self.displays[row][column] = self._styles[style]
        if b"hidden=" in block:
            self.hidden_rows.update(_place(attributes)[1] + 1 for attributes in _HIDDEN_ROW.findall(block))
        if b't="e"' in block or b"t='e'" in block:
            for attributes, *_, value in _ERROR_CELL.findall(block):
                column, row = self._marked_place(attributes)
                self.marks[column][row] = error_text(value.decode())
        if _ANY_FORMULA.search(block):
            for found in _FORMULA_CELL.findall(block):
                self._read_formula(*found)

    def _read_formula(self, attributes: bytes, options: bytes, formula: bytes, tag: bytes, value: bytes) -> None:
        is_inline = b"is" in tag
        # A spreadsheet stores the result "" as an empty value of the type text.
        is_missing = not value.strip() and not (tag and _TEXT_TYPE.search(attributes))
        if not (is_missing or self._is_doubted):
            return
        left, row = self._marked_place(attributes)
        # An array's formula stands in its first cell only.
        right = min(_column_number(end[1]), self._width) if (end := _ARRAY_END.match(options)) else left + 1
        shape = b"" if b"shared" in options else formula.translate(None, b"0123456789")
        for column in range(left, right):
            if is_missing:
                self.marks[column][row] = UNCALCULATED
            else:
                is_stand_in = not is_inline and bool(_ZERO_OR_BLANK.fullmatch(value.strip()))
                self._formulas.add(column, row, shape, is_zero_or_blank=is_stand_in)

    def _marked_place(self, attributes: bytes) -> tuple[int, int]:
        column, row = _place(attributes)
        self.reach(column + 1, row + 1)
        return column, row


def _whole_cells(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Cut the blocks again, so that no cell is parted from its formula or its value."""
    rest = b""
    for block in blocks:
        joined = rest + block
        last = _LAST_CELL_TAG.match(joined)
        end = last.start(1) if last and not last[2] and not last[1].endswith(b"/>") else len(joined)
        rest = joined[end:]
        if len(rest) > LINE_BYTES:
            raise PastLimitError("a cell of it", CELL_CHARACTERS, "characters")
        yield joined[:end]
    yield rest


def _with_addresses(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """A row or a cell without an address follows the one before it."""
    row = column = 0

    def addressed(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        place = _PLACE.search(tag[2])
        if tag[1] == b"row":
            row, column = int(place[2]) if place else row + 1, 0
        else:
            column = _column_number(place[1]) if place else column + 1
        return tag[0] if place else b'%b r="%b%d"' % (tag[0], column_letters(column - 1).encode(), row)

    return (_ROW_OR_CELL.sub(addressed, block) for block in blocks)


def _place(attributes: bytes) -> tuple[int, int]:
    """The column and the row, from 0."""
    if not (place := _PLACE.search(attributes)):
        raise ValueError("a cell has a faulty address")
    return _column_number(place[1]) - 1, int(place[2]) - 1


@cache
def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters[:7])))
