"""The order of day, month and year, decided once from all the dates of a table."""

import re
from collections.abc import Iterable
from datetime import date

from metrospan.config.settings import DateOrder
from metrospan.errors import RefusedFileError
from metrospan.intake.values.dates import ORDERS, Readings, day_part, readings_of

# Fewer dates than this against the configured order are taken for slips, and rejected row by row.
_CONTRADICTIONS = 3
# In a real log, six dates in ten have a day above 12.
_DECIDING_SHARE = 0.1
_SCATTER_YEARS = 5
_WIDE_YEARS = 24
# By chance, a column splits as a spreadsheet would split it less than once in 1,000 times.
_SPLIT_DATES = 12
_STATED_ORDERS: dict[DateOrder, str] = {"dmy": "d+m+y{2,4}", "mdy": "m+d+y{2,4}", "ymd": "y{2,4}m+d+|年月日"}


class AmbiguousDatesError(RefusedFileError):
    """More dates might settle it."""


def read_dates(
    texts: Iterable[str], configured: DateOrder | None, header: str = "", likely: DateOrder | None = None
) -> tuple[dict[str, date], DateOrder | None]:
    """The readable ones among `texts`, and the order applied if any of them needed one.

    What the `header` says, and else `likely`, decide only between orders that fit all the dates.
    """
    days = {text: day_part(text) for text in texts}
    readings = {day: readings_of(day) for day in sorted(set(days.values()))}
    undecided = {day: found for day, found in readings.items() if len(set(found.values())) > 1}
    order = None
    if undecided:
        _refuse_half_converted(readings, undecided)
        order = _choose_order(undecided, configured, _order_of_header(header, undecided) or likely, header)
    return {text: read for text, day in days.items() if (read := readings[day][order or "dmy"])}, order


def _order_of_header(header: str, days: Iterable[str]) -> DateOrder | None:
    plain = re.sub(r"[-./]", "", header.lower())
    for order, pattern in _STATED_ORDERS.items():
        if re.search(rf"(?<!\w)(?:{pattern})(?!\w)", plain.translate(str.maketrans("дмг", "dmy"))):
            return order
    # Russian documents, and those of the Arshin registry, have no other dotted form.
    return "dmy" if re.search("дата|mi_number", plain) and all("." in day for day in days) else None


def _choose_order(
    readings: dict[str, Readings], configured: DateOrder | None, likely: DateOrder | None, header: str
) -> DateOrder:
    unread = {order: [day for day, found in readings.items() if not found[order]] for order in ORDERS}
    fitting = [order for order in ORDERS if not unread[order]]
    # Against a Russian header or one with a format, month-first was set for another source.
    if configured and not (configured == "mdy" and likely in fitting):
        if fitting and len(unread[configured]) >= _CONTRADICTIONS:
            raise RefusedFileError(
                f'the settings say date_order = "{configured}", but dates such as {unread[configured][0]!r} '
                f'fit only "{fitting[0]}"',
                choices=_choices(fitting, readings, unread[configured][0]),
            )
        return configured
    if likely in fitting:
        return likely
    if not fitting:
        raise RefusedFileError(
            f"the dates mix orders: {unread['dmy'][0]!r} is not day-first and {unread['mdy'][0]!r} is not "
            'month-first. Correct them, or set date_order = "dmy", "mdy" or "ymd" to reject those that do not fit',
            choices={f'date_order = "{order}"': f"dates rejected: {len(unread[order]):,}" for order in ORDERS},
        )
    if {"dmy", "ymd"} <= set(fitting) and (scattered := _scattering_order(readings, header)):
        fitting.remove(scattered)
    for rival in ("dmy", "mdy"):
        if 0 < len(unread[rival]) < _DECIDING_SHARE * len(readings):
            raise AmbiguousDatesError(
                f"the dates are ambiguous: only a few, such as {unread[rival][0]!r}, speak against "
                f'date_order = "{rival}", and they may be slips. Set date_order in the settings',
                choices=_choices([*fitting, rival], readings, next(day for day in readings if readings[day][rival])),
            )
    for day, found in readings.items():
        if len({found[order] for order in fitting}) > 1:
            meanings = " or ".join(f'{found[order]} (date_order = "{order}")' for order in fitting)
            raise AmbiguousDatesError(
                f"the dates are ambiguous: {day!r} could be {meanings}. Set one in the settings",
                choices=_choices(fitting, readings, day),
            )
    return fitting[0]


def _choices(orders: list[DateOrder], readings: dict[str, Readings], day: str) -> dict[str, str]:
    return {f'date_order = "{order}"': f"{day} is {readings[day][order]}" for order in orders}


def _scattering_order(readings: dict[str, Readings], header: str) -> DateOrder | None:
    """05.03.21 gives itself away when its days, read as years, scatter widely."""
    day_first, year_first = (
        max(years) - min(years)
        for order in ORDERS[::2]
        if (years := [read.year for found in readings.values() if (read := found[order])])
    )
    # With points, day first is the usual form, but not in China.
    if (
        all("." in day for day in readings)
        and not re.search("[\u4e00-\u9fff]", header)
        and year_first > day_first + _SCATTER_YEARS
    ):
        return "ymd"
    if max(day_first, year_first) >= max(_WIDE_YEARS, 2 * min(day_first, year_first)):
        return "ymd" if year_first > day_first else "dmy"
    return None


def _refuse_half_converted(readings: dict[str, Readings], undecided: dict[str, Readings]) -> None:
    """A spreadsheet with the other order turns 05/03 into 3 May, and leaves 25/03 as text."""
    converted = [read for day, found in readings.items() if day not in undecided and (read := found["dmy"])]
    swappable = [read for read in converted if read.day != read.month]
    if (
        min(len(swappable), len(undecided)) >= _CONTRADICTIONS
        and len(converted) + len(undecided) >= _SPLIT_DATES
        and all(read.day <= 12 for read in converted)
        and not any(found["dmy"] and found["mdy"] for found in undecided.values())
    ):
        raise RefusedFileError(
            f"a spreadsheet seems to have swapped day and month: dates with a day above 12, such as "
            f"{next(iter(undecided))!r}, are still text, and all the others, such as {swappable[0]}, were converted. "
            "Load the export as it was before it was opened"
        )
