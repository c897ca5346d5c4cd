"""Maximum permissible errors and measuring ranges as people write them."""

import math
import re
from typing import NamedTuple

import polars as pl

from metrospan.config.fields import fold
from metrospan.intake.values.built_in import built_in_words
from metrospan.intake.values.numbers import UNSIGNED, Amount, DecimalMark, plain_text, split_number
from metrospan.intake.values.units import known_units, unit_symbol

_EITHER_SIGN = re.compile(r"^(?:mpe|δ|Δ)? ?[=:]? ?(?:≤|<=?)? ?(?:±|\+ ?/? ?-)? ?", re.IGNORECASE)
_SPAN = re.compile(rf"\(?([-+]? ?{UNSIGNED}) ?([^\d\s+~-]*?) ?(?:\.{{2,3}}|[-~/]|to|至|до) ?([-+]? ?{UNSIGNED})\)?(.*)")
_SHARE = re.compile(r"(%|‰|ppm|ppb) ?(?:of|от)? ?(.*)", re.IGNORECASE)
# The rest of a number that has a letter for a digit, as in 0.O9.
_LETTER_FOR_DIGIT = re.compile(r"^[OoОоIlЗз]+\d*$|[.,]\d")
_LONGEST = 60
_TERM_START = re.compile(r"(?<![\d.][eE]) ?\+ ?")


class Limit(NamedTuple):
    """The sum of its terms. `share` was written in `share_unit`, and does not say of what. Shares are in per cent.

    The error may lie from `lower_factor` to `upper_factor` times that sum. None leaves a side open.
    """

    absolute: float = 0.0
    unit: str | None = None
    share: float = 0.0
    share_unit: str | None = None
    of_reading: float = 0.0
    of_range: float = 0.0
    lower_factor: float | None = -1.0
    upper_factor: float | None = 1.0


LIMIT_TYPE = pl.Struct({name: pl.String if "unit" in name else pl.Float64 for name in Limit._fields})
AMOUNT_TYPE = pl.Struct({"value": pl.Float64, "unit": pl.String})


def value_unit(text: str) -> str | None:
    """The unit of a measured value. An error in "% FS" is in per cent."""
    share = _SHARE.fullmatch(plain_text(text))
    return share[1].lower() if share and fold(share[2]) in built_in_words("limit_kind") else unit_symbol(text)


def share_basis(suffix: str) -> str | None:
    """`reading` or `range`, for a unit such as "% FS"."""
    share = _SHARE.fullmatch(plain_text(suffix))
    basis = built_in_words("limit_kind").get(fold(share[2])) if share else None
    return None if basis == "absolute" else basis


def read_amount(text: str, mark: DecimalMark | None = ".") -> Amount | None:
    """A number, with or without a unit."""
    amount = split_number(text, mark)
    if amount is None or amount.unit is None:
        return amount
    unit = value_unit(amount.unit)
    is_typo = unit not in known_units() and _LETTER_FOR_DIGIT.search(amount.unit)
    return Amount(amount.value, unit) if unit and not is_typo else None


def read_range(text: str, mark: DecimalMark | None = ".") -> Amount | None:
    """The width of "0-1.6 MPa", "±10 V" or "(-50~150) °C". A single number is the width itself."""
    if re.search(r"/ ?\d", text):
        return None  # 3/6 kg is two ranges.
    if (written := plain_text(text)).startswith("±") and (half := read_amount(written[1:].strip(), mark)):
        ends: tuple[Amount, Amount] | None = Amount(-half.value, half.unit), half
    else:
        ends = _read_ends(text, mark)
    width = Amount(ends[1].value - ends[0].value, value_unit(ends[1].unit or "")) if ends else read_amount(text, mark)
    return width if width and width.value > 0 else None


def read_limit(text: str, mark: DecimalMark | None = ".", implied: str = "") -> Limit | None:
    """Such as "± 0,065", "0.5% FS", "0.05% of reading + 2 mV" or "+0.5/-0.2". `implied` follows a bare number."""
    written = _EITHER_SIGN.sub("", plain := plain_text(text))
    if ends := _read_ends(written, mark):
        lower, upper = sorted(end.value for end in ends)
        # Two unsigned numbers are more likely two limits, or a range.
        if lower < 0 <= upper or (lower == 0 and "+" in plain):
            return limit_between(lower, upper, ends[1].unit or implied)
    if bracketed := re.fullmatch(r"\((.*)\) ?([^()]*)", written):
        written, implied = bracketed[1], bracketed[2] or implied
    terms: dict[str, float | str | None] = {}
    for term in _TERM_START.split(written):
        value, rest = split_number(term, mark) or (-1.0, "")
        found = _term(value, rest or implied)
        if value < 0 or found is None or found.keys() & terms.keys():
            return None
        terms |= found
    limit = Limit(**terms)  # type: ignore[arg-type]
    return limit if limit.absolute + limit.share + limit.of_reading + limit.of_range > 0 else None


def limit_between(lower: float | None, upper: float | None, suffix: str) -> Limit | None:
    """The limit that allows the errors between these. Its size is half their distance, or the one that is given."""
    size = abs(lower or upper or 0) if lower is None or upper is None else (upper - lower) / 2
    terms = _term(size, suffix) if 0 < size < math.inf else None
    factors = {"lower_factor": lower and lower / size, "upper_factor": upper and upper / size} if terms else {}
    return Limit(**terms, **factors) if terms else None  # type: ignore[arg-type]


def is_limit_suffix(text: str) -> bool:
    """Whether `text` is a known unit, or a share such as "% FS"."""
    term = _term(1.0, plain_text(text))
    return term is not None and ("absolute" not in term or term["unit"] in known_units())


def _term(value: float, suffix: str) -> dict[str, float | str | None] | None:
    unit = unit_symbol(suffix)
    if share := _SHARE.fullmatch(suffix):
        percent = value * known_units()[share[1].lower()].factor
        if not share[2]:
            return {"share": percent, "share_unit": share[1].lower()}
        if base := share_basis(suffix):
            return {f"of_{base}": percent}
        if unit not in known_units():
            return None
    return {"absolute": value, "unit": unit} if unit or not suffix else None


def _read_ends(text: str, mark: DecimalMark | None) -> tuple[Amount, Amount] | None:
    """Each unit is as it is written, since "% FS" says more than its symbol."""
    written = plain_text(text).removeprefix("от ")
    if len(written) > _LONGEST or not (match := _SPAN.fullmatch(written)):
        return None
    first, second = read_amount(match[1] + match[2], mark), read_amount(match[3] + match[4], mark)
    if not first or not second or first.unit not in (None, second.unit):
        return None
    return first, Amount(second.value, match[4].strip() or None)
