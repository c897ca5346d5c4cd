"""Time and memory of reading a log: at ten times the size, in GB18030 against UTF-8, and past the limits."""

import csv
import json
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from pathlib import Path
from statistics import median

from processes import measure, sizes_and_repeats

_HEADER = ["计量器具名称", "型号/规格", "出厂编号", "检定日期", "有效期至", "检定结论", "证书编号", "送检单位"]
_FORMS = ("utf-8", "gb18030", "parquet", "jsonl", "xlsx", "ods")
_MEMORY_CAP = 10**9
# Prints the seconds and megabytes that reading adds to a process that has already read a few rows.
_READ = """
import resource, sys, time
from pathlib import Path
from metrospan.config.settings import Settings
from metrospan.intake.formats.detection import file_content
from metrospan.intake.logs.file import read_log
for path in map(Path, sys.argv[1:]):
    before, started = resource.getrusage(0).ru_maxrss, time.perf_counter()
    n_rows = sum(sheet.rows.height for sheet in read_log(file_content(path), Settings()).sheets)
print(n_rows, time.perf_counter() - started, (resource.getrusage(0).ru_maxrss - before) / 1024)
"""
_ODS_START = "<office:document-content {}><office:body><office:spreadsheet><table:table>".format(
    " ".join(f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text"))
)


def _rows(n_rows: int) -> Iterator[list[str]]:
    """Simulated: ten yearly visits an instrument."""
    yield _HEADER
    for row in range(n_rows):
        unit, visit = divmod(row, 10)
        day = date(2015, 1, 1) + timedelta(days=365 * visit + unit % 300)
        dates = [f"{each.year}年{each.month}月{each.day}日" for each in (day, day + timedelta(days=364))]
        result = "合格" if row % 13 else "不合格"
        yield ["压力表", f"Y-{unit % 200}", f"{unit:07}", *dates, result, f"检字第{row}号", f"第{unit % 50}车间"]


def write_log(path: Path, n_rows: int) -> None:
    """In the form that the path's suffix names."""
    form, rows = path.suffix[1:], _rows(n_rows)
    if form == "xlsx":
        import openpyxl

        sheet = openpyxl.Workbook(write_only=True).create_sheet()
        for row in rows:
            sheet.append(row)
        sheet.parent.save(path)
    elif form == "ods":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive, archive.open("content.xml", "w") as part:
            part.write(_ODS_START.encode())
            for row in rows:
                cells = "".join(f"<table:table-cell><text:p>{cell}</text:p></table:table-cell>" for cell in row)
                part.write(f"<table:table-row>{cells}</table:table-row>".encode())
            part.write(b"</table:table></office:spreadsheet></office:body></office:document-content>")
    elif form == "parquet":
        import polars as pl

        pl.DataFrame(list(rows)[1:], _HEADER, orient="row").write_parquet(path)
    elif form == "jsonl":
        records = (json.dumps(dict(zip(_HEADER, row, strict=True)), ensure_ascii=False) for row in list(rows)[1:])
        path.write_text("\n".join(records), encoding="utf-8")
    else:
        with path.open("w", encoding=form, newline="") as file:
            csv.writer(file).writerows(rows)


def _written(folder: Path, form: str, n_rows: int) -> Path:
    path = folder / f"{n_rows}.{form}"
    if not path.exists():
        measure(__file__, n_rows, "--write", path)
    return path


def _reading(folder: Path, form: str, n_rows: int, repeats: int) -> tuple[float, float]:
    command = [sys.executable, "-c", _READ, *(str(_written(folder, form, n)) for n in (100, n_rows))]
    figures = [list(map(float, subprocess.check_output(command).split())) for _ in range(repeats)]
    n_read, seconds, megabytes = map(median, zip(*figures, strict=True))
    assert n_read == n_rows
    return seconds, megabytes


def _compare_sizes(folder: Path, n_rows: int, repeats: int) -> None:
    print("| Form | Rows | Reading, s | MB | Against a tenth of the rows: time | Memory |\n" + "|---" * 6 + "|")
    for form in _FORMS:
        size = n_rows // 4 if form in ("xlsx", "ods") else n_rows
        small, large = (_reading(folder, form, n, repeats) for n in (size // 10, size))
        ratios = f"{large[0] / small[0]:.1f} | {large[1] / small[1]:.1f}"
        print(f"| {form} | {size:,} | {large[0]:.2f} | {large[1]:,.0f} | {ratios} |", flush=True)


def _compare_encodings(folder: Path, n_rows: int, repeats: int) -> None:
    def run(form: str, n: int) -> tuple[float, float]:
        with tempfile.TemporaryDirectory() as scratch:
            return measure("-m", "metrospan", "run", _written(folder, form, n), "--workspace", scratch, "--no-reports")

    def read(form: str, n: int) -> tuple[float, float]:
        return _reading(folder, form, n, 1)

    print("\n| Work | Rows | UTF-8, s | MB | GB18030 against it: time | Memory |\n" + "|---" * 6 + "|")
    for name, work, n in (("Reading", read, n_rows), ("Whole run", run, n_rows // 10), ("Whole run", run, n_rows)):
        pairs = [(work("utf-8", n), work("gb18030", n)) for _ in range(repeats)]
        figures = [(*plain, other[0] / plain[0], other[1] / plain[1]) for plain, other in pairs]
        seconds, megabytes, time_ratio, memory_ratio = map(median, zip(*figures, strict=True))
        print(
            f"| {name} | {n:,} | {seconds:.1f} | {megabytes:,.0f} | {time_ratio:.2f} | {memory_ratio:.2f} |", flush=True
        )


def _past_limits(folder: Path) -> dict[str, Callable[[Path], object]]:
    def text(start: bytes, piece: bytes, megabytes: int) -> Callable[[Path], None]:
        def write(path: Path) -> None:
            with path.open("wb") as file:
                file.write(start)
                file.writelines(piece * (2**20 // len(piece)) for _ in range(megabytes))

        return write

    def sparse(path: Path) -> None:
        with path.open("wb") as file:
            file.truncate(5 * 2**30)

    def workbook(piece: bytes, n_copies: int) -> Callable[[Path], None]:
        def write(path: Path) -> None:
            sheet = "xl/worksheets/sheet1.xml"
            with zipfile.ZipFile(_written(folder, "xlsx", 100)) as plain, zipfile.ZipFile(path, "w", 8) as archive:
                for name in set(plain.namelist()) - {sheet}:
                    archive.writestr(name, plain.read(name))
                start, mark, end = plain.read(sheet).partition(b"</sheetData>")
                with archive.open(sheet, "w", force_zip64=True) as part:
                    part.writelines([start, *[piece] * n_copies, mark, end])

        return write

    header = b"serial,date,result\n"
    return {
        "5 GiB": sparse,
        "A cell of 1.5 GiB": text(header, b"x", 1536),
        "A quoted cell of 1.5 GiB, in many lines": text(header + b'1,"', b"xxxxxxx" * 9 + b"\n", 1536),
        "1.5 GiB of rows with 4,096 columns": text(header, b"x," * 4095 + b"x\n", 1536),
        "60 million rows": text(header, b"1,2,3,4\n", 460),
        "JSON, 100 million levels deep": text(b"", b"[", 100),
        "JSON with a text of 900 MiB": text(b'[{"serial": "', b"x", 900),
        "XLSX that unpacks to 3 GiB": workbook(b" " * 2**20, 3072),
        "XLSX with a cell at XFD1048576": workbook(b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>', 1),
    }


def _refuse_past_limits(folder: Path) -> None:
    def cap() -> None:
        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_CAP, _MEMORY_CAP))

    print("\n| File | Whole run, s | Refusal |\n" + "|---" * 3 + "|")
    for case, write in _past_limits(folder).items():
        write(path := folder / "past")
        command = [sys.executable, "-m", "metrospan", "run", str(path), f"--workspace={folder}/none", "--no-reports"]
        started = time.perf_counter()
        messages = subprocess.run(command, capture_output=True, text=True, check=False, preexec_fn=cap).stderr
        refusal = next((line.split(": ", 1)[1] for line in messages.splitlines() if "past the limit" in line), None)
        print(
            f"| {case} | {time.perf_counter() - started:.1f} | {refusal or f'NONE: {messages[-200:]!r}'} |", flush=True
        )


def main() -> None:
    (n_rows, *_), repeats = sizes_and_repeats(__doc__, [1_000_000], 3, write_log)
    with tempfile.TemporaryDirectory() as name:
        _compare_sizes(Path(name), n_rows, repeats)
        _compare_encodings(Path(name), n_rows, repeats)
        _refuse_past_limits(Path(name))


if __name__ == "__main__":
    main()
