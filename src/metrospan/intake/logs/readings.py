"""A table's readings, split into values, visits and setups (a test point with its limit, range and units).

Millions of readings share few visits and setups, so each of those is stored and cleaned only once.
"""

from dataclasses import dataclass, replace

import polars as pl

from metrospan.config.fields import LIMIT_PAIR, LOG_FIELDS, MEASURED_FIELDS, READING_FIELDS, base_field, fold
from metrospan.intake.formats.capacity import require_within
from metrospan.intake.layout.headers import Header
from metrospan.intake.layout.side_by_side import Slot, slots_of
from metrospan.intake.logs.setups import SetupReader
from metrospan.intake.values.numbers import decimal_mark_of
from metrospan.intake.values.vocabulary import Vocabulary

_SETUP_FIELDS = tuple(field for field in READING_FIELDS if field not in MEASURED_FIELDS)
_NUMERIC_FIELDS = (*MEASURED_FIELDS, "limit", *LIMIT_PAIR, "range", "uncertainty")
_VISIT_KEY = ("asset_id", "serial", "manufacturer", "model", "date", "work_order", "certificate")
# The SQL packs a reading's position into 28 bits.
_MOST_POSITIONS = 2**28 - 1


@dataclass(frozen=True)
class Readings:
    """Rows of `raw.reading_rows`, `raw.reading_visits` and `raw.reading_setups`."""

    rows: pl.DataFrame
    visits: pl.DataFrame
    setups: pl.DataFrame


def split_readings(rows: pl.DataFrame, header: Header, vocabulary: Vocabulary, *, is_workbook: bool) -> Readings | None:
    """A log's rows count only where they hold a value, and not at all if most values are not numbers."""
    described = [name for name in rows.columns if name in ("has_extra_cells", *LOG_FIELDS) and name != "limit"]
    numeric = rows.select(name for name in rows.columns if base_field(name) in _NUMERIC_FIELDS)
    reader = SetupReader(
        header, vocabulary, decimal_mark_of(numeric, vocabulary.settings.decimal_mark, is_workbook=is_workbook)
    )
    slots = slots_of(header.columns)
    require_within((rows["row"][-1] + 1) * len(slots), _MOST_POSITIONS, "readings", "the table")
    for name in [name for name in rows.columns if base_field(name) in MEASURED_FIELDS]:
        rows = rows.with_columns(reader.numbers(rows[name]))
    presence = _presence(rows, slots, reader)
    is_reading = pl.select(pl.any_horizontal(presence)).to_series()
    if header.is_log:
        rows, presence = rows.filter(is_reading), [is_there.filter(is_reading) for is_there in presence]
    else:
        # A row without any value is still a reading, which cleaning rejects.
        presence[0] |= ~is_reading
    if rows.is_empty():
        return None
    rows = rows.with_columns(visit_row=_firsts(rows, described, "row"))
    alike: dict[tuple[str | None, object], tuple[SetupReader, list[pl.DataFrame]]] = {}
    for at, (slot, is_there) in enumerate(zip(slots, presence, strict=True)):
        own = replace(reader, header=replace(header, columns={f: header.columns[s] for f, s in slot.sources.items()}))
        part = _readings_of(slot, rows, pl.col("row") * len(slots) + at)
        part = part if is_there.all() else part.filter(is_there)
        alike.setdefault((slot.stage, own.conventions), (own, []))[1].append(part)
    found = [_with_setups(pl.concat(parts), own, key[0]) for key, (own, parts) in alike.items() if any(map(len, parts))]
    values = pl.concat(values for values, _ in found)
    if header.is_log and 2 * values["is_unread"].sum() >= values.height:
        return None
    visits = rows.filter(pl.col("row") == pl.col("visit_row")).select("row", *described)
    return Readings(values.drop("is_unread"), visits, pl.concat(setups for _, setups in found))


def _presence(rows: pl.DataFrame, slots: list[Slot], reader: SetupReader) -> list[pl.Series]:
    """For each slot, the rows that have that reading."""

    def is_filled(source: str) -> pl.Series:
        return rows[f"{source}_value"].is_not_null() | rows[f"{source}_unread"]

    def has_any(slot: Slot, fields: list[str]) -> pl.Series:
        return pl.select(pl.any_horizontal(is_filled(slot.sources[f]) for f in fields if f in slot.sources)).to_series()

    presence = [has_any(slot, ["error", "reading"]) for slot in slots]
    # Where the references are what is repeated, a blank one is a repeat that was not made.
    presence = [
        is_there & has_any(slot, slot.own) if slot.own == ["reference"] else is_there
        for slot, is_there in zip(slots, presence, strict=True)
    ]
    if {"as_found", "as_left"} <= {slot.stage for slot in slots}:
        is_adjusted = _is_left_otherwise(rows, slots, presence, reader.vocabulary)
        return [
            is_there & is_adjusted if slot.stage == "as_left" else is_there
            for slot, is_there in zip(slots, presence, strict=True)
        ]
    return presence


