"""Readings as files have them, and how they join the log."""

import csv
import io

import openpyxl
import pytest
from pytest import approx

from metrospan.config.settings import Settings
from metrospan.errors import RefusedFileError
from metrospan.intake.formats.plain_csv import read_plain
from metrospan.intake.logs.file import read_log
from metrospan.intake.values.limits import Limit, read_limit, read_range
from support import around, day, readings, select
from support.store import analysed

CHINESE = (
    "出厂编号,检定日期,检定点,标准值(MPa),示值(MPa),最大允许误差,测量范围\n"
    "zh,2020年3月1日,1,1.000,1.012,±1.6%FS,(0~2.5)MPa\n"
)
RUSSIAN = (
    "Заводской номер;Дата поверки;Этап;Погрешность, мг;Предел допускаемой погрешности, г\n"
    "ru;25.03.2020;до юстировки;-12,5;±0,05\nru;25.03.2020;после юстировки;0,5;±0,05\n"
)


def shown(serial, reading, reference, limit, **columns):
    return {"serial": serial, "date": day(0), "reading": reading, "reference": reference, "limit": limit, **columns}


REFERENCES = {
    "ice": [[0.02], [-0.01], [0.03]],
    "bath": [[19.7], [20.3], [20.9]],
    "three": [[0.02, 50, 100.9], [-0.01, 51.5, 100], [0.03, 50, 100]],
    "clinical": [[37, 38, 39]] * 3,
}
SHARES = {
    "relative.csv": "serial,date,Эталон (В),Показание (В),Относительная погрешность,Допуск (%)\n"
    "relative,2020-01-01,10,10.08,0.8,1\n",
    "bare.csv": "serial,date,相对误差,允许误差,单位\nbare,2020-01-01,0.8,1%,V\ngrams,2020-01-01,0.4,0.5 g,g\n",
    "bases.csv": "serial,date,reference,reading,相对误差(%),limit,range\n"
    "other-base,2020-01-01,2,,1.2,0.5%FS,0-10\nby-difference,2020-01-01,2,2.024,1.2,0.5%FS,0-10\n",
    "fiducial.csv": "serial,date,Приведенная погрешность,limit\nfiducial,2020-01-01,0.3,0.5% FS\n",
    "points.csv": "serial,date,检定点(℃),示值误差(℃),允许误差(℃)\n"
    "points,2020-01-01,0,-0.2,1\npoints,2020-01-01,50,0.3,1\n",
    "both.csv": "serial,date,reference,reading,error,limit\n"
    "contradicted,2020-01-01,5,5.4,0.004,0.01\nin-per-cent,2020-01-01,1000,1005,0.5,1\nplain,2020-01-01,5,5.1,0.1,1\n",
}
FILES = {
    "limits.csv": [
        shown("absolute", 100.2, 100, "±0.5"),
        shown("of-reading", 100.2, 100, "1%"),
        shown("of-range", 100.2, 100, "0.5% FS", range="-50 to 150"),
        shown("sum", 10.002, 10, "0.05% of reading + 2 mV", unit="V"),
        shown("of-what", 100.2, 100, "1%", range=200),
        shown("no-range", 100.2, 100, "1% FS"),
        shown("uneven", 100.2, 100, "+0.5/-0.2"),
        shown("large", "10000000.000001", "10000000", "0.000002"),
        shown("no-reference", 100.2, "", 1),
        shown("text", "overload", 100, 1),
        shown("unnamed", 10.1, 10, 1),
        shown("unnamed", 50.7, 50, 1),
        shown("humidity", 43, 40, "±5%", unit="%RH"),
        shown("humidity-in-full", 43, 40, "±5%RH", unit="%RH"),
        shown("unit-once", 10.1, 10, 1, unit="V"),
        shown("unit-once", 10.2, 10, 1, date=day(365)),
        shown("kelvin", 20.2, 20, "300 mK", unit="°C"),
        *(
            shown(serial, reference + 0.2 * year, reference, 0.5, model=serial, date=day(365 * year))
            for serial, years in REFERENCES.items()
            for year, references in enumerate(years)
            for reference in references
        ),
    ],
    "units.csv": [
        *readings("scaled", 0, [20, 30], "50", unit="mg"),
        *readings("scaled", 0, [0.04], "0.05", unit="g"),
        *readings("foreign", 0, [20, 30], "50", unit="mg"),
        *readings("foreign", 0, [40], "50", unit="mL"),
        *readings("staged", 0, [0.1], stage="halfway"),
    ],
    "log.csv": [
        {"serial": serial, "model": "M", "date": day(days), "result": "pass"}
        for serial in ("logged", "disputed", "far")
        for days in (0, 365)
    ],
    "part-1.csv": [
        *readings("logged", 363, around(0.2)),
        *readings("disputed", 365, [1.5]),
        *readings("twice", 0, [1, 1]),
        *readings("far", 100, [0.1]),
        *readings("corrected", 0, [0.11, 1.2, 0.13]),
        *readings("added", 0, [0.1, 0.2]),
        *readings("renamed", 0, [0.1], point="10", unit="V"),
        *readings("renamed", 365, [0.2], point="10 V", unit="V"),
    ],
    "part-2.csv": [
        *readings("twice", 0, [1, 1]),
        *readings("corrected", 0, [0.11, 0.12, 0.13]),
        *readings("added", 0, [0.1, 0.3]),
    ],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("input")
    (folder / "inbox").mkdir()
    (folder / "inbox" / "zh.csv").write_bytes(CHINESE.encode("gb18030"))
    (folder / "inbox" / "ru.csv").write_bytes(RUSSIAN.encode("cp1251"))
    for name, text in SHARES.items():
        (folder / "inbox" / name).write_text(text, encoding="utf-8")
    book = openpyxl.Workbook()
    book.active.append(["serial", "date", "Error (%)", "MPE (%)"])
    for serial, (error, form) in {
        "per-cent": (0.012, "0.0%"),
        "appended": (1.2, '0.0"%"'),
        "plain-cell": (1.2, "0.0"),
    }.items():
        book.active.append([serial, day(0), error, 0.5])
        book.active.cell(book.active.max_row, 3).number_format = form
    book.save(folder / "inbox" / "formats.xlsx")
    analysed(folder, FILES)
    return folder


@pytest.mark.parametrize(
    ("serial", "expected"),
    [
        ("absolute", [(0.2, 0.5, "reading")]),
        ("of-reading", [(0.2, 1, "reading")]),
        ("of-range", [(0.2, 1, "reading")]),
        ("sum", [(0.002, 0.007, "reading")]),
        ("of-what", [(0.2, None, "ambiguous_limit")]),
        ("no-range", [(0.2, None, "inapplicable_limit")]),
        ("uneven", [(0.2, 0.35, "reading")]),
        ("large", [(1e-6, 2e-6, "reading")]),
        ("no-reference", [(None, None, "no_reference")]),
        ("text", [(None, None, "unreadable_value")]),
        ("scaled", [(20, 50, "reading"), (30, 50, "reading"), (40, 50, "reading")]),
        ("foreign", [(20, 50, "reading"), (30, 50, "reading"), (None, None, "mixed_units")]),
        ("staged", [(None, None, "unknown_stage")]),
        ("humidity", [(3, None, "ambiguous_limit")]),
        ("humidity-in-full", [(3, 5, "reading")]),
        ("kelvin", [(0.2, 0.3, "reading")]),
        ("relative", [(0.08, 0.1, "reading")]),
        ("bare", [(0.8, 1, "reading")]),
        ("grams", [(0.4, None, "inapplicable_limit")]),
        ("other-base", [(1.2, None, "inapplicable_limit")]),
        ("by-difference", [(0.024, 0.05, "reading")]),
        ("fiducial", [(0.3, 0.5, "reading")]),
        *((serial, [(1.2, 0.5, "reading")]) for serial in ("per-cent", "appended", "plain-cell")),
        ("zh", [(0.012, 0.04, "reading")]),
        ("ru", [(-12.5, 50, "reading"), (0.5, 50, "reading")]),
    ],
)
def test_error_limit_and_rule(folder, serial, expected):
    sql = """select error, case when error is not null then "limit" end, rule from core.readings where serial = ?"""
    found = select(folder, sql + " order by row_id", serial)
    assert [(*(value and float(f"{value:.9g}") for value in row[:2]), row[2]) for row in found] == expected


def test_readings_at_different_references_are_not_repeats(folder):
    sql = "select point, bias from results.margins where serial = 'unnamed' order by point"
    assert select(folder, sql) == [("10", approx(0.1)), ("50", approx(0.7))]


@pytest.mark.parametrize(
    ("serial", "expected"),
    [
        ("ice", {None: 3}),
        ("bath", {None: 3}),
        ("three", {"0": 3, "50": 3, "100": 3}),
        ("clinical", {"37": 3, "38": 3, "39": 3}),
        ("points", {"0": 1, "50": 1}),
        ("unit-once", {None: 2}),
        ("renamed", {"10 V": 2}),
    ],
)
def test_each_point_keeps_its_own_history(folder, serial, expected):
    sql = "select point, count(*) from results.margins where serial = ? group by point"
    assert dict(select(folder, sql, serial)) == expected


def test_a_corrected_set_replaces_the_earlier_one(folder):
    assert select(folder, "select n_readings, bias from results.margins where serial = 'corrected'") == [
        (3, approx(0.12))
    ]


def test_readings_in_doubt_are_listed(folder):
    sql = """select anomalies.rule, serial from core.anomalies inner join core.readings using (row_id)
             where anomalies.rule in ('error_disagrees', 'several_files', 'not_joined') order by all"""
    assert select(folder, sql) == [
        ("error_disagrees", "contradicted"),
        ("not_joined", "far"),
        ("several_files", "added"),
    ]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("serial,date,As Found,As Left,Result\n1,2020-01-01,10.07,10,pass\n", "'As Found' are not judged"),
        ("serial,date,Nominal,As Found\n1,2020-01-01,10,0.07\n", "'As Found' lie about zero, and are read as errors"),
        ("serial,date,error,uncertainty\n1,2020-01-01,0,small\n", "uncertainty count as blank, starting with row 2"),
        ("serial,date,error,单位\n1,2020-01-01,0.1,第一车间\n", "columns not used: 单位"),
        ("serial,date,load,error\n1,2020-01-01,10,0.1\n1,2020-01-01,20,0.2\n", "count as repeats"),
    ],
)
def test_a_layout_that_may_mislead_gets_a_note(text, note):
    assert note in read_log(text.encode(), Settings()).notes[-1]


