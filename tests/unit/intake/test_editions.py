"""What a new edition of a file replaces, and what it keeps."""

from datetime import timedelta

import polars as pl
import pytest

from metrospan.config.settings import Settings
from metrospan.intake.logs.editions import row_index, series_of, with_edition
from metrospan.intake.logs.file import read_log
from support import csv_text, day

# Twenty instruments, each verified in five years.
LOG = [
    {"serial": f"S{unit}", "model": "M", "date": day(365 * year + 7 * unit), "result": "pass" if unit % 5 else "fail"}
    for year in range(5)
    for unit in range(20)
]
NEW = [{"serial": f"S{unit}", "model": "M", "date": day(1825 + 7 * unit), "result": "pass"} for unit in range(4)]


def index(rows, file_id):
    return row_index(read_log(csv_text(rows).encode(), Settings())).with_columns(file_id=file_id)


def after(old, new, *, is_namesake=True):
    """The positions in `old` of the rows that still count, and the changes."""
    kept, changes = with_edition(index(old, 1), index(new, 2), [1] * is_namesake)
    assert kept.filter(file_id=2).height == len(new)
    return kept.filter(file_id=1).select(pl.col("row") - 2).to_series().to_list(), changes


def changed(position, **columns):
    return [row | columns if at == position else row for at, row in enumerate(LOG)]


EDITIONS = {
    "everything again": (LOG + NEW, []),
    "in another order and form": ([row | {"date": f"{row['date']:%Y/%m/%d}", "owner": "A"} for row in LOG[::-1]], []),
    "with further columns": ([row | {"asset_id": f"A-{row['serial']}", "kind": "periodic"} for row in LOG], []),
    "without the model": ([row | {"model": ""} for row in LOG], []),
    "one model renamed": ([row | {"model": "M2"} if row["serial"] == "S7" else row for row in LOG], []),
    "the last years": (LOG[40:] + NEW, range(40)),
    "the last years, and one old row": ([LOG[0], *LOG[30:], *NEW], range(1, 30)),
    "only the new rows": (NEW, range(100)),
    "the new rows and one corrected": ([LOG[45] | {"result": "pass"}, *NEW], [*range(45), *range(46, 100)]),
    "a result corrected": (changed(45, result="pass"), []),
    "a date corrected": (changed(45, date=day(900)), []),
    "the last date corrected": (changed(99, date=day(1461)), []),
    "a serial corrected": (changed(45, serial="S05"), []),
    "a row deleted": (LOG[:45] + LOG[46:], []),
    "the first row deleted": (LOG[:3] + LOG[4:], []),
    "without the retired instruments": ([row for row in LOG if row["result"] == "pass"], range(0, 100, 5)),
    "without one year": (LOG[:40] + LOG[60:], range(40, 60)),
    "fewer years of every other instrument": (
        [row for at, row in enumerate(LOG) if at >= 20 or at % 3],
        range(0, 20, 3),
    ),
    "another laboratory's": ([row | {"model": "N", "date": row["date"] + timedelta(1)} for row in LOG], range(100)),
    "the model renamed throughout": ([row | {"model": "N"} for row in LOG], []),
    "the new and the modified rows": (
        [row for at, row in enumerate(LOG) if at % 7 < 3] + NEW,
        [at for at in range(100) if at % 7 >= 3],
    ),
    "a failure overwritten by the state as left": (changed(45, result="pass", adjusted="yes"), [45]),
}


@pytest.mark.parametrize("name", EDITIONS)
def test_an_edition_replaces_what_it_covers_and_keeps_the_rest(name):
    new, kept = EDITIONS[name]
    assert after(LOG, new)[0] == list(kept)


def test_the_changes_are_counted():
    changes = after(LOG, changed(45, result="pass")[20:60] + LOG[61:] + NEW)[1]
    counts = (changes.n_same, changes.n_changed, changes.n_removed, changes.n_new, changes.n_kept)
    assert (counts, changes.n_failures_gone) == ((78, 1, 1, 4, 20), 2)


def test_a_row_whose_date_was_unreadable_is_replaced_once_its_source_is_mended():
    assert after(changed(45, date="soon"), LOG)[0] == []
    assert after(changed(45, date="soon"), NEW)[0] == list(range(100))


def test_a_retest_of_the_same_day_among_only_new_rows_leaves_the_failure():
    old = [row | {"certificate": f"C{at}"} for at, row in enumerate(LOG)]
    retest = old[95] | {"result": "pass", "certificate": "C100"}
    assert after(old, [retest, *NEW])[0] == list(range(100))
    assert after(old, [*old[:95], retest, *old[96:]])[0] == []


def test_under_another_name_a_file_is_an_edition_only_if_it_repeats_most_rows():
    assert after(LOG, LOG[20:] + NEW, is_namesake=False)[0] == list(range(20))
    assert after(LOG, LOG[80:] + NEW, is_namesake=False) == (list(range(100)), None)
    names = ["N/log.csv", "N/Log 2025-03.xlsx", "N/log (2).csv", "S/log.csv", "N/gauges.csv"]
    assert [series_of(name) == series_of(names[0]) for name in names] == [True, True, True, False, False]
