"""Which rows of a file's earlier editions a later edition replaces. The rule is ours; docs/files.md states it.

A laboratory overwrites its export with everything, with the last few years, or with only the new rows. Where the two
editions leave it open whether a row was deleted or only not exported, the row stays.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import PurePosixPath

import polars as pl

from metrospan.config.fields import FIELDS, MEASURED_FIELDS, base_field
from metrospan.intake.discovery import without_date
from metrospan.intake.logs.file import LogFile
from metrospan.intake.logs.sheet import LogSheet

_COPY = re.compile(r"[\s_-]*(?:\(\d+\)|copy|副本|копия)", re.IGNORECASE)
# With its instrument and its day, these tell a row from all others.
_PLACE = ("kind", "point", "stage", "reference")
# An export may gain or lose these columns, and still list the same visits.
_OPTIONAL = ("asset_id", "manufacturer", "model", "instrument_class", "kind")
_FINDING = ("result", "error", "reading", "certificate", "work_order")
# A run of missing rows counts as deleted if it is no longer than this, or than this share of the rows that came again.
_FEW_ROWS, _SMALL_SHARE = 2, 0.02
# An edition that lacks more than this share of its instruments' rows is a selection, and deletes none.
_MOST_LACKING = 0.1
# Rows must agree on this many days to count as renamed.
_LEAST_DAYS = 5


@dataclass(frozen=True)
class Changes:
    """What an edition did to the earlier rows. `n_failures_gone` were changed to another result, or removed."""

    n_same: int
    n_changed: int
    n_removed: int
    n_new: int
    n_kept: int
    n_failures_gone: int


def series_of(name: str) -> str:
    """What the editions of one export have in common: the name without its date, its extension or a mark of a copy."""
    path = PurePosixPath(name)
    return f"{path.parent}/{without_date(_COPY.sub('', path.stem)).casefold()}"


def row_index(log: LogFile) -> pl.DataFrame:
    """For each row of a file that was read without corrections: its `sheet` and `row`, its `day`, and these hashes.

    `place` is of its instrument, day, kind and test point, and `rough_place` of the serial, day and test point alone.
    `finding` is of what was found, `event` of that with the serial and the day, and `content` of every cell. `layout`
    tells tables with different columns apart.
    """
    return pl.concat(_sheet_index(sheet).with_columns(sheet=number) for number, sheet in enumerate(log.sheets, 1))


def with_edition(
    earlier: pl.DataFrame, new: pl.DataFrame, namesakes: Collection[int]
) -> tuple[pl.DataFrame, Changes | None]:
    """The rows that count once an edition has come, and what it has changed. None if it is no edition after all.

    Both frames are a `row_index` with a `file_id`. `namesakes` are the ids of the files with the new one's very name.
    A file with another name is an earlier edition only if the new one repeats most of it.
    """
    earlier = earlier.with_columns(is_matched=_has_place_in(earlier, new))
    is_edition = pl.col("file_id").is_in(list(namesakes)) | (pl.col("is_matched").mean().over("file_id") > 0.5)
    compared = _with_removals(_with_renamed(earlier.filter(is_edition), new), new)
    compared = compared.with_columns(is_matched=pl.col("is_matched") & ~_is_followed_by_retest(compared, new))
    parts = (earlier.filter(~is_edition), compared.filter(~pl.col("is_matched"), ~pl.col("is_removed")), new)
    kept = pl.concat(part.select(new.columns) for part in parts).sort("file_id", "sheet", "row")
    return kept, _changes(compared, new) if compared.height else None


def _sheet_index(sheet: LogSheet) -> pl.DataFrame:
    rows = sheet.table.fields(sheet.header)
    # The readings that stand side by side count as one text.
    for field in {base_field(name) for name in rows.columns if " " in name}.intersection(MEASURED_FIELDS):
        alike = (pl.col(name).fill_null("") for name in rows.columns if base_field(name) == field)
        rows = rows.with_columns(pl.concat_str(alike, separator="|").alias(field))
    present = [field for field in FIELDS if field in rows.columns]
    rows = rows.with_columns(pl.lit(None, pl.String).alias(field) for field in FIELDS if field not in present)
    terms = sheet.terms.rows
    dates, failures = terms.filter(field="date"), terms.filter(field="result", meaning="fail")["text"]
    days = dates["meaning"].str.to_date("%Y-%m-%d", strict=False)

    def hashed(*parts: pl.Expr) -> pl.Expr:
        return pl.concat_str((part.fill_null("") for part in parts), separator="\x1f").hash(seed=0)

    def plain(field: str) -> pl.Expr:
        """Without what another way of saving the file would change."""
        if field not in present:
            return pl.col(field)
        return pl.col(field).str.normalize("NFKC").str.to_uppercase().str.replace_all(r"\s|[.,]0+$", "")

    has_asset_id = plain("asset_id").str.contains(r"[\p{L}1-9]").fill_null(False)
    names = (plain("manufacturer"), pl.coalesce(plain("model"), plain("instrument_class")), plain("serial"))
    number = pl.coalesce(plain("serial"), plain("asset_id")).str.strip_chars_start("0")
    adjustments = terms.filter(field="adjusted", meaning="yes")["text"]
    # Readings without a date are placed by the number that leads to it.
    undated = [] if sheet.header.is_log else [plain("work_order"), plain("certificate")]
    table_kind = pl.lit("log" if sheet.header.is_log else sheet.kind)
    rows = rows.with_columns(
        instrument=hashed(table_kind, plain("asset_id"), *(pl.when(~has_asset_id).then(name) for name in names)),
        day=pl.col("date").replace_strict(dates["text"], days, default=None, return_dtype=pl.Date),
    ).with_columns(date=pl.coalesce(pl.col("day").cast(pl.String), "date", *undated))
    return rows.select(
        pl.col("row").cast(pl.Int32),
        "instrument",
        "day",
        place=hashed(pl.col("instrument").cast(pl.String), pl.col("date"), *map(plain, _PLACE)),
        rough_place=pl.when(plain("serial") != "").then(
            hashed(table_kind, plain("serial"), pl.col("date"), *map(plain, _PLACE[1:]))
        ),
        layout=hashed(*(pl.col(field).is_not_null().any().cast(pl.String) for field in _OPTIONAL)),
        finding=hashed(*map(plain, (*_PLACE, *_FINDING))),
        event=hashed(table_kind, number, pl.col("date"), *map(plain, _FINDING)),
        certificate=pl.when(plain("certificate") != "").then(hashed(plain("certificate"))),
        is_adjusted=pl.col("adjusted").is_in(adjustments.implode()).fill_null(False),
        content=hashed(*map(pl.col, FIELDS)),
        is_failure=pl.col("result").is_in(failures.implode()).fill_null(False),
    )


def _has_place_in(rows: pl.DataFrame, others: pl.DataFrame) -> pl.Series:
    """Whether the others have a row for the same visit. Between tables with different columns, the serial decides."""
    found = rows["place"].is_in(others["place"].implode())
    if pl.concat([rows["layout"].unique(), others["layout"].unique()]).n_unique() > 1:
        for (layout,), alike in others.group_by("layout"):
            is_there = rows["rough_place"].is_in(alike["rough_place"].drop_nulls().implode()).fill_null(False)
            found |= is_there & (rows["layout"] != layout)
    return found


def _with_renamed(earlier: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """Also match the rows that come again with the same number, day and finding under another model, maker or point."""
    events = new.filter(~_has_place_in(new, earlier))["event"]
    is_renamed = ~earlier["is_matched"] & earlier["event"].is_in(events.implode())
    # On a few days, two lots of instruments that are both numbered from 1 could agree by chance.
    if earlier.filter(is_renamed)["day"].n_unique() < _LEAST_DAYS:
        return earlier
    return earlier.with_columns(pl.col("is_matched") | is_renamed)


def _is_followed_by_retest(earlier: pl.DataFrame, new: pl.DataFrame) -> pl.Series:
    """The failures whose place the new edition gives to the state after an adjustment, which corrects nothing.

    That row says that it was adjusted, or it has a certificate of its own in an export that repeats no earlier row.
    """
    passes = new.filter(~pl.col("is_failure").any().over("place"))
    later = passes.group_by("place").agg(
        is_adjusted_then=pl.col("is_adjusted").any(), certificate_then=pl.col("certificate").first()
    )
    is_only_new = not earlier["event"].is_in(new["event"].implode()).any()
    is_retest = (pl.col("is_adjusted_then") & ~pl.col("is_adjusted")) | (
        (pl.col("certificate_then") != pl.col("certificate")) & is_only_new
    )
    rows = earlier.join(later, on="place", how="left", maintain_order="left")
    return rows.select((pl.col("is_failure") & is_retest).fill_null(False)).to_series()


def _with_removals(earlier: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """Add `is_removed` for the rows that the new edition covers, but has no row in the same place for."""
    n_matched = int(earlier["is_matched"].sum())
    if n_matched in (0, earlier.height):
        return earlier.with_columns(is_removed=False)
    most_deleted = max(_FEW_ROWS, _SMALL_SHARE * n_matched)
    day, first_day = pl.col("day"), new["day"].min()
    is_cumulative = first_day is not None and not (earlier["day"] < first_day).any()
    # Registers, and readings that a work order places, have no days.
    last_day, last_earlier_day = (pl.lit(rows["day"].max(), pl.Date) for rows in (new, earlier))
    earlier = earlier.join(_resent_days(earlier, most_deleted), on="day", how="left", maintain_order="left").join(
        new.group_by("instrument").agg(first_day=day.min()), on="instrument", how="left", maintain_order="left"
    )
    is_missing = ~pl.col("is_matched") & pl.col("is_resent").fill_null(True)
    # An export may leave out whole instruments, such as the retired ones, or the oldest rows of each.
    is_oldest = is_missing & pl.col("first_day").is_not_null() & (day < pl.col("first_day")).fill_null(True)
    is_deleted = (is_oldest & (is_oldest.sum() <= most_deleted) & is_cumulative) | (
        is_missing & (day >= pl.col("first_day")) & (day <= last_day)
    )
    earlier = earlier.with_columns(is_missing=is_missing, is_removed=is_deleted.fill_null(False))
    entered_late = new.filter(~_has_place_in(new, earlier), (day <= last_earlier_day).fill_null(True))
    # A row whose date or identity was corrected has come again with the same finding.
    for key in (["instrument", "finding"], ["day", "finding"]):
        n_new = entered_late.group_by(key).len("n_new")
        is_paired = pl.col("is_missing") & (pl.col("is_missing").cum_sum().over(key) <= pl.col("n_new"))
        earlier = earlier.join(n_new, on=key, how="left", maintain_order="left")
        earlier = earlier.with_columns(pl.col("is_removed") | is_paired.fill_null(False)).drop("n_new")
    # An export of the new and the modified rows repeats many, and yet lacks too many for them to have been deleted.
    is_within = day.is_between(first_day, last_day)
    n_lacking = (~pl.col("is_matched") & is_within & (day >= pl.col("first_day"))).sum()
    is_complete = (n_lacking <= max(_FEW_ROWS, _MOST_LACKING * n_matched)) & (2 * n_matched >= is_within.sum())
    return earlier.with_columns(pl.col("is_removed") & is_complete & (pl.col("is_removed").sum() <= n_matched))


def _resent_days(earlier: pl.DataFrame, most_deleted: float) -> pl.DataFrame:
    """`is_resent` for each earlier day: most of its rows have come again, or only a few in a row have not."""
    days = earlier.drop_nulls("day").group_by("day").agg(n=pl.len(), n_matched=pl.col("is_matched").sum()).sort("day")
    days = days.with_columns(is_resent=2 * pl.col("n_matched") > pl.col("n"))
    n_missing = (pl.col("n") - pl.col("n_matched")).sum().over(pl.col("is_resent").rle_id())
    return days.select("day", pl.col("is_resent") | (n_missing <= most_deleted))


def _changes(earlier: pl.DataFrame, new: pl.DataFrame) -> Changes:
    is_new = ~_has_place_in(new, earlier) & ~new["event"].is_in(earlier.filter("is_matched")["event"].implode())
    is_same = earlier["content"].is_in(new["content"].implode()) & earlier["is_matched"]
    is_replaced = earlier["is_matched"] | earlier["is_removed"]
    still_fails = _has_place_in(earlier, new.filter("is_failure")) | earlier["event"].is_in(new["event"].implode())
    return Changes(
        n_same=int(is_same.sum()),
        n_changed=int((earlier["is_matched"] & ~is_same).sum()),
        n_removed=int(earlier["is_removed"].sum()),
        n_new=int(is_new.sum()),
        n_kept=int((~is_replaced).sum()),
        n_failures_gone=int((earlier["is_failure"] & is_replaced & ~still_fails).sum()),
    )
