"""Numbers as people write them. The decimal mark is decided once for a whole table."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal, NamedTuple

import polars as pl

from metrospan.errors import RefusedFileError

DecimalMark = Literal[".", ","]

UNSIGNED = r"(?:\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?|\d[\d.,]*|[.,]\d+)(?:[eEеЕ][-+]?\d{1,3})?"
_NUMBER_AND_REST = re.compile(rf"([-+]?) ?({UNSIGNED}) ?(.*)", re.DOTALL)
_POWER_OF_TEN = re.compile(r" ?[×xх*·⋅] ?10(?:\^([-+−]?\d+)|([⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+))")
_SUPERSCRIPT = re.compile(r"\d[⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹]")
_DASHES = str.maketrans(dict.fromkeys("−–—‐‑", "-") | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff"))
MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[1-9]\d{0,2}(\.\d{3})+,\d*"),
}
_MARK_SAMPLE = 5_000


class Amount(NamedTuple):
    value: float
    unit: str | None


def plain_text(text: str) -> str:
    """The text in half-width characters, with one kind of minus and of space, and with 1.5×10⁻⁹ as 1.5e-9."""
    text = _POWER_OF_TEN.sub(lambda power: f"e{power[1] or power[2]}", text)
    # Unicode normalisation would turn 10² into 102.
    text = _SUPERSCRIPT.sub(lambda raised: f"{raised[0][0]}^{raised[0][1]}", text)
    return " ".join(unicodedata.normalize("NFKC", text).translate(_DASHES).split()).lstrip("'")


def split_number(text: str, mark: DecimalMark | None) -> Amount | None:
    """The number that `text` starts with, and whatever follows it as its unit."""
    match = _NUMBER_AND_REST.fullmatch(plain_text(text))
    value = _unsigned_value(match[2], mark) if match else None
    if match is None or value is None:
        return None
    return Amount(-value if match[1] == "-" else value, match[3] or None)


def _unsigned_value(digits: str, mark: DecimalMark | None) -> float | None:
    """The value of a match of `UNSIGNED`. Only a form such as 1,234 or 1.234 depends on the table's `mark`.

    No `mark` means that numbers have a point and text has a comma, as in a workbook: neither groups thousands.
    """
    digits, _, exponent = re.sub("[EеЕ]", "e", re.sub("[ '’]", "", digits)).partition("e")
    if MAYBE_THOUSANDS.fullmatch(digits) and not exponent:
        if mark == "," and "." in digits:
            return None
        digits = digits.replace(",", "" if mark == "." else ".")
    elif _GROUPED["."].fullmatch(digits) and not MAYBE_THOUSANDS.fullmatch(digits):
        digits = digits.replace(",", "")
    else:
        digits = (digits.replace(".", "") if _GROUPED[","].fullmatch(digits) else digits).replace(",", ".")
    try:
        value = float(f"{digits}e{exponent or 0}")
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def decimal_mark_of(cells: pl.DataFrame, configured: DecimalMark | None, *, is_workbook: bool) -> DecimalMark | None:
    """The mark of these columns of a table: the configured one, or else the one that their numbers show."""
    if configured:
        # A workbook's numeric cells have a point, whatever its text cells have.
        return None if is_workbook and configured == "," else configured
    texts: list[str] = []
    has_commas = cells.select(pl.all().str.contains_any([",", "，"]).any())
    for field, has_comma in has_commas.row(0, named=True).items():
        distinct = (cells[field] if has_comma else cells[field].drop_nulls().head(_MARK_SAMPLE)).unique()
        # One example of each shape of number is enough, since the digits after the first say nothing of the mark.
        shapes = distinct.str.replace_all(r"([0-9.,])[0-9]", "${1}1").str.replace_all("[2-9]", "1")
        texts += distinct.filter(shapes.is_first_distinct()).drop_nulls().sort().to_list()
    return choose_decimal_mark(texts, is_workbook=is_workbook)


def choose_decimal_mark(texts: Iterable[str], *, is_workbook: bool) -> DecimalMark | None:
    """The mark that these numbers show. Raises `RefusedFileError` if one of them could be read in two ways."""
    shown: set[DecimalMark] = set()
    doubtful = None
    for text in texts:
        for found in re.findall(UNSIGNED, plain_text(text)):
            if MAYBE_THOUSANDS.fullmatch(found):
                doubtful = found if "," in found else doubtful
            elif marks := re.findall("[.,]", found):
                shown.add("," if marks[-1] == "," and not _GROUPED["."].fullmatch(found) else ".")
    if is_workbook and "," in shown:
        return None
    if doubtful and (len(shown) != 1 or is_workbook):
        raise RefusedFileError(
            f"the numbers are ambiguous: {doubtful!r} may have decimals or thousands. "
            'Set decimal_mark = "," or "." in the settings',
            choices={
                'decimal_mark = ","': f"{doubtful} is {doubtful.replace(',', '.')}",
                'decimal_mark = "."': f"{doubtful} is {doubtful.replace(',', '')}",
            },
        )
    return "," if shown == {","} else "."
