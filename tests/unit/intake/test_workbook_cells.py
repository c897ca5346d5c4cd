"""Uncalculated formulas, errors, hidden sheets and rows, and the 1904 epoch, in each kind of workbook."""

import io
import re
import struct
from typing import NamedTuple

import olefile
import pytest
import xlsxwriter
import xlwt

from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError, RefusedFileError
from metrospan.intake.calc.number_list import read_numbers
from metrospan.intake.calc.number_table import Column, read_table
from metrospan.intake.campaigns.folder import read_campaign, read_keys
from metrospan.intake.logs.file import read_log
from support import select
from support.intake import ods_of, saved, understood, unzipped, zipped
from support.sampling import small
from support.store import cleaned


class Formula(NamedTuple):
    """`stored` is None where the file has no result."""

    stored: object = 0


class Error(NamedTuple):
    text: str


def xlsx(sheets, *, is_calculated=False, hidden_rows=(), is_1904=False):
    """As with the other writers here, a sheet whose name starts with "old" is hidden."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"date_1904": is_1904, "in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            if name.startswith("old"):
                sheet.very_hidden() if name == "older" else sheet.hide()
            for row in hidden_rows:
                sheet.set_row(row - 1, options={"hidden": True})
            for top, left, cell in placed(rows):
                if isinstance(cell, Formula | Error):
                    sheet.write_formula(top, left, f"=Z{top + 1}", None, {None: "NONE", "": "EMPTY"}.get(*cell, *cell))
                else:
                    sheet.write(top, left, cell)
    parts = unzipped(content.getvalue())
    for name, part in parts.items():
        part = re.sub(rb' t="str">(<f>\w+</f>)<v>NONE</v>', rb">\1", part).replace(b"EMPTY", b"")
        parts[name] = part.replace(b' fullCalcOnLoad="1"', b"") if is_calculated else part
    return zipped(parts)


def xls(sheets, *, is_calculated=False, hidden_rows=(), is_1904=False):
    book, results = xlwt.Workbook(), []
    book.dates_1904 = is_1904
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        sheet.visibility = {"old": 1, "older": 2}.get(name, 0)
        for row in hidden_rows:
            sheet.row(row - 1).hidden = True
        for top, left, cell in placed(rows):
            if isinstance(cell, Error):
                sheet.row(top).set_cell_error(left, {"#N/A": 0x2A}.get(cell.text, cell.text))
            elif isinstance(cell, Formula):
                sheet.write(top, left, xlwt.Formula(f"Z{top + 1}"))
                results.append(cell.stored)
            else:
                sheet.write(top, left, cell)
    content = io.BytesIO(saved(book))
    with olefile.OleFileIO(content, write_mode=True) as compound:
        # xlwt stores the result "" for every formula.
        blank = b"\3\0\0\0\0\0\xff\xff"
        stream, *rests = compound.openstream("Workbook").read().split(blank)
        for result, rest in zip(results, rests, strict=True):
            stream += (blank if result in (None, "") else struct.pack("<d", result)) + rest
        if is_calculated:
            # The record that names the calculating program takes the place of the one for backups.
            stream = stream.replace(b"\x40\0\2\0\0\0", b"\xc1\1\2\0\0\0", 1)
        compound.write_stream("Workbook", stream)
        return content.getvalue()


def ods(sheets, *, is_calculated=False, hidden_rows=(), is_1904=False):
    def written(cell):
        formula = ' table:formula="of:=[.Z1]"' * isinstance(cell, Formula | Error)
        value = cell[0] if formula else cell
        if value is None:
            return f"<table:table-cell{formula}/>"
        kind = f'"float" office:value="{value}"' if not isinstance(value, str) else '"string"'
        kind = '"float" office:value="0"' if isinstance(cell, Error) else kind
        return f"<table:table-cell{formula} office:value-type={kind}><text:p>{value}</text:p></table:table-cell>"

    body = '<table:calculation-settings><table:null-date table:date-value="1904-01-01"/></table:calculation-settings>'
    body *= is_1904
    for name, rows in sheets.items():
        body += f'<table:table table:name="{name}" table:style-name="{name[:3]}">'
        for number, row in enumerate(rows, 1):
            hiding = ' table:visibility="filter"' * (number in hidden_rows)
            body += f"<table:table-row{hiding}>{''.join(map(written, row))}</table:table-row>"
        body += "</table:table>"
    styles = (
        b'<office:automatic-styles xmlns:s="urn:oasis:names:tc:opendocument:xmlns:style:1.0"><s:style s:name="old">'
        b'<s:table-properties table:display="false"/></s:style></office:automatic-styles><office:body>'
    )
    parts = unzipped(ods_of(body))
    parts["content.xml"] = parts["content.xml"].replace(b"<office:body>", styles)
    parts["meta.xml"] = f"<meta><generator>{'LibreOffice/7.4' if is_calculated else 'ODFPY/1.4'}</generator></meta>"
    return zipped(parts)


def placed(rows):
    return ((top, left, cell) for top, row in enumerate(rows) for left, cell in enumerate(row) if cell is not None)


@pytest.fixture(params=[xlsx, xls, ods])
def write(request):
    return request.param


DAYS = ["2021-05-17", "2022-05-18", "2023-05-19"]
PASSES = [("K7", day, "pass") for day in DAYS]


def log(header=None, cells=(None, None, None)):
    rows = ([*row, cell] for row, cell in zip(PASSES, cells, strict=True))
    return [["serial", "date", "result", header], *rows]


def flags(*cells):
    return [["serial", "date", "OOT"], *(["K7", day, cell] for day, cell in zip(DAYS, cells, strict=True))]


def notes(content):
    return read_log(content, Settings()).notes


@pytest.mark.parametrize("stored", [0, "", None])
def test_uncalculated_formulas_are_refused_by_sheet_and_cell(write, stored):
    with pytest.raises(RefusedFileError, match=r"^sheet 'Log': cell C3 .*not calculated \(the first of 2 .*recalc"):
        notes(write({"Log": flags(1, Formula(stored), Formula(stored))}))


def test_a_calculated_workbook_may_give_zeros_and_blanks(write):
    assert understood(write({"Log": flags(*[Formula(0)] * 3)}, is_calculated=True)) == PASSES
    assert understood(write({"Log": log("model", [Formula("")] * 3)}, is_calculated=True), ["model"]) == [(None,)] * 3


def test_a_library_may_be_given_the_results(write):
    content = write({"Log": flags(Formula(0), Formula(1), Formula(0))})
    assert understood(content, ["result"]) == [("pass",), ("fail",), ("pass",)]


@pytest.mark.parametrize("write", [xlsx, ods])
def test_a_formula_without_a_value_is_refused_among_calculated_ones(write):
    with pytest.raises(RefusedFileError, match="cell C4 holds a formula"):
        notes(write({"Log": flags(Formula(0), Formula(1), Formula(None))}, is_calculated=True))


@pytest.mark.parametrize("stored", [0, None])
def test_uncalculated_formulas_that_are_not_used_do_no_harm(write, stored):
    formula = Formula(stored)
    rows = [[formula], *log("age", [formula] * 3), [None, None, None, formula], ["Total", None, formula]]
    assert understood(write({"Log": rows, "Figures": [["mean", formula]], "old": flags(*[formula] * 3)})) == PASSES


def test_a_header_or_a_whole_sheet_of_formulas_is_not_passed_over(write):
    with pytest.raises(RefusedFileError, match="cell D1 holds a formula"):
        notes(write({"Log": log(Formula(), ["a", "b", "c"])}))
    with pytest.raises(RefusedFileError, match="cell A1 holds a formula"):
        notes(write({"Log": [[Formula()] * 3] * 3}))
    with pytest.raises(RefusedFileError, match=r"^sheet 'Next': cell A2 holds a formula"):
        notes(write({"Log": log(), "Next": [log()[0], [Formula(None)] * 3]}))


def test_a_register_is_held_to_the_same(write):
    with pytest.raises(RefusedFileError, match="cell B2 holds a formula"):
        notes(write({"Register": [["serial", "model"], ["K7", Formula()], ["K8", Formula()]]}))


def test_an_array_formula_stands_for_all_of_its_columns():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for top, row in enumerate([["serial", "date", "spread", "OOT"], ["K7", DAYS[0]], ["K7", DAYS[1]]]):
            sheet.write_row(top, 0, row)
        sheet.write_array_formula("C2:D3", "{=Y2:Z3}")
    with pytest.raises(RefusedFileError, match="cell D2 holds a formula"):
        notes(content.getvalue())


def test_no_formula_is_missed_between_the_blocks_of_a_long_sheet(monkeypatch):
    monkeypatch.setattr("metrospan.intake.formats.xml_parts.LINE_BYTES", 1_000)
    rows = [["serial", "date", "OOT"], *([f"K{n}", DAYS[0], Formula()] for n in range(300))]
    with pytest.raises(RefusedFileError, match="the first of 300 such"):
        notes(xlsx({"Log": rows}))


def test_an_error_is_no_number_and_no_serial(write, tmp_path):
    errors = [Error(text) for text in ("#DIV/0!", "#N/A", "#NUM!")]
    rows = [["serial", "date", "limit", "error"], ["K7", DAYS[0], 1, 0.5]]
    rows += [["K8", day, 1, error] for day, error in zip(DAYS, errors, strict=True)]
    content = write({"Log": [*rows, *([error, DAYS[2], 1, 0.5] for error in errors)]}, is_calculated=True)
    (tmp_path / "inbox").mkdir()
    (tmp_path / "inbox/book").write_bytes(content)
    cleaned(tmp_path)
    rejected = select(tmp_path, "select \"row\", rule from core.anomalies where status = 'rejected' order by 1")
    assert rejected == list(enumerate(["unreadable_value"] * 3 + ["no_identity"] * 3, 3))
    assert "in place of a value: 6, starting with D3" in notes(content)[0]


@pytest.mark.parametrize("field", ["model", "kind", "adjusted", "asset_id"])
def test_an_error_is_no_name_and_no_blank(write, field):
    rows = log(field, [None, Error("#N/A"), None])
    with pytest.raises(RefusedFileError, match=r"^sheet 'Log': cell D3 holds the error #N/A"):
        notes(write({"Log": rows}))
    # A look-up that waits in an empty row belongs to no instrument.
    assert understood(write({"Log": [*log(field), [None, None, None, Error("#N/A")]]}))[:3] == PASSES


def test_an_error_that_calamine_does_not_know_is_an_error_too():
    parts = unzipped(xlsx({"Log": flags(0, Error("#REF!"), 1)}))
    content = zipped({name: part.replace(b"#REF!", b"#SPILL!") for name, part in parts.items()})
    assert understood(content, ["result"]) == [("pass",), (None,), ("fail",)]


def test_hidden_sheets_are_skipped_and_hidden_rows_are_read(write):
    content = write({"Log": log(), "old": flags(1, 1, 1), "older": flags(1, 1, 1)}, hidden_rows=[3, 4, 9])
    assert understood(content) == PASSES
    assert notes(content) == [
        "skipped sheet 'old', which is hidden; unhide it to have it read",
        "skipped sheet 'older', which is hidden; unhide it to have it read",
        "sheet 'Log': hidden or filtered rows are read like the others: 2, starting with row 3",
    ]
    with pytest.raises(RefusedFileError, match="sheet 'old', which is hidden"):
        notes(write({"Cover": [["Our records"]], "old": log()}))


@pytest.mark.parametrize(("is_1904", "day"), [(False, "2020-01-01"), (True, "2024-01-02")])
def test_a_bare_serial_counts_from_the_epoch_of_its_workbook(write, is_1904, day):
    content = write({"Log": [["serial", "date", "result"], [43831, 43831.5, "pass"]]}, is_1904=is_1904)
    assert understood(content) == [("43831", day, "pass")]


@pytest.mark.parametrize("dropped", [rb' r="[A-Z]*\d+"', rb' r="[A-Z]+\d+"', rb' r="(?:[BC]3|4)"'])
def test_cells_need_no_addresses(dropped):
    def stripped(content):
        return zipped({name: re.sub(dropped, b"", part) for name, part in unzipped(content).items()})

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for top, row in enumerate([["date", "serial", "result"], *([day, 7, "pass"] for day in DAYS)]):
            sheet.write_row(top, 0, row, book.add_format({"num_format": "000"}))
    assert understood(stripped(content.getvalue())) == [("007", day, "pass") for day in DAYS]
    with pytest.raises(RefusedFileError, match="cell C3 holds a formula"):
        notes(stripped(xlsx({"Log": flags(1, Formula(), 0)})))


@pytest.mark.parametrize("header", [[], [["value"]]])
def test_calc_reads_workbooks_alike(write, tmp_path, caplog, header):
    path = tmp_path / "book"
    path.write_bytes(write({"Data": [*header, [1.5], [2.5]], "old": [*header, [9]]}, hidden_rows=[2]))
    assert read_numbers(str(path), Column("value")) == [1.5, 2.5]
    assert "'old', which is hidden" in caplog.text
    assert "1, starting with row 2" in caplog.text
    for cell in (Formula(), Error("#N/A")):
        path.write_bytes(write({"Data": [*header, [1.5], [cell]]}))
        with pytest.raises(MetrospanError, match=f"book: sheet 'Data': cell A{len(header) + 2} holds"):
            read_numbers(str(path), Column("value"))


def test_calc_minds_only_the_columns_that_it_uses(write, tmp_path):
    (tmp_path / "book").write_bytes(write({"Data": [["value", "twice"], [1.5, Formula()], [2.5, Error("#N/A")]]}))
    assert read_table(tmp_path / "book", [Column("value")]).values == {"value": [1.5, 2.5]}


def test_a_campaign_reads_workbooks_alike(write, tmp_path):
    folder = small({"A": 70, "B": 80}, {"A": 1, "B": 2}).write(tmp_path)

    def read(unit, value):
        rows = [["round", "unit", "date", "error", "twice"], [1, unit, 43259, value, Formula()]]
        (folder / "tests-1.xlsx").write_bytes(write({"Tests": rows, "old": rows}, is_1904=True, hidden_rows=[2]))
        return read_campaign(folder, read_keys(folder), Settings())

    campaign = read("A", 1.5)
    assert [
        (str(day), value) for day, value in campaign.records.tests.filter(round=1)["tested_on", "value"].rows()
    ] == [("2022-06-09", 1.5)]
    assert ["hidden" in note for note in campaign.file_notes] == [True, True]
    with pytest.raises(MetrospanError, match=r"tests-1\.xlsx, sheet 'Tests': cell D2 holds a formula"):
        read("A", Formula())
    with pytest.raises(MetrospanError, match="cell B2 holds the error #REF!"):
        read(Error("#REF!"), 1.5)
