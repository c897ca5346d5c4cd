"""The fast way through a CSV file that leaves no room for interpretation."""

import polars as pl


def read_plain(text: str, separator: str, skipped_lines: int) -> pl.DataFrame | None:
    """The lines after the skipped ones as text columns "0", "1", ..., in which a blank cell is null.

    None unless each line is one row, with its quotes in order and no more cells than the first. Any other file is
    left to the `csv` module, which can say what is wrong with it.
    """
    if "\0" in text or ("\r" in text and text.count("\r") != text.count("\r\n")):
        return None
    content, has_quotes = text.encode(), '"' in text
    if has_quotes:
        lines = pl.read_csv(content, has_header=False, separator="\0", quote_char=None, infer_schema=False).to_series()
        cell = rf'(?:"(?:[^"]|"")*"|[^" {separator}][^"{separator}]*)?'
        if not lines.str.contains(rf"^{cell}(?:[{separator}]{cell})*$").all():
            return None
    try:
        cells = pl.read_csv(
            content, has_header=False, separator=separator, infer_schema=False, skip_lines=skipped_lines
        )
    except pl.exceptions.PolarsError:
        return None
    if skipped_lines + cells.height != content.count(b"\n") + (not content.endswith(b"\n")):
        return None
    return pl.DataFrame(
        {
            str(position): cell.str.strip_chars_start(" ")
            if not has_quotes and cell.str.starts_with(" ").any()
            else cell
            for position, cell in enumerate(cells)
        }
    )
