"""File formats: how their cells are read, and how damaged or oversized files are refused."""

import json
import struct
from datetime import date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from metrospan.config.settings import Settings
from metrospan.errors import RefusedFileError
from metrospan.intake.formats.detection import file_content, read_grids
from metrospan.intake.logs.file import read_log
from metrospan.intake.values.vocabulary import Vocabulary
from support import select
from support.intake import (
    GOOD_FILES,
    LOG,
    WORKBOOKS,
    Shown,
    as_csv,
    as_json,
    as_parquet,
    as_records,
    ods_of,
    understood,
    unzipped,
    zipped,
)
from support.other_formats import OTHER_FILES, as_xlsb, as_xml_spreadsheet
from support.store import cleaned

ALL_WORKBOOKS = WORKBOOKS | {"xlsb": as_xlsb, "XML spreadsheet": as_xml_spreadsheet}
MEANING = [(serial, str(day), result) for serial, day, result in LOG[1:]]


def cells(content, **settings):
    return [row for grid in read_grids(content, Vocabulary(Settings(**settings))) for row in grid.cells.rows()]


@pytest.mark.parametrize("kind", ALL_WORKBOOKS)
def test_a_cell_is_read_as_it_is_shown(kind):
    row = [
        Shown(0.012, "0.0%", "1.2%"),
        Shown(45, "00000", "00045"),
        Shown(date(2021, 3, 1), 'yyyy"年"m"月"', "2021年3月"),
        Shown(date(2021, 3, 5), "mmm-yy", "Mar-21"),
        Shown(0.1234, "0.0", "0.1"),
        Shown(1234567890123456789, "0", "1234567890123460000"),
        True,
        Shown(12, '"SN"0000', "SN0012"),
        Shown(13, r"00\-000", "00-013"),
        Shown(6, '0"个月"', "6个月"),
        Shown(-0.125, '0.0" mm"', "-0.1 mm"),
        Shown(1234, '"$"#,##0.00_);[Red]("$"#,##0.00)', "$1,234.00"),
        Shown(2000, "0.00E+00", "2.00E+03"),
        Shown(-0.009, "+0.0%;-0.0%", "-0.9%"),
        Shown(-0.009, "0.00%_);(0.00%);0", "(0.90%)"),
        Shown(1002, '0.000," kg"', "1.002 kg"),
    ]
    (read,) = cells(ALL_WORKBOOKS[kind]({"S": [[None, *row]]}))
    assert [text.lower() for text in read[1:]] == [
        *("1.2%", "00045", "2021-03", "2021-03-05", "0.1234", "1.23456789012346e+18", "true"),
        *("sn0012", "00-013", "6个月", "-0.125 mm", "1234", "2000", "-0.9%", "-0.9%", "1002"),
    ]


@pytest.mark.parametrize("kind", ALL_WORKBOOKS)
def test_a_cell_merged_downwards_fills_its_rows(kind):
    content = ALL_WORKBOOKS[kind]({"S": [["a", "b"], [None, "c"], [None, "d"]]}, merges=[(0, 0, 1, 0)])
    assert cells(content) == [("a", "b"), ("a", "c"), ("", "d")]


def test_the_repeats_spaces_and_comments_of_an_ods_sheet():
    cell = (
        '<table:table-cell table:number-columns-repeated="2"><office:annotation><text:p>x</text:p></office:annotation>'
        "<text:p>a<text:s/><text:span>b</text:span>c</text:p></table:table-cell>"
    )
    rows = f'<table:table-row/><table:table-row table:number-rows-repeated="2">{cell}</table:table-row>'
    assert cells(ods_of(f'<table:table table:name="S">{rows}</table:table>')) == [("", ""), *[("a bc", "a bc")] * 2]


def test_an_ods_percentage_may_be_typed_as_a_plain_number():
    cell = '<table:table-cell office:value-type="float" office:value="{}"><text:p>0.90%</text:p></table:table-cell>'
    row = f"<table:table-row>{cell.format(0.009)}{cell.format(0.9)}</table:table-row>"
    assert cells(ods_of(f"<table:table>{row}</table:table>")) == [("0.9%", "0.9%")]


