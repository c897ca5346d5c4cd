from datetime import date

import pytest

from metrospan.errors import RefusedFileError
from metrospan.intake.values.date_order import read_dates
from metrospan.intake.values.dates import read_month
from metrospan.intake.values.quantities import comparable_limit, read_interval_days


@pytest.mark.parametrize(
    "text",
    [
        *("2021-03-05", "2021/3/5", "2021.3.5", "20210305", "2021年3月5日", "２０２１－０３－０５", " 2021-03-05 "),
        *("2021-03-05T14:30:00Z", "2021-03-05 14:30", "5-Mar-21", "5 March 2021", "Mar 5, 2021", "44260", "44260.6"),
        *(
            "5 марта 2021 г.",
            "«05» марта 2021 года",
            "05-мар-21",
            "二〇二一年三月五日",
            "21年3月5日",
            "2021年3月5日 14时30分",
        ),
        *("Friday, March 5th, 2021", "2021-Mar-05", "2021-03-05+03:00", "20210305143000", "20210305T1430"),
        *("1614954600", "1614954600000", "/Date(1614954600000)/"),
    ],
)
def test_forms_that_need_no_order(text):
    assert read_dates([text], None) == ({text: date(2021, 3, 5)}, None)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "2021",
        "2021-03",
        "2021年3月",
        "2021-02-30",
        "13/13/2021",
        "5-Foo-21",
        "12",
        "99999",
        "202103055",
        "2021130514",
    ],
)
def test_what_is_not_a_date(text):
    assert read_dates([text], None)[0] == {}


@pytest.mark.parametrize(
    ("texts", "configured", "first"),
    [
        (["05.03.21", "25.03.21 г."], None, date(2021, 3, 5)),
        (["3/5/2021", "3/25/2021 9:00 AM"], None, date(2021, 3, 5)),
        (["03/05/2021"], "dmy", date(2021, 5, 3)),
        (["21-03-05"], "ymd", date(2021, 3, 5)),
        (["21.3.5"], None, date(2021, 3, 5)),
        (["21.03.05"], "ymd", date(2021, 3, 5)),
        (["05/05/2021"], None, date(2021, 5, 5)),
        (["05/03/21", "30/04/22", "02/05/20"], None, date(2021, 3, 5)),
        (["21-03-05", "22-04-30", "20-05-02"], None, date(2021, 3, 5)),
    ],
)
def test_order_comes_from_the_whole_column_or_the_setting(texts, configured, first):
    assert read_dates(texts, configured)[0][texts[0]] == first


@pytest.mark.parametrize(
    ("texts", "configured", "cause"),
    [
        (["03/05/2021", "04/06/2021"], None, "ambiguous.*2021-05-03.*2021-03-05"),
        (["25/03/21"], None, "ambiguous.*2021-03-25.*2025-03-21"),
        (["21.03.15", "22.03.14", "23.03.16"], None, "ambiguous.*2015-03-21.*2021-03-15"),
        ([*(f"01/{month:02}/2021" for month in range(2, 13)), "02/13/2021"], None, "only a few.*02/13/2021"),
        (["25/03/2021", "03/26/2021"], None, "mix orders"),
        (["3/25/2021", "3/26/2021", "3/27/2021", "3/5/2021"], "dmy", 'fit only "mdy"'),
    ],
)
def test_doubt_about_the_order_refuses_the_file_and_names_the_setting(texts, configured, cause):
    with pytest.raises(RefusedFileError, match=cause) as refusal:
        read_dates(texts, configured)
    assert "date_order" in str(refusal.value)


@pytest.mark.parametrize(
    ("header", "texts", "first"),
    [
        ("Дата поверки", ["09.06.2022"], date(2022, 6, 9)),
        ("Cal Date (mm/dd/yyyy)", ["09/06/2022"], date(2022, 9, 6)),
        ("Дата (ДД/ММ/ГГ)", ["09/06/22"], date(2022, 6, 9)),
        ("Cal Date (mm/dd/yyyy)", ["09/06/2022", "25/06/2022"], date(2022, 6, 9)),
    ],
)
def test_a_header_decides_between_the_orders_that_fit(header, texts, first):
    assert read_dates(texts, None, header)[0][texts[0]] == first


def test_a_russian_header_says_nothing_of_slashes():
    with pytest.raises(RefusedFileError, match="ambiguous"):
        read_dates(["09/06/2022"], None, "Дата поверки")


def test_points_do_not_mean_day_first_under_a_chinese_header():
    with pytest.raises(RefusedFileError, match="ambiguous"):
        read_dates([f"{year}.03.0{3 + year % 5}" for year in range(12, 25)], None, "检定日期")


def test_dates_that_a_spreadsheet_has_half_converted_are_refused():
    # Day-first text, opened where the month comes first.
    days = [date(2021, month, day) for month in (1, 2, 3, 4) for day in (5, 11, 25, 28)]
    texts = [f"{day:%Y-%d-%m}" if day.day <= 12 else f"{day:%d/%m/%Y}" for day in days]
    with pytest.raises(RefusedFileError, match="swapped day and month"):
        read_dates(texts, "dmy")
    assert len(read_dates([*texts, "2021-06-20"], None)[0]) == 17


@pytest.mark.parametrize(
    "text", ["2021-03", "2021年3月", "2021.3", "2021.03", "202103", "03/2021", "Mar 2021", "март 2021"]
)
def test_a_month_without_a_day(text):
    assert (read_dates([text], None)[0], read_month(text)) == ({}, "2021-03")


def test_a_month_that_may_have_lost_its_zero_is_not_read():
    assert [read_month(text) for text in ("2021.1", "2021.10", "2021.01")] == [None, "2021-10", "2021-01"]


@pytest.mark.parametrize(
    ("text", "unit", "days"),
    [
        ("12", "months", 365),
        ("12个月", "months", 365),
        ("2 года", "months", 730),
        ("0,5 year", "days", 183),
        ("90.0", "days", 90),
        ("半年", None, 183),
        ("两年", None, 730),
        ("1 раз в 2 года", None, 730),
        ("１２", None, None),
        ("1,095", "days", None),
        ("1,000", "days", None),
        ("0", "days", None),
        ("-3", "months", None),
        ("12 weeks", "months", 84),
        ("12 fortnights", "months", None),
        ("2", "Year(s)", 730),
    ],
)
def test_intervals(text, unit, days):
    assert read_interval_days(text, unit) == days


def test_limits_compare_by_value():
    assert {comparable_limit(text) for text in ("0.5", "± 0,50", "+/-.5", "5E-01", "０.５")} == {"0.5"}
    assert len({comparable_limit(text) for text in ("0.5", "0.5%", "5", "50")}) == 4
