"""Results as Markdown tables."""

import polars as pl


def print_table(table: pl.DataFrame) -> None:
    with pl.Config(tbl_formatting="MARKDOWN", tbl_hide_column_data_types=True, tbl_hide_dataframe_shape=True):
        pl.Config(float_precision=3, tbl_cols=-1, tbl_rows=-1, tbl_width_chars=200, fmt_str_lengths=90)
        print(table, end="\n\n", flush=True)
