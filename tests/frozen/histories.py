"""Histories that release 0.1.0 got wrong. `python histories.py` under that release makes histories-0.1.0.tar.xz."""

import csv
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import openpyxl
import xlsxwriter

HEADER = ("serial", "model", "date", "kind", "result", "limit", "adjusted", "interval_months")


def balances():
    """A sixth of 240 spans fail. The limit is tighter for a new or a repaired balance."""
    for unit in range(40):
        yield unit, "Balance", "2019-03-01", "initial", "pass", "3 mg", "yes", 12
        for year in range(2020, 2026):
            has_failed = year == 2020 + unit % 4
            yield unit, "Balance", f"{year}-03-01", "periodic", "fail" if has_failed else "pass", "6 mg", "yes", 12
            if has_failed:
                yield unit, "Balance", f"{year}-03-10", "after_repair", "pass", "3 mg", "yes", 12


def gauges(result):
    """The second visit has this result, and the third has none that can be read."""
    return [(1, "Gauge", f"{2022 + n}-03-01", "", word, "", "", 12) for n, word in enumerate(("pass", result, "NG"))]


def fill(folder):
    def run(*files):
        for name, rows in files:
            with (folder / "inbox" / name).open("w", newline="") as file:
                csv.writer(file).writerows([HEADER, *rows])
        command = [sys.executable, "-m", "metrospan", "run", "--no-reports", "--as-of", "2025-06-30"]
        subprocess.run(command, cwd=folder, check=True)

    (folder / "inbox").mkdir()
    with xlsxwriter.Workbook(folder / "inbox/formulas.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ("serial", "model", "date", "OOT", "remark"))
        for number, date in enumerate(("2023-03-01", "2024-03-01"), 1):
            sheet.write_row(number, 0, ("1", "Caliper", date, f'=IF(E{number + 1}="over",1,0)', "over"))
    run(("balances.csv", balances()), ("gauges.csv", gauges("fail")))
    sheet = openpyxl.load_workbook(next(folder.glob("reports/*/*/rows-to-fix.en.xlsx")))
    (cell,) = (cell for row in sheet.active.iter_rows() for cell in row if cell.value == "NG")
    cell.value = "fail"
    sheet.save(folder / "inbox/fixed.xlsx")
    run(("gauges.csv", gauges("pass")))
    for disposable in ("store/cache", "reports"):
        shutil.rmtree(folder / disposable)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        fill(Path(scratch))
        with tarfile.open(Path(__file__).with_name("histories-0.1.0.tar.xz"), "w:xz", preset=9) as archive:
            archive.add(
                scratch, "workspace", filter=lambda member: member.replace(uname="", gname="", mtime=0, deep=False)
            )