def test_the_types_of_parquet(tmp_path):
    pl.DataFrame(
        {
            "whole": [12345678901234567],
            "float": [123.0],
            "rounded": [1.23e15],
            "decimal": [Decimal("0.50")],
            "nan": [float("nan")],
            "when": [datetime(2021, 3, 5, 1, tzinfo=ZoneInfo("Asia/Shanghai"))],
            "bytes": ["型号".encode()],
            "device": [{"serial": "007"}],
        }
    ).write_parquet(tmp_path / "file")
    assert cells((tmp_path / "file").read_bytes()) == [
        ("whole", "float", "rounded", "decimal", "nan", "when", "bytes", "serial"),
        ("12345678901234567", "123", "1.23000000000000E+15", "0.50", None, "2021-03-05", "型号", "007"),
    ]


RECORDS = as_records(LOG)
COLUMNS = {name: [record[name] for record in RECORDS] for name in LOG[0]}
JSON_SHAPES = {
    "pages, the last empty": b"\n".join(
        as_json({"result": {"items": part}}) for part in (RECORDS[:5], RECORDS[5:], [])
    ),
    "an array of pages": as_json([{"docs": RECORDS[:5], "n": 5}, {"docs": RECORDS[5:], "n": 7}]),
    "nested, with a list": as_json(
        [
            {"device": {"serial": serial}, "date": day, "result": result, "files": [{}]}
            for serial, day, result in LOG[1:]
        ]
    ),
    "keys in any order": as_json([dict(sorted(record.items(), reverse=at % 2)) for at, record in enumerate(RECORDS)]),
    "visits within instruments": as_json(
        [{"serial": serial, "visits": [{"date": day, "result": result}]} for serial, day, result in LOG[1:]]
    ),
    "rows": as_json(LOG),
    "columns": as_json(COLUMNS),
    "indexed columns": as_json({name: dict(enumerate(values)) for name, values in COLUMNS.items()}),
    "split": as_json({"columns": LOG[0], "index": list(range(12)), "data": LOG[1:]}),
    "a header, then the data": as_json({"Header": [{"status": "Success", "date": "2026-01-02"}], "Data": RECORDS}),
    "a header, then a list": as_json([{"page": 1, "total": 12}, RECORDS]),
    "a header, then lines": b"\n".join(map(as_json, [{"query": "all", "date_from": "2020"}, *RECORDS])),
    "a header for each instrument": as_json(
        [{"header": {"serial": serial}, "visits": [{"date": day, "result": result}]} for serial, day, result in LOG[1:]]
    ),
    "a page of instruments": as_json(
        {"items": [{"serial": sn, "visits": [{"date": day, "result": result}]} for sn, day, result in LOG[1:]]}
    ),
    "UTF-16": json.dumps(RECORDS, default=str).encode("utf-16"),
}


@pytest.mark.parametrize("shape", JSON_SHAPES)
def test_shapes_of_json(shape):
    assert understood(JSON_SHAPES[shape]) == MEANING


def test_records_are_numbered_from_one_and_keep_their_digits():
    content = b'{"serial": 12345678901234567890, "date": 20210305, "result": true}'
    assert understood(content, ["row", "serial", "result"]) == [(1, "12345678901234567890", "pass")]
    assert understood(as_parquet(LOG), ["row"])[0] == (1,)


@pytest.mark.parametrize(
    ("encoding", "texts"),
    [
        ("cp1252", ["Pará", "São Paulo", "Müller"]),
        ("cp1252", ["±0.5 °C"]),
        ("cp1251", ["Манометр", "Весы ВТ-60"]),
        ("cp1251", ["ТМВ-510"]),
        ("gb18030", ["压力表", "电子天平"]),
    ],
)
def test_a_code_page_is_told_from_the_shapes_of_words(encoding, texts):
    rows = [["serial", "date", "result", "model"], *([1, "2021-03-05", "pass", text] for text in texts)]
    assert understood(as_csv(rows, encoding=encoding), ["model"]) == [(text,) for text in texts]


def test_a_code_page_is_not_guessed_but_can_be_set():
    content = "serial,date,result,model\n1,2021-03-25,pass,МП-100\n".encode("cp1251")
    with pytest.raises(RefusedFileError, match=r"ambiguous: line 2 .* '滔-100' in gb18030.* 'МП-100' in cp1251"):
        understood(content)
    assert understood(content, ["model"], encoding="cp1251") == [("МП-100",)]


