"""The fast way through a CSV file that leaves no room for interpretation."""

import polars as pl


def read_plain(content: bytes, separator: str, skipped_lines: int) -> pl.DataFrame | None:
    """The UTF-8 lines after the skipped ones as text columns "0", "1", ..., in which a blank cell is null.

    None unless each line is one row, with its quotes in order and no more cells than the first. Any other file is
    left to the `csv` module, which can say what is wrong with it.
    """
    if b"\r" in content and content.count(b"\r") != content.count(b"\r\n"):
        return None
    if (has_quotes := b'"' in content) and not _are_quotes_in_order(content, separator):
        return None
    try:
        cells = pl.read_csv(
            content, has_header=False, separator=separator, infer_schema=False, skip_lines=skipped_lines
        )
    except pl.exceptions.PolarsError:
        return None
    if skipped_lines + cells.height != content.count(b"\n") + (not content.endswith(b"\n")):
        return None
    cells.columns = list(map(str, range(cells.width)))
    padded = [] if has_quotes else cells.select(pl.all().str.starts_with(" ").any()).get_columns()
    return cells.with_columns(pl.col(flag.name).str.strip_chars_start(" ") for flag in padded if flag.item())


def _are_quotes_in_order(content: bytes, separator: str) -> bool:
    lines = pl.read_csv(content, has_header=False, separator="\0", quote_char=None, infer_schema=False).to_series()
    cell = rf'(?:"(?:[^"]|"")*"|[^" {separator}][^"{separator}]*)?'
    return lines.str.contains(rf"^{cell}(?:[{separator}]{cell})*$").all()
