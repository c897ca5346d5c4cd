"""Turns a caller's numbers into the frames that the fleet's analysis takes, so that both run the same code."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, TypeVar

import polars as pl
from numpy.typing import ArrayLike

from metrospan import arguments
from metrospan.margins.answers import Summary
from metrospan.transforms.margins.sets import summarise, with_margins

Errors = ArrayLike | Summary
Answer = TypeVar("Answer")


def criteria(limit: float | None, z_upper: float, z_lower: float, k: float) -> dict[str, pl.Expr]:
    """The checked limit and margin settings, as constant columns."""
    given = {
        "limit": None if limit is None else arguments.between("limit", limit, 0),
        "z_lower": arguments.between("z_lower", z_lower, 0, arguments.between("z_upper", z_upper, 0)),
        "z_upper": z_upper,
        "k": arguments.between("k", k, 0),
    }
    return {name: pl.lit(value, pl.Float64) for name, value in given.items()}


def judged(sets: Mapping[str, Errors], columns: Mapping[str, pl.Expr], *, is_one_series: bool = True) -> pl.DataFrame:
    """A row for each set of errors, with its margin. The keys of `sets` name them in error messages."""
    frame = pl.concat([_summarised(name, errors) for name, errors in sets.items()], how="diagonal_relaxed")
    return with_margins(frame.with_columns(series=0 if is_one_series else pl.int_range(pl.len()), **columns))


def answer(kind: type[Answer], row: Mapping[str, Any], **others: object) -> Answer:
    """An instance of the dataclass `kind`, filled from the entries that have the names of its fields."""
    entries = {**row, **others}
    return kind(**{field.name: entries[field.name] for field in fields(kind)})  # type: ignore[arg-type]


def _summarised(name: str, errors: Errors) -> pl.DataFrame:
    if not isinstance(errors, Summary):
        return summarise(pl.DataFrame({"errors": [sorted(arguments.signed_numbers(name, errors).tolist())]}))
    count = arguments.counts(f"{name}.n_readings", arguments.numbers(f"{name}.n_readings", errors.n_readings))
    figures = {
        "n_readings": count,
        "bias": arguments.signed_numbers(f"{name}.bias", errors.bias),
        "sample_sd": arguments.numbers(f"{name}.sd", errors.sd, may_be_zero=True),
    }
    return pl.DataFrame(figures).with_columns(range=pl.lit(None, pl.Float64), n_outliers=pl.lit(None, pl.Int32))
