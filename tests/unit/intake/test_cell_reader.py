"""The reader of table cells that logs, campaigns and `calc` share."""

from datetime import date

import polars as pl
import pytest

from metrospan.errors import RefusedFileError
from metrospan.intake.values.cell_types import Date, Number, WholeNumber, Word, YesOrNo
from metrospan.intake.values.limits import read_amount
from metrospan.intake.values.reader import read_column, refuse_faults


def column(cell_type, *texts, name="x", **options):
    return read_column(pl.Series(name, texts, pl.String), cell_type, **options)


@pytest.mark.parametrize(
    ("cell_type", "text", "value"),
    [
        (Number("."), "1,234", 1234),
        (Number(","), "1,234", 1.234),
        (Number(None, ".,"), "1.234e-3", 0.001234),
        (Number(".", sign="not_negative"), "0", 0),
        (WholeNumber(), "1 400", 1400),
        (WholeNumber(), "１２.0", 12),
        (Date.of_table(["05/03/2021", "25/03/2021"], None), "05/03/2021", date(2021, 3, 5)),
        (Word({"ok": "pass"}), " O.K. ", "pass"),
        (YesOrNo(), "Нет", False),
    ],
)
def test_a_cell_is_read_and_a_blank_is_null(cell_type, text, value):
    found = column(cell_type, text, None, text)
    assert (found.values.to_list(), found.is_faulty.any()) == ([value, None, value], False)


@pytest.mark.parametrize(
    ("cell_type", "text", "cause"),
    [
        (Number("."), "inf", "x must be a number, not 'inf'"),
        (Number("."), "5 mg", "x must be a number"),
        (Number(","), "1.234", "x must be a number"),
        (Number(".", "."), "-1.234", "'-1.234' may have decimals or thousands"),
        (Number(".", sign="positive"), "0", "x must be above 0"),
        (WholeNumber(), "1,000", "x must be a whole number from 0"),
        (WholeNumber(least=1), "0", "x must be a whole number from 1"),
        (Date.of_table(["2021-03"], None), "2021-03", "'2021-03' has no day"),
        (YesOrNo(), "maybe", "x must be yes or no"),
    ],
)
def test_a_fault_has_no_value_and_names_its_row_and_cause(cell_type, text, cause):
    found = column(cell_type, None, text)
    assert (found.values.to_list(), found.is_faulty.to_list()) == ([None, None], [False, True])
    with pytest.raises(RefusedFileError, match=f"^row 8: {cause}"):
        refuse_faults(pl.Series([7, 8]), found)


@pytest.mark.parametrize("mark", [".", ",", None])
def test_the_shortcut_for_long_columns_agrees_with_reading_each_cell(mark):
    texts = ["1", "-0.5", "+,5", "5.", "1,234", "1.234", "1,234.5", "1.234,5", "1,234,567", "1e3", "1e999", "nan"]
    assert column(Number(mark), *texts).values.to_list() == list(map(Number(mark).read, texts))


def test_units_are_kept_apart_and_a_placeholder_is_no_fault():
    found = column(Number(",", read_amount=read_amount), "1,5 мг", "2", "n/a", "over", is_placeholder="n/a".__eq__)
    assert list(zip(found.values, found.units, found.is_faulty, strict=True)) == [
        (1.5, "mg", False),
        (2, None, False),
        (None, None, False),
        (None, None, True),
    ]


def test_the_earliest_row_is_named_whatever_its_column():
    late = column(WholeNumber(), "1", "2", "many")
    early = column(WholeNumber(), "1", None, None, name="trials", may_be_blank=False)
    with pytest.raises(RefusedFileError, match=r"^row 3: trials is blank \(the first of 2 such rows\)"):
        refuse_faults(pl.Series([2, 3, 4]), late, early)
