"""Intervals, hours, costs and limits as people write them."""

import math
import re
import unicodedata
from decimal import Decimal

from metrospan.intake.values.units import known_units
from metrospan.transforms.ladder import DAYS_PER_MONTH, months_to_days

_MONTHS_PER_UNIT = {
    **dict.fromkeys(("d", "day", "days", "天", "日", "дн", "день", "дня", "дней", "сут", "суток"), 1 / DAYS_PER_MONTH),
    **dict.fromkeys(("дни", "сутки"), 1 / DAYS_PER_MONTH),
    **dict.fromkeys(("w", "wk", "wks", "week", "weeks", "周", "星期"), 7 / DAYS_PER_MONTH),
    **dict.fromkeys(("нед", "неделя", "недели", "недель"), 7 / DAYS_PER_MONTH),
    **dict.fromkeys(("m", "mo", "mos", "mon", "mth", "mths", "month", "months", "月", "个月"), 1.0),
    **dict.fromkeys(("мес", "месяц", "месяца", "месяцы", "месяцев"), 1.0),
    **dict.fromkeys(("y", "yr", "yrs", "year", "years", "年", "г", "год", "года", "годы", "лет"), 12.0),
}
# Three digits after a separator would be thousands in one country and decimals in the next.
_DURATION = re.compile(r"(\d{1,5}(?:[.,](?:\d\d?|0+))?)(\D*?)\.?")
_NUMBER = re.compile(r"\d*[.,]?\d+(?:[eE][-+]?\d\d?)?")
_CURRENCY = re.compile(r"us\$|[$€£¥₽元]|usd|eur|gbp|cny|rmb|rub|руб\w*\.?|р\.?$")
_WORDS = {
    **dict.fromkeys(("annual", "annually", "yearly", "每年", "ежегодно", "год"), "1y"),
    **dict.fromkeys(("semiannual", "semi-annual", "半年", "полгода"), "6mo"),
    **dict.fromkeys(("quarterly", "季度", "квартал"), "3mo"),
}
_CHINESE_NUMBERS = {**{word: str(n) for n, word in enumerate("一二三四五六七八九十", 1)}, "两": "2", "十二": "12"}
_LONGEST_DAYS = 36_525


def read_interval_days(text: str, default_unit: str | None) -> int | None:
    """Whole days. A unit written in the cell wins over the column's."""
    written = re.sub(r"^(?:1?разв|every)", "", _compact(text))
    written = re.sub("^[一二两三四五六七八九十]+", lambda word: _CHINESE_NUMBERS.get(word[0], "?"), written)
    match = _DURATION.fullmatch(_WORDS.get(written, written))
    unit_name = _compact(match[2] or default_unit or "") if match else ""
    unit = _MONTHS_PER_UNIT.get(unit_name.removesuffix("(s)").rstrip("."))
    if not match or not unit or re.fullmatch(r"\d{1,2}[.,]000", match[1]):
        return None
    days = months_to_days(float(match[1].replace(",", ".")) * unit)
    return days if 1 <= days <= _LONGEST_DAYS else None


def read_hours(text: str) -> str | None:
    """As a plain number. Hours are not kept to three decimals, so three digits after a separator are thousands."""
    match = re.fullmatch(r"(\d{1,9}|\d{1,3}(?:[.,]\d{3})+)(?:[.,](\d\d?|\d{4,}))?(?:h|hrs?|ч|小时)?", _compact(text))
    return match and f"{re.sub('[.,]', '', match[1])}.{match[2] or 0}"


def read_cost(text: str) -> str | None:
    """As a plain number, without its currency. 1,250 has thousands, but 1.250 could have either, and is not read."""
    amount = _CURRENCY.sub("", _compact(text))
    match = re.fullmatch(
        r"(\d{1,12}|[1-9]\d{0,2}(?:[,']\d{3})+|[1-9]\d{0,2}(?:\.\d{3})+(?=,))(?:[.,](\d\d?|\d{4,}))?", amount
    )
    return match and f"{re.sub(r'[^0-9]', '', match[1])}.{match[2] or 0}"


def comparable_limit(text: str) -> str:
    """A limit as its size, a space, and what it is a size of. "± 0,50 g" and "500 mg" come out the same.

    Two limits that agree after the space can be compared by their sizes. One that starts with no number has size 1.
    """
    unsigned = re.sub(r"±|\+/?-|^≤|^<=?", "", "".join(unicodedata.normalize("NFKC", text).split()))
    plain = _NUMBER.sub(lambda number: f"{Decimal(number[0].replace(',', '.')).normalize():f}", unsigned)
    size, rest = (match[0], plain[match.end() :]) if (match := _NUMBER.match(plain)) else ("0", plain)
    if not 0 < float(size) < math.inf:
        return f"1 {plain.lower()}"
    if unit := known_units().get(rest):
        return f"{float(size) * unit.factor:.12g} {unit.quantity}"
    return f"{size} {rest.lower()}".strip()


def _compact(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", text).lower().split())
