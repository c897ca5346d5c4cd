"""The paths of reports, and the cells of workbooks."""

import io
from datetime import date

import openpyxl

from metrospan.reports.issue.paths import report_path
from metrospan.reports.workbooks.book import Book


def test_regions_get_distinct_plain_folders():
    regions = ["North", "north", "a/b", "a_b", "..", "NUL", "华北", "all-regions.en.pdf", "all-regions"]
    paths = [report_path(date(2026, 6, 30), region, regions, "en") for region in regions]
    assert len({str(path).casefold() for path in paths}) == len(regions)
    assert all(len(path.parts) == 3 and "." not in path.parts[1] for path in paths)
    assert paths[6].parts[1] == "华北"


def test_text_stays_text_in_a_workbook():
    texts = ["=1+1", "{=A1}", "<r><t>x</t></r>", "#N/A", "0017", "mailto:x", "_x0041_"]
    book = Book(date(2026, 6, 30))
    book.start_sheet("sheet", "title", [9])
    book.add_row(texts)
    cells = openpyxl.load_workbook(io.BytesIO(book.finish())).active[2]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in texts]
