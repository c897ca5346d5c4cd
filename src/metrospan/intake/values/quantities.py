"""Intervals, hours and limits as people write them."""

import re
import unicodedata
from decimal import Decimal

from metrospan.transforms.ladder import DAYS_PER_MONTH, months_to_days

_MONTHS_PER_UNIT = {
    **dict.fromkeys(("d", "day", "days", "天", "日", "дн", "день", "дня", "дней", "сут", "суток"), 1 / DAYS_PER_MONTH),
    **dict.fromkeys(("mo", "mos", "month", "months", "月", "个月", "мес", "месяц", "месяца", "месяцев"), 1.0),
    **dict.fromkeys(("y", "yr", "yrs", "year", "years", "年", "г", "год", "года", "лет"), 12.0),
}
# Three digits after a separator would be thousands in one country and decimals in the next.
_DURATION = re.compile(r"(\d{1,5}(?:[.,](?:\d\d?|0+))?)(\D*?)\.?")
_NUMBER = re.compile(r"\d*[.,]?\d+(?:e[-+]?\d\d?)?")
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
    unit = _MONTHS_PER_UNIT.get(match[2] or default_unit or "") if match else None
    if not match or not unit or re.fullmatch(r"\d{1,2}[.,]000", match[1]):
        return None
    days = months_to_days(float(match[1].replace(",", ".")) * unit)
    return days if 1 <= days <= _LONGEST_DAYS else None


def read_hours(text: str) -> str | None:
    """As a plain number. Hours are not kept to three decimals, so three digits after a separator are thousands."""
    match = re.fullmatch(r"(\d{1,9}|\d{1,3}(?:[.,]\d{3})+)(?:[.,](\d\d?|\d{4,}))?(?:h|hrs?|ч|小时)?", _compact(text))
    return match and f"{re.sub('[.,]', '', match[1])}.{match[2] or 0}"


def comparable_limit(text: str) -> str:
    """A form in which "± 0,50" and "0.5" are equal, so that a new spelling is not taken for a new limit."""
    unsigned = re.sub(r"±|\+/?-", "", _compact(text))
    return _NUMBER.sub(lambda number: f"{Decimal(number[0].replace(',', '.')).normalize():f}", unsigned)


def _compact(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", text).lower().split())