def test_a_rejected_reading_is_named_by_file_and_row(folder):
    ((file, row, message),) = select(
        folder, """select file, "row", message from core.anomalies where rule = 'mixed_units'"""
    )
    assert (file, row, "mL" in message) == ("units.csv", 7, True)


def test_readings_join_the_visit_of_the_log(folder):
    assert select(folder, "select verified_on from results.margins where serial = 'logged'") == [(day(365),)]
    assert select(folder, "select days, in_tolerance from core.spans where serial = 'logged'") == [(365, True)]


def test_the_log_stands_against_its_readings_but_in_doubt(folder):
    assert select(folder, "select in_tolerance from core.spans where serial = 'disputed'") == [(True,)]
    assert select(folder, "select count(*) from core.anomalies where rule = 'log_disagrees'") == [(1,)]
    assert select(folder, "select count(*) from core.unknown_states where instrument_id like '%disputed%'") == [(1,)]


def test_equal_readings_are_repeats_in_one_file_and_copies_in_two(folder):
    assert select(folder, "select n_readings from results.margins where serial = 'twice'") == [(2,)]


def test_settings_supply_what_the_file_lacks(tmp_path):
    rows = [
        {"serial": "1", "date": day(days), "point": point, "reading": value}
        for point, values in {"a": (500.03, 499.99, 500.06), "b": (100.01,) * 3}.items()
        for days in (0, 365)
        for value in values
    ]
    rules = [
        {"match_point": "a", "reference": "500 g", "judged_by": "mean"},
        {"reference": 100, "limit": "50 mg", "unit": "g"},
    ]
    analysed(tmp_path, {"readings.csv": rows}, {"readings": rules})
    found = select(tmp_path, """select distinct point, bias, "limit" from results.margins order by point""")
    assert found == [("a", approx(0.08 / 3), approx(0.05)), ("b", approx(0.01), approx(0.05))]
    assert select(tmp_path, "select in_tolerance from core.spans") == [(True,)]


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("± 0,065", Limit(0.065)),
        ("-0.3~+0.3 mm", Limit(0.3, "mm")),
        ("≤1.5×10⁻⁹", Limit(1.5e-9)),
        ("±(0.1% of reading + 0.05% of range)", Limit(of_reading=0.1, of_range=0.05)),
        ("5 ppm", Limit(share=approx(5e-4), share_unit="ppm")),
        ("0", None),
        ("class 1.6", None),
        ("-0.1~+0.3", Limit(0.2, lower_factor=-0.5, upper_factor=approx(1.5))),
        ("+0.5/0 % FS", Limit(of_range=0.25, lower_factor=0, upper_factor=2)),
        ("0.5/1.0", None),
        ("0-0.5", None),
    ],
)
def test_limits_as_written(text, limit):
    assert read_limit(text, "," if "," in text else ".") == limit


