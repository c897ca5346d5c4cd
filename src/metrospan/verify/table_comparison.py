"""Saying how two sets of tables differ in their codes and figures."""

import polars as pl

from metrospan.report_format.figures import NAMING, row_name
from metrospan.report_format.format_1 import table_name
from metrospan.reports.evidence import Frames

# Another processor sums in another order, and a fit then ends a little elsewhere.
_RELATIVE, _ABSOLUTE = 1e-5, 1e-9
# These columns put a code beside them into words. They are not compared, since the wording may change at any time.
_PROSE = ("reason", "message", "explanation")
_MOST_COLUMNS = 3


def table_differences(attached: Frames, expected: Frames, role: str, source: str) -> list[str]:
    """`source` says where `expected` is from, as in "recomputing gives"."""
    attached, expected = (
        {name: table.drop(_PROSE, strict=False) for name, table in tables.items()} for tables in (attached, expected)
    )
    differences = []
    for name in sorted({*attached, *expected}):
        file = table_name(role, name)
        if name not in attached or name not in expected:
            differences.append(f"{file} {'is not attached' if name in expected else 'is no part of such a report'}.")
        elif set(attached[name].columns) != set(expected[name].columns):
            differences.append(f"{file} has other columns than {source}.")
        elif attached[name].height != expected[name].height:
            differences.append(f"{file} has {attached[name].height:,} rows, where {source} {expected[name].height:,}.")
        else:
            differences += [f"{file}{text}" for text in _cell_differences(attached[name], expected[name], source)]
    return differences


def _cell_differences(attached: pl.DataFrame, expected: pl.DataFrame, source: str) -> list[str]:
    attached = attached.select(expected.columns)
    if attached.equals(expected):
        return []
    # Rows that are ordered by a figure may swap where it is nearly the same.
    exact = [name for name, kind in expected.schema.items() if not kind.is_float() and not kind.is_nested()]
    keys = [name for name in (*NAMING, "level") if name in exact]
    keys += [name for name in exact if name not in (*keys, "parameters")]
    attached, expected = (frame.sort(keys, maintain_order=True) if keys else frame for frame in (attached, expected))
    texts = []
    for column in expected.columns:
        rows = (~_agrees(attached[column], expected[column])).arg_true()
        if len(rows):
            found, wanted = attached.row(rows[0], named=True), expected.row(rows[0], named=True)
            names = row_name(found)
            more = f" ({len(rows):,} rows differ)" if len(rows) > 1 else ""
            texts.append(
                f"{f' ({names})' if names else ''}: {column} is {found[column]}, where {source} {wanted[column]}{more}."
            )
    return texts[:_MOST_COLUMNS]


def _agrees(found: pl.Series, wanted: pl.Series) -> pl.Series:
    if wanted.name == "parameters":
        found, wanted = (_numbers_in(texts) for texts in (found, wanted))
    if found.dtype != wanted.dtype and not (found.dtype.is_integer() and wanted.dtype.is_integer()):
        return found.is_null() & wanted.is_null()
    is_same = found.eq_missing(wanted)
    if wanted.dtype == pl.List(pl.Float64) and (found.list.len() == wanted.list.len()).all():
        return is_same | ((found - wanted).list.eval(pl.element().abs()) - _tolerance(wanted)).list.max().le(
            0
        ).fill_null(False)
    if wanted.dtype.is_float():
        return is_same | ((found - wanted).abs() <= _tolerance(wanted)).fill_null(False)
    return is_same


def _tolerance(wanted: pl.Series) -> pl.Series:
    size = wanted.list.eval(pl.element().abs()) if wanted.dtype.is_nested() else wanted.abs()
    return size * _RELATIVE + _ABSOLUTE


def _numbers_in(texts: pl.Series) -> pl.Series:
    """The values of JSON objects."""
    return texts.str.extract_all(r":[-+.\deE]+").list.eval(pl.element().str.slice(1).cast(pl.Float64, strict=False))