def test_a_setting_for_one_source_does_not_spoil_another(tmp_path, problems):
    (tmp_path / "inbox").mkdir()
    rows = [
        ["serial", "date", "result", "model"],
        *([1, day, "pass", "压力表"] for day in ("05/03/2021", "25/03/2022")),
    ]
    (tmp_path / "inbox/a.csv").write_bytes(as_csv(rows, encoding="gb18030"))
    cleaned(tmp_path)
    (tmp_path / "inbox/b.csv").write_bytes("出厂编号,日期,结论\n2,3/5/2021,合格\n".encode("gb18030"))
    (tmp_path / "inbox/c.csv").write_bytes("Заводской №;Дата;Результат\n3;05.03.2021;Да\n".encode("cp1251"))
    cleaned(tmp_path, settings={"date_order": "mdy", "encoding": "cp1251"}, progress=problems)
    firsts = select(tmp_path, "select model, verified_on from core.verifications where row = 2 order by file")
    assert firsts == [("压力表", date(2021, 3, 5)), (None, date(2021, 3, 5)), (None, date(2021, 3, 5))]
    assert any('a.csv: it keeps date_order = "dmy"' in note for note in problems.notes)


def protected_xlsx():
    """Such a workbook is a compound file, whose stream has this name."""
    content, old, new = GOOD_FILES["xls"], "Workbook\0".encode("utf-16-le"), "EncryptedPackage\0".encode("utf-16-le")
    at = content.index(old)
    return content[:at] + new.ljust(64, b"\0") + struct.pack("<H", len(new)) + content[at + 66 :]


def protected_xls():
    """The record after the first becomes FILEPASS."""
    content = GOOD_FILES["xls"]
    assert content[532:536] == b"\xe1\x00\x02\x00"
    return content[:532] + b"\x2f\x00" + content[534:]


def with_flipped_byte(content, after):
    at = content.index(after) + len(after) + 30
    return content[:at] + bytes([content[at] ^ 0x10]) + content[at + 1 :]


