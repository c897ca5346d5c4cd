"""Cuts each series into stretches, in which the error drifted with no adjustment or repair. The rules are ours."""

import polars as pl

# One straight line is preferred to a sawtooth unless its residual sum of squares is this many times as large.
_BENEFIT_OF_DOUBT = 2.0


def with_stretches(sets: pl.DataFrame) -> pl.DataFrame:
    """Add `stretch`, `age_days` within it, and `is_start_assumed`. The sets are in order within each `series`.

    A stretch starts at a series' first set, at readings as left, and at those of a first or after-repair
    verification. After an adjustment with no readings as left it starts at an assumed error of zero, as in
    Efremov, 4.2.4, or at the centre of uneven limits. A failure counts as such an adjustment unless the later readings
    simply go on as before.
    """
    day, is_first = pl.col("day"), pl.col("is_first")
    is_start = (pl.col("stage") == "as_left") | pl.col("is_fresh")
    is_sound_start = (pl.col("stage") == "as_left") | (pl.col("is_fresh") & pl.col("in_tolerance").fill_null(True))

    def since_last_set(column: str) -> pl.Expr:
        event = pl.col(column).cast(pl.Int32)
        is_new = is_first | (event > day.shift()) | ((event == day.shift()) & ~is_sound_start.shift())
        return pl.when(is_new & ~is_start).then(event)

    marked = sets.with_columns(
        day=pl.col("verified_on").cast(pl.Int32), is_first=pl.col("series").ne_missing(pl.col("series").shift())
    ).with_columns(reset=since_last_set("reset_on"), doubt=since_last_set("maybe_reset_on"))
    is_certain = is_first | is_start | pl.col("reset").is_not_null()
    marked = marked.with_columns(is_certain=is_certain, part=is_certain.cum_sum())
    is_cut = pl.col("is_certain") | ~pl.col("part").is_in(_undisturbed_parts(marked).implode())
    assumed_day = pl.max_horizontal("reset", pl.when(is_cut).then("doubt"))
    is_head = pl.col("is_certain") | assumed_day.is_not_null()
    return marked.with_columns(
        stretch=is_head.cum_sum(),
        age_days=day - pl.when(is_head).then(assumed_day.fill_null(day)).forward_fill(),
        is_start_assumed=pl.when(is_head).then(assumed_day.is_not_null()).forward_fill(),
    ).drop("reset", "doubt", "is_certain", "part")


def _undisturbed_parts(marked: pl.DataFrame) -> pl.Series:
    """The parts of series in which no unrecorded adjustment seems to have happened.

    A `doubt` is a day on which one may have. These parts fit one straight line about as well as a sawtooth that returns
    to zero on each such day.
    """
    doubt = pl.when(~pl.col("is_certain")).then("doubt")
    doubted = marked.select("part", "day", bias=pl.col("bias") - pl.col("centre"), doubt=doubt).filter(
        pl.col("part").is_in(pl.col("part").filter(pl.col("doubt").is_not_null()).implode())
    )
    since, day, bias = pl.col("doubt").forward_fill(), pl.col("day"), pl.col("bias")
    is_before = since.is_null()

    def residual(time: pl.Expr, error: pl.Expr) -> pl.Expr:
        return (error**2).sum() - ((time * error).sum() ** 2 / (time**2).sum()).fill_nan(0)

    fits = doubted.group_by("part").agg(
        n=pl.len(),
        line=residual(day - day.mean(), bias - bias.mean()),
        sawtooth=residual(
            pl.when(is_before).then(day - day.filter(is_before).mean()).otherwise(day - since),
            pl.when(is_before).then(bias - bias.filter(is_before).mean()).otherwise(bias),
        ),
    )
    return fits.filter(pl.col("n") >= 3, pl.col("line") < _BENEFIT_OF_DOUBT * pl.col("sawtooth"))["part"]
