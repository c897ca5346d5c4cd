"""Dates as people write them. The order of day and month is decided once for a whole sheet."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, timedelta
from typing import get_args

from metrospan.config.settings import DateOrder
from metrospan.errors import RefusedFileError

_ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_TIME = re.compile(r"[t\s,]+(?:[上下]午\s*)?\d{1,2}:\d\d.*$|\s*г\.?$")
_YEAR_FIRST = re.compile(r"(\d{4})\s*[-/.年]\s*(\d\d?)\s*[-/.月]\s*(\d\d?)\s*[日号.]?|(\d{4})(\d\d)(\d\d)(?:\.0+)?")
_DAY_NAME_YEAR = re.compile(r"(\d\d?)[-\s/.]*([a-z]{3,9})[-\s/.,]*(\d{4}|\d\d)")
_NAME_DAY_YEAR = re.compile(r"([a-z]{3,9})[-\s/.]*(\d\d?)[-\s/.,]+(\d{4}|\d\d)")
_NUMBERS = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?")
_SERIAL_ZERO = date(1899, 12, 30)
_SERIAL_RANGE = range(18_264, 73_051)  # 1950 to 2099
# Fewer dates than this against the configured order are taken for slips, and rejected row by row.
_CONTRADICTIONS = 3
# In a real log, six dates in ten have a day above 12.
_DECIDING_SHARE = 0.1
_SCATTER_YEARS = 5

Readings = dict[DateOrder, date | None]


def read_dates(texts: Iterable[str], configured: DateOrder | None) -> tuple[dict[str, date], DateOrder | None]:
    """The readable ones among `texts`, and the order applied if any of them needed one."""
    by_day: dict[str, Readings] = {}
    readings = {}
    for text in texts:
        day = _TIME.sub("", unicodedata.normalize("NFKC", text).strip().lower().lstrip("'"))
        if day not in by_day:
            by_day[day] = _readings(day)
        readings[text] = by_day[day]
    open_readings = {day: found for day, found in sorted(by_day.items()) if len(set(found.values())) > 1}
    order = _choose_order(open_readings, configured) if open_readings else None
    return {text: read for text, found in readings.items() if (read := found[order or "dmy"])}, order


def _choose_order(readings: dict[str, Readings], configured: DateOrder | None) -> DateOrder:
    unread = {order: [day for day, found in readings.items() if not found[order]] for order in _ORDERS}
    fitting = [order for order in _ORDERS if not unread[order]]
    if configured:
        if fitting and len(unread[configured]) >= _CONTRADICTIONS:
            raise RefusedFileError(
                f'the settings say date_order = "{configured}", but dates such as {unread[configured][0]!r} '
                f'fit only "{fitting[0]}"'
            )
        return configured
    if not fitting:
        raise RefusedFileError(
            f"the dates mix orders: {unread['dmy'][0]!r} is not day-first and {unread['mdy'][0]!r} is not "
            'month-first. Correct them, or set date_order = "dmy", "mdy" or "ymd" to reject those that do not fit'
        )
    if {"dmy", "ymd"} <= set(fitting) and _is_dotted_day_first(readings):
        fitting.remove("ymd")
    for rival in ("dmy", "mdy"):
        if 0 < len(unread[rival]) < _DECIDING_SHARE * len(readings):
            raise RefusedFileError(
                f"the dates are ambiguous: only a few, such as {unread[rival][0]!r}, speak against "
                f'date_order = "{rival}", and they may be slips. Set date_order in the settings'
            )
    for day, found in readings.items():
        if len({found[order] for order in fitting}) > 1:
            choices = " or ".join(f'{found[order]} (date_order = "{order}")' for order in fitting)
            raise RefusedFileError(f"the dates are ambiguous: {day!r} could be {choices}. Set one in the settings")
    return fitting[0]


def _is_dotted_day_first(readings: dict[str, Readings]) -> bool:
    """05.03.21 is the usual Russian form. It gives itself away when its days, read as years, scatter widely."""

    def year_range(order: DateOrder) -> int:
        years = [read.year for found in readings.values() if (read := found[order])]
        return max(years) - min(years)

    return all("." in day for day in readings) and year_range("ymd") > year_range("dmy") + _SCATTER_YEARS


def _readings(text: str) -> Readings:
    if match := _NUMBERS.fullmatch(text):
        first, _, middle, last = match.groups()
        may_lead = len(first) == len(last) == 2
        return {
            "dmy": _date(last, middle, first),
            "mdy": _date(last, first, middle),
            "ymd": _date(first, middle, last) if may_lead else None,
        }
    return dict.fromkeys(_ORDERS, _plain_date(text))


def _plain_date(text: str) -> date | None:
    if match := _YEAR_FIRST.fullmatch(text):
        return _date(*filter(None, match.groups()))
    if match := _DAY_NAME_YEAR.fullmatch(text):
        return _date(match[3], _month_number(match[2]), match[1])
    if match := _NAME_DAY_YEAR.fullmatch(text):
        return _date(match[3], _month_number(match[1]), match[2])
    if (match := _SERIAL.fullmatch(text)) and int(match[1]) in _SERIAL_RANGE:
        return _SERIAL_ZERO + timedelta(days=int(match[1]))
    return None


def _month_number(name: str) -> str:
    return next((str(number) for number, month in enumerate(_MONTHS, 1) if month.startswith(name)), "0")


def _date(year: str, month: str, day: str) -> date | None:
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return date(century + int(year), int(month), int(day))
    except ValueError:
        return None