@pytest.mark.parametrize(("text", "width"), [("0-1.6 MPa", 1.6), ("(-50~150) °C", 200), ("от 0 до 10", 10), ("25", 25)])
def test_ranges_as_written(text, width):
    assert read_range(text).value == approx(width)


def test_a_workbooks_true_numbers_are_read_where_commas_are_decimal():
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in (["serial", "date", "error"], ["A", day(0), 4.107], ["A", day(0), "4,108"]):
        book.active.append(row)
    book.save(content)
    (sheet,) = read_log(content.getvalue(), Settings(decimal_mark=",")).sheets
    assert sheet.readings.rows["error_value"].to_list() == [4.107, 4.108]


def test_a_comma_that_may_group_thousands_is_refused_until_set():
    content = b"serial;date;error\n1;2020-01-01;1,250\n"
    with pytest.raises(RefusedFileError, match=r"1,250.*decimal_mark"):
        read_log(content, Settings())
    for mark, value in ((",", 1.25), (".", 1250)):
        assert read_log(content, Settings(decimal_mark=mark)).sheets[0].readings.rows["error_value"].item() == value


@pytest.mark.parametrize("text", ["a,b\n1,2\n", "a,b\r\n,2\r\n1,", 'a,b\n"1,5","say ""x"""\n', "a,b\n 1, 2\n\n3\n"])
def test_the_fast_reader_agrees_with_the_csv_module(text):
    expected = [[*row, "", ""][:2] for row in csv.reader(io.StringIO(text), skipinitialspace=True)]
    assert [[cell or "" for cell in row] for row in read_plain(text.encode(), ",", 0).rows()] == expected


@pytest.mark.parametrize("text", ["a,b\n1,2,3\n", 'a,b\n"1\n2",3\n', 'a,b\n5" gauge,2\n', "a,b\r1,2\r"])
def test_the_fast_reader_leaves_doubtful_files_alone(text):
    assert read_plain(text.encode(), ",", 0) is None