def _is_left_otherwise(
    rows: pl.DataFrame, slots: list[Slot], presence: list[pl.Series], vocabulary: Vocabulary
) -> pl.Series:
    """Systems copy the values as found into the columns as left. Unless its visit says so, that is no adjustment."""
    found = {slot.qualifiers - {"as_found"}: slot for slot in slots if slot.stage == "as_found"}
    differences = []
    for slot, is_there in zip(slots, presence, strict=True):
        if slot.stage == "as_left":
            twin = found.get(slot.qualifiers - {"as_left"})
            shared = [field for field in slot.own if twin and field in twin.sources]
            unequal = (
                rows[f"{slot.sources[f]}_value"].ne_missing(rows[f"{twin.sources[f]}_value"]) for f in shared if twin
            )
            differences.append(is_there & pl.any_horizontal(not shared, *unequal))
    if "adjusted" in rows.columns:
        words = vocabulary.words("adjusted")
        answers = [text for text in rows["adjusted"].drop_nulls().unique() if words.get(fold(text)) == "yes"]
        differences.append(pl.col("adjusted").is_in(answers).fill_null(False))
    visit = _firsts(rows, [name for name in _VISIT_KEY if name in rows.columns], "row")
    return visit.is_in(visit.filter(rows.select(pl.any_horizontal(differences)).to_series()).unique().implode())


def _readings_of(slot: Slot, rows: pl.DataFrame, position: pl.Expr) -> pl.DataFrame:
    """That reading of each row, as a table with one reading a row would give it."""
    blanks = {
        "": pl.lit(None, pl.String),
        "_value": pl.lit(None, pl.Float64),
        "_unit": pl.lit(None, pl.String),
        "_unread": pl.lit(False),
    }
    return rows.select(
        "row",
        "visit_row",
        position=position,
        **{
            field + ending: pl.col(slot.sources[field] + ending) if field in slot.sources else blank
            for field in READING_FIELDS
            for ending, blank in blanks.items()
            if not ending or field in MEASURED_FIELDS
        },
    )


def _with_setups(rows: pl.DataFrame, reader: SetupReader, stage: str | None) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The values and the setups of readings whose headers agree. A `stage` in those wins over the row's."""
    has_pair = bool(reader.header.columns.keys() & LIMIT_PAIR)
    if has_pair and rows["reference_value"].has_nulls():
        rows = rows.with_columns(pl.col("reference_value").fill_null(_implied_references(rows, reader)))
    has = {field: pl.col(f"{field}_value").is_not_null() for field in MEASURED_FIELDS}
    is_unread = pl.col("error_unread") | (~has["error"] & (pl.col("reading_unread") | pl.col("reference_unread")))
    derived = {
        **{f"has_{field}": found for field, found in has.items()},
        "is_unread": is_unread,
        "nominal": pl.when(pl.col("point").is_null()).then(pl.col("reference_value").round_sig_figs(3)),
        "limit_base": pl.col("reference_value") if has_pair else pl.lit(None, pl.Float64),
    }
    rows = rows.with_columns(**derived)
    setup = [*_SETUP_FIELDS, *derived, *(f"{field}_unit" for field in MEASURED_FIELDS)]
    setup_row = _firsts(rows, setup, "position")
    setups = reader.setups(rows.select("row", "position", *setup).filter(rows["position"] == setup_row))
    values = (f"{field}_value" for field in MEASURED_FIELDS)
    return (
        rows.select("row", "position", "visit_row", "is_unread", *MEASURED_FIELDS, *values, setup_row=setup_row),
        setups.with_columns(stage_name=pl.lit(stage)) if stage else setups,
    )


def _implied_references(rows: pl.DataFrame, reader: SetupReader) -> pl.Series:
    """What stands in for a missing reference, so that limits on the reading can be judged.

    That is the reading less its error. Else, if most readings lie within their limits, it is the middle of those, or
    zero where there is only one.
    """
    lower, upper = (reader.numbers(rows[field])[0] for field in LIMIT_PAIR)
    reading, is_lacking = pl.col("reading_value"), pl.col("reference_value").is_null() & ~pl.col("reference_unread")
    # Every positive reading is above a lower limit on the error.
    is_within = ((reading >= lower) & ((lower > 0) | upper.is_not_null())).fill_null(True) & (
        (reading <= upper).fill_null(True)
    )
    is_limited = is_lacking & (lower.is_not_null() | upper.is_not_null())
    are_on_reading = is_within.filter(is_limited & reading.is_not_null()).mean() > 0.5
    middle = pl.when(are_on_reading).then(((lower + upper) / 2).round_sig_figs(14).fill_null(0))
    stated = (reading - pl.col("error_value")).round_sig_figs(12)
    is_plain = not reader.header.error_basis and reader.header.suffix_of("error") == reader.header.suffix_of("reading")
    return rows.select(pl.when(is_limited).then(pl.coalesce(stated, middle) if is_plain else middle)).to_series()


def _firsts(rows: pl.DataFrame, columns: list[str], number: str) -> pl.Series:
    """For each row, the `number` of the first row that is the same in `columns`. Equal rows are mostly adjacent."""
    columns = [name for name in columns if rows[name].null_count() < rows.height]
    differs = (pl.col(name).ne_missing(pl.col(name).shift()) for name in columns)
    is_head = rows.select(pl.any_horizontal(pl.int_range(pl.len()) == 0, *differs)).to_series()
    heads = rows.select(number, *columns).filter(is_head)
    firsts = heads.select(pl.col(number).first().over(columns)).to_series() if columns else heads[number]
    return firsts.gather(is_head.cum_sum() - 1)
