"""Dates as people write them."""

import re
import unicodedata
from datetime import date, timedelta
from typing import get_args

from metrospan.config.settings import DateOrder

ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
SERIAL_ZERO = date(1899, 12, 30)
_MONTHS = (
    "january february march april may june july august september october november december",
    "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
    "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
)
_TIME = re.compile(
    r"[t\s,日]+(?:[上下]午\s*)?\d{1,2}[:时]\d\d.*$|(?<=\d{8})t\d{4,6}z?$|(?<=\d-\d\d-\d\d)(?:z|[-+]\d\d:\d\d)$"
    r"|\s*(?:г\.?|года)$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? | ?\(?(?:星期|周)[一二三四五六日天]\)?$")
_YEAR_FIRST = re.compile(
    r"(\d{4})\s*[-/.年]\s*(\d\d?)\s*[-/.月]\s*(\d\d?)\s*[日号.]?|(\d\d)年(\d\d?)月(\d\d?)[日号]?"
    r"|(\d{4})(\d\d)(\d\d)(?:[.,]0+)?|((?:19|20)\d\d)(\d\d)(\d\d)[0-2]\d(?:[0-5]\d){0,2}"
)
_NAME = "([a-zа-я]{3,9})"
_DAY_NAME_YEAR = re.compile(rf"«?(\d\d?)(?:st|nd|rd|th|»)?[-\s/.]*{_NAME}[-\s/.,]*(\d{{4}}|\d\d)")
_NAME_DAY_YEAR = re.compile(rf"{_NAME}[-\s/.]*(\d\d?)(?:st|nd|rd|th)?[-\s/.,]+(\d{{4}}|\d\d)")
_YEAR_NAME_DAY = re.compile(rf"(\d{{4}})[-\s/.]{_NAME}[-\s/.](\d\d?)")
_NUMBERS = re.compile(r"(\d\d?) ?([-/.]) ?(\d\d?) ?\2 ?(\d{4}|\d\d?)\.?")
_SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?")
_SERIAL_RANGE = range(18_264, 73_051)  # 1950 to 2099
# Seconds since 1970 from the year 2001 on, or milliseconds. A shorter number is more likely a slip for 20210305.
_UNIX = re.compile(r"([12]\d{9})(?:\.\d+)?|/date\((\d{9,10})\d{3}[-+\d]*\)/|([6-9]\d{8}|[12]\d{9})\d{3}(?:\.0)?")
# 2021.1 is also what a spreadsheet makes of 2021.10.
_YEAR_MONTH = re.compile(r"(?P<year>(?:19|20)\d\d)(?:[-/年](?=\d)|\.(?!1$)|(?=\d\d))(?P<month>\d\d?)月?份?")
_MONTH_YEAR = re.compile(r"(?P<month>\d\d?|[a-zа-я]{3,9})[-/., ]+(?P<year>(?:19|20)\d\d)")
_CHINESE_DIGITS = str.maketrans("〇○零一二三四五六七八九", "000123456789")

Readings = dict[DateOrder, date | None]


def day_part(text: str) -> str:
    """Half-width and in lower case, without the time."""
    plain = unicodedata.normalize("NFKC", text[:100]).strip().lower().removeprefix("=").strip("'\"\u200e\u200f\ufeff")
    plain = _WEEKDAY.sub("", _TIME.sub("", plain))
    if "年" in plain:
        tens = re.sub(r"(\d?)十(\d?)", lambda n: (n[1] or "1") + (n[2] or "0"), plain.translate(_CHINESE_DIGITS))
        return tens.replace(" ", "")
    return plain


def readings_of(day: str) -> Readings:
    """What a `day_part` means in each order of day, month and year."""
    if match := _NUMBERS.fullmatch(day):
        first, _, middle, last = match.groups()
        return {
            "dmy": _date(last, middle, first) if len(last) > 1 else None,
            "mdy": _date(last, first, middle) if len(last) > 1 else None,
            "ymd": _date(first, middle, last) if len(first) == 2 >= len(last) else None,
        }
    return dict.fromkeys(ORDERS, _plain_date(day))


def is_date(text: str) -> bool:
    return any(readings_of(day_part(text)).values())


def read_month(text: str) -> str | None:
    """As 2021-03, for a month without a day."""
    match = _YEAR_MONTH.fullmatch(day := day_part(text)) or _MONTH_YEAR.fullmatch(day)
    first = match and _date(match["year"], match["month"], "1")
    return first.isoformat()[:7] if first else None


def _plain_date(text: str) -> date | None:
    if (match := _YEAR_FIRST.fullmatch(text)) and (found := _date(*filter(None, match.groups()))):
        return found
    if match := _DAY_NAME_YEAR.fullmatch(text):
        return _date(match[3], match[2], match[1])
    if match := _NAME_DAY_YEAR.fullmatch(text):
        return _date(match[3], match[1], match[2])
    if match := _YEAR_NAME_DAY.fullmatch(text):
        return _date(*match.groups())
    if (match := _SERIAL.fullmatch(text)) and int(match[1]) in _SERIAL_RANGE:
        return SERIAL_ZERO + timedelta(days=int(match[1]))
    if (match := _UNIX.fullmatch(text)) and not re.match("(?:19|20)[0-29]", text):
        return date(1970, 1, 1) + timedelta(seconds=int(next(filter(None, match.groups()))))
    return None


def _date(year: str, month: str, day: str) -> date | None:
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    named = (at for names in _MONTHS for at, name in enumerate(names.split(), 1) if name.startswith(month))
    try:
        return date(century + int(year), int(month) if month.isdecimal() else next(named, 0), int(day))
    except ValueError:
        return None