CSV = GOOD_FILES["csv"]
DAMAGED = {
    **{
        f"half.{kind}": (content[: len(content) // 2], "cut short")
        for kind, content in (GOOD_FILES | OTHER_FILES).items()
        if kind != "xls"
    },
    "half.xls": (GOOD_FILES["xls"][:2000], "cut short"),
    "in the serial.csv": (CSV[: CSV.rindex(b"0,")], "cut short: its last row, 13, breaks off"),
    "in the result.csv": (CSV[:-4], "cut short"),
    "in the date.csv": (as_csv([row[::-1][::2] + row[1:2] for row in LOG])[:-3], "cut short"),
    "never filled.csv": (CSV + bytes(4096), "zero bytes"),
    "flipped.xlsx": (with_flipped_byte(GOOD_FILES["xlsx"], b"sheet2.xml"), "damaged"),
    "flipped.ods": (with_flipped_byte(GOOD_FILES["ods"], b"content.xml"), "damaged"),
    "key twice.json": (b'{"serial": 1, "date": 44260, "result": "pass", "result": "fail"}', "'result' twice"),
    "protected.xlsx": (protected_xlsx(), "protected by a password"),
    "protected.xls": (protected_xls(), "protected by a password"),
    "protected.ods": (zipped({"META-INF/manifest.xml": "<manifest:encryption-data/>", "content.xml": "x"}), "password"),
    "page.xls": (b"<html><frameset><frame src='log.files/sheet001.htm'></frameset></html>", "without a table"),
    "archive.xls": (b"MIME-Version: 1.0\r\nContent-Type: multipart/related", "web archive"),
    "entities.xml": (b'<!DOCTYPE log [<!ENTITY word "pass">]><log><result>&word;</result></log>', "XML entities"),
    "logs.zip": (zipped({"log.csv": CSV}), "unpacked first"),
}


def test_damaged_files_are_refused_by_name_and_the_others_go_through(tmp_path, problems):
    (tmp_path / "inbox").mkdir()
    for name, content in {**{name: content for name, (content, _) in DAMAGED.items()}, "whole.csv": CSV}.items():
        (tmp_path / "inbox" / name).write_bytes(content)
    cleaned(tmp_path, progress=problems)
    said = dict(line.removeprefix(f"Refused {tmp_path}/inbox/").split(": ", 1) for line in problems.lines)
    assert {name: said.get(name) for name, (_, cause) in DAMAGED.items() if cause not in said.get(name, "")} == {}
    assert select(tmp_path, "select file, count(*) from core.verifications group by file") == [("whole.csv", 12)]


@pytest.mark.parametrize(
    "ending", [b"", b"\r\nExported on Friday", b"\r\nTotal,12", b"\r\nThat is all,12 records", b"\x1a"]
)
def test_a_missing_line_end_alone_is_no_damage(ending):
    assert understood(CSV.rstrip() + ending)[:12] == MEANING


def with_sheet(change):
    members = unzipped(GOOD_FILES["xlsx"])
    name = "xl/worksheets/sheet2.xml"
    return zipped(members | {name: members[name].replace(b"</sheetData>", change + b"</sheetData>")})


def ods_row(rows, columns):
    cell = f'<table:table-cell table:number-columns-repeated="{columns}"><text:p>x</text:p></table:table-cell>'
    return ods_of(
        f'<table:table><table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row></table:table>'
    )


PAST_LIMITS = {
    "wide text": (lambda: CSV + b"x," * 2001, "row 14 is past the limit of 2,000 columns"),
    "wide XLSX": (lambda: with_sheet(b'<row r="14"><c r="XFD14"><v>1</v></c></row>'), "2,000 columns"),
    "wide ODS": (lambda: ods_row(1, 2001), "2,000 columns"),
    "wide JSON": (lambda: as_json([{f"k{n}": 1} for n in range(2001)]), "2,000 columns"),
    "wide Parquet": (lambda: as_parquet([list(map(str, range(2001))), [1] * 2001]), "2,000 columns"),
    "a stray cell": (lambda: with_sheet(b'<row r="1048576"><c r="ZZ1048576"><v>1</v></c></row>'), "60,000,000 cells"),
    "repeated rows": (lambda: ods_row(10**9, 100), "60,000,000 cells"),
    "long cell": (lambda: CSV + b"x" * 100_001, "row 14 is past the limit of 100,000 characters"),
    "longer cell": (lambda: CSV + b"x" * 200_000, "line 14 is past the limit of 100,000 characters"),
    "long XLSX cell": (lambda: with_sheet(b"x" * 3_000_000), "100,000 characters"),
    "long line": (lambda: CSV + b"x," * 1_100_000, "a line of it is past the limit of 2 MiB"),
    "packed": (lambda: zipped(unzipped(GOOD_FILES["xlsx"]) | {"x": bytes(101 * 2**20)}), "200 times the file's size"),
    "nested": (lambda: b'{"a":' * 65 + b"{}" + b"}" * 65, "64 levels"),
    "nested lists": (lambda: b'{"a":' + b"[" * 70 + b"]" * 70 + b"}", "64 levels"),
    "deeply nested": (lambda: b"[" * 500_000, "64 levels"),
    "nested XML": (lambda: b"<a>" * 70 + b"</a>" * 70, "64 levels"),
    "nested HTML": (lambda: b"<table><tr><td>" * 70, "64 levels"),
    "wide HTML": (lambda: b"<table><tr><td colspan=2000><td>x</table>", "2,000 columns"),
    "wide XLSB": (lambda: as_xlsb({"S": [[None] * 2000 + [1]]}), "2,000 columns"),
    "long XML spreadsheet": (
        lambda: as_xml_spreadsheet({"S": [[1]]}).replace(b"<Row", b'<Row ss:Index="9999999"'),
        "60,000,000 cells",
    ),
    "nested ODS": (lambda: ods_of("<text:span>" * 70 + "</text:span>" * 70), "64 levels"),
}


@pytest.mark.parametrize("case", PAST_LIMITS)
def test_a_file_past_a_limit_is_refused_by_that_limit(case, tmp_path):
    make, limit = PAST_LIMITS[case]
    (tmp_path / "file").write_bytes(make())
    with pytest.raises(RefusedFileError, match=limit):
        read_log(file_content(tmp_path / "file"), Settings())


def test_a_file_that_is_too_large_is_not_read(tmp_path):
    with (tmp_path / "file").open("wb") as sparse:
        sparse.truncate(4 * 2**30 + 1)
    with pytest.raises(RefusedFileError, match="its size is past the limit of 4,096 MiB"):
        file_content(tmp_path / "file")


def test_what_is_only_near_a_limit_is_read():
    assert understood(CSV.replace(b"\r\n", b"," * 16_000 + b"\r\n")) == MEANING
    assert understood(with_sheet(b'<row r="1048576"><c r="XFD1048576" s="1"/></row>')) == MEANING
    assert understood(as_csv([[*LOG[0], "note"], [*LOG[1], "压" * 100_000]])) == MEANING[:1]


def test_cells_without_addresses_are_held_to_the_limits():
    parts = unzipped(WORKBOOKS["xlsx"]({"Log": LOG}))
    wide = b"<row>" + b"<c/>" * 2_000 + b"<c><v>1</v></c></row></sheetData>"
    with pytest.raises(RefusedFileError, match="limit of 2,000 columns"):
        cells(zipped({name: part.replace(b"</sheetData>", wide) for name, part in parts.items()}))
