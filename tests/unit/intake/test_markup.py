"""Tables in web pages, in XML and in binary workbooks."""

import struct

import pytest

from metrospan.config.settings import Settings
from metrospan.errors import RefusedFileError
from metrospan.intake.formats.detection import read_grids
from metrospan.intake.logs.file import read_log
from metrospan.intake.values.vocabulary import Vocabulary
from support.intake import LOG, as_csv, as_records, understood
from support.other_formats import OTHER_FILES, as_html, as_xlsb, as_xml, record, xml_spreadsheet_of

MEANING = [(serial, str(day), result) for serial, day, result in LOG[1:]]
RECORDS = as_records(LOG)
VOCABULARY = Vocabulary(Settings())


def grid_of(content):
    (grid,) = read_grids(content, VOCABULARY)
    return grid


def rows_as(template):
    return "".join(template.format(**record) for record in RECORDS)


SHAPES = {
    **OTHER_FILES,
    "a bare table without end tags": (
        f"<TABLE><TR><TH>serial<TH>date<TH>result{rows_as('<TR><TD>{serial}<TD>{date}<TD>{result}')}</TABLE>".encode()
    ),
    "a header in a table of its own": OTHER_FILES["html"].replace(b"</tr>", b"</tr></table><table>", 1),
    "a table within a layout": b"<table><tr><td>" + OTHER_FILES["html"][12:-14] + b"</td></tr></table>",
    "UTF-16": OTHER_FILES["xml"].decode().replace("UTF-8", "UTF-16").encode("utf-16"),
    "attributes": ("<log>" + rows_as('<row serial="{serial}" date="{date}" result="{result}"/>') + "</log>").encode(),
    "named fields": (
        "<dump><table>"
        + rows_as('<row><f name="serial">{serial}</f><f name="date">{date}</f><f name="result">{result}</f></row>')
        + "</table></dump>"
    ).encode(),
    "a last list of one": as_xml({"log": {"north": {"visit": RECORDS[:-1]}, "south": {"visit": RECORDS[-1:]}}}),
    "a response": as_xml({"response": {"header": {"status": "ok"}, "items": {"item": RECORDS}}}),
    "a document type that is not fetched": OTHER_FILES["xml"].replace(
        b"<log>", b'<!DOCTYPE log SYSTEM "log.dtd"><log>'
    ),
    "text that starts as a tag does": as_csv([["<note>", *LOG[0]], *(["", *row] for row in LOG[1:])]),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_means_the_same(shape):
    assert understood(SHAPES[shape]) == MEANING


def test_an_instrument_with_one_visit_is_in_the_table_of_those_with_several():
    visits = [{"date": day, "result": result} for _, day, result in LOG[1:4]]
    instruments = [{"serial": "1", "visits": {"visit": visits[:2]}}, {"serial": "2", "visits": {"visit": visits[2:]}}]
    assert grid_of(as_xml({"fleet": {"instrument": instruments}})).cells[1:].rows() == [
        ("1", "2020-03-10", "pass"),
        ("1", "2020-03-11", "pass"),
        ("2", "2020-03-12", "pass"),
    ]


def test_a_value_keeps_its_unit_and_a_nil_has_none():
    nil = 'xmlns:x="http://www.w3.org/2001/XMLSchema-instance" x:nil="true"'
    content = f'<log><r><error unit="mg">0.2</error></r><r><error {nil}/></r></log>'
    assert grid_of(content.encode()).cells.rows() == [("error",), ("0.2 mg",), (None,)]


def test_the_declared_code_page_settles_what_the_words_cannot():
    page = as_html([[*LOG[0], "model"], [*LOG[1], "МП-100"]]).decode()
    content = page.replace("<body>", '<meta charset="windows-1251"><body>').encode("cp1251")
    assert understood(content, ["model"]) == [("МП-100",)]


def test_a_web_page_is_read_as_a_spreadsheet_shows_it():
    grid = grid_of(
        b"<table><tr><td rowspan=2>a<td colspan=2>b &amp; <b>c</b><td rowspan=3>d"
        b"<tr style='display: none'><td> e<br>f\n g<td><span hidden>sort <span>key</span></span>h<script>1</script>"
        b'<tr><td x:num="0.1234">0,1<td x:num="0.0123">1.2%<td x:num="7">007'
        b'<tr><td sdval="1250.4">1.250<td x:num="44260">05.03.2021<td><input type=checkbox checked></table>'
    )
    assert grid.cells.rows() == [
        ("a", "b & c", "", "d"),
        ("a", "e\nf g", "h", "d"),
        ("0.1234", "1.23%", "007", "d"),
        ("1250.4", "05.03.2021", "True", ""),
    ]
    assert grid.hidden_rows == [2]


def test_the_numbers_of_a_web_page_have_the_marks_of_its_language():
    rows = [["serial", "date", "error"], ["1", "2021-03-05", "0,5"], ["2", "2021-03-05", "1.250,5"]]
    (sheet,) = read_log(as_html([*rows, ["3", "2021-03-05", "1,250"]]), Settings()).sheets
    assert sheet.readings.rows["error_value"].to_list() == [0.5, 1250.5, 1.25]


def test_the_gaps_errors_and_hidden_parts_of_an_xml_spreadsheet():
    grid = grid_of(
        xml_spreadsheet_of(
            '<Styles><Style ss:ID="p"><NumberFormat ss:Format="Percent"/></Style></Styles>'
            '<Worksheet ss:Name="S"><Table><Column ss:Index="3" ss:StyleID="p"/><Row ss:Index="2" ss:Hidden="1">'
            '<Cell ss:MergeAcross="1"><Data ss:Type="Error">#DIV/0!</Data><Comment><Data>x</Data></Comment></Cell>'
            '<Cell><Data ss:Type="Number">0.5</Data></Cell><Cell ss:Formula="=1"/>'
            '<Cell ss:Formula="=RC1"><Data ss:Type="Number">0</Data></Cell></Row></Table>'
            "<WorksheetOptions><Visible>SheetHidden</Visible></WorksheetOptions></Worksheet>"
        )
    )
    assert grid.cells.rows() == [("",) * 5, ("#DIV/0!", "", "50%", "#UNCALCULATED!", "#UNCALCULATED!")]
    assert (grid.hidden_rows, grid.is_hidden) == ([2], True)


def test_the_errors_formulas_and_hidden_rows_of_a_binary_workbook():
    hidden_row = record(0, struct.pack("<IIHBB", 1, 0, 300, 0, 0x10) + bytes(5))
    error, formula = record(3, bytes(8) + b"\x07"), record(9, struct.pack("<IId", 1, 0, 0) + bytes(10))
    grid = grid_of(as_xlsb({"S": [["a", "b"]]}, more=hidden_row + error + formula))
    assert (grid.cells.rows(), grid.hidden_rows) == ([("a", "b"), ("#DIV/0!", "#UNCALCULATED!")], {2})
    with pytest.raises(RefusedFileError, match="short form"):
        grid_of(as_xlsb({"S": [["a"]]}, more=record(16, bytes(12))))
