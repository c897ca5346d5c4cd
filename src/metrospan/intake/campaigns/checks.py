"""Checking a campaign's tables against each other and against campaign.toml."""

from typing import Any

import numpy as np
import polars as pl

from metrospan.config.campaign import CampaignKeys
from metrospan.errors import RefusedFileError
from metrospan.intake.campaigns.rows import name_key, suggestion
from metrospan.intake.values.reader import place_of, refuse_first
from metrospan.transforms.sampling.bands import band_scores
from metrospan.transforms.sampling.design import Design, Records, listed

_SCORE_KEY = ["round", "unit", "index"]


def checked_records(tables: dict[str, pl.DataFrame], keys: CampaignKeys) -> Records:
    """Raises `RefusedFileError` with the file, the row and the cause. A row that is given twice counts once."""
    design = keys.design()
    scores = tables["scores"] if keys.indices else _one_spelling_each(tables["scores"])
    scores = _once(_on_scale(scores, keys.score_scale), [*_SCORE_KEY, "expert"])
    conditions = _once(tables["conditions"], _SCORE_KEY)
    tests = _once(tables["tests"], ["round", "unit", "parameter"])
    divisions = _once(tables["populations"], ["round", "unit"])
    scored = _one_source_each(scores, conditions)
    if scored.filter(round=0).is_empty():
        raise RefusedFileError(
            "no unit has scores for round 0. Put them in scores.csv, or conditions in conditions.csv"
        )
    joined = scored.group_by("unit").agg(joined=pl.col("round").min())
    _check_conditions(conditions, design)
    _check_scores(scored, joined, design)
    _check_units(tests, divisions, joined, design)
    _check_tests(tests, joined, design)
    _check_divisions(divisions)
    return Records(*(rows.drop("sheet") for rows in (scores, conditions, tests, divisions)))


def _once(rows: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    if rows.select(key).n_unique() == rows.height:
        return rows
    rows = rows.unique(
        [name for name in rows.columns if name not in ("file", "sheet", "row")], keep="first", maintain_order=True
    )

    def cause(row: dict[str, Any]) -> str:
        first = rows.filter(pl.col(name).eq_missing(row[name]) for name in key).row(0, named=True)
        what = ", ".join(f"{name} {row[name]!r}" for name in key if row[name] is not None)
        return f"{what} is also in {place_of(first)}, and the two differ. Keep one"

    refuse_first(rows.filter(~pl.struct(key).is_first_distinct()), cause)
    return rows


def _one_spelling_each(scores: pl.DataFrame) -> pl.DataFrame:
    """An index that campaign.toml does not declare takes its most usual spelling."""
    spellings = scores["index"].value_counts().sort("count", "index")["index"]
    usual = {name_key(name): name for name in spellings}
    return scores.with_columns(pl.col("index").replace({name: usual[name_key(name)] for name in spellings}))


def _on_scale(scores: pl.DataFrame, scale: int | None) -> pl.DataFrame:
    """Annex A scores from 0 to 1, and annex C from 0 to 100."""
    score = pl.col("score")
    if scale is None:
        highest = scores.group_by("round", "index", "expert").agg(highest=score.max()).filter(pl.col("highest") > 0)
        small = highest.filter(pl.col("highest") <= 1)
        scale = 1 if small.height == highest.height else 100
        if scale == 100 and small.height:
            refuse_first(
                scores.join(
                    small, on=["round", "index", "expert"], how="semi", nulls_equal=True, maintain_order="left"
                ),
                lambda row: (
                    f"the scores of '{row['index']}' in round {row['round']} seem to run to 1, and others to "
                    "100. Bring them to one scale, or set score_scale = 100 in campaign.toml if they are right"
                ),
            )
    refuse_first(
        scores.filter(~score.is_between(0, scale)), lambda row: f"scores run from 0 to {scale}, not {row['score']:g}"
    )
    return scores.with_columns((score * (100 // scale)).round(10))


def _one_source_each(scores: pl.DataFrame, conditions: pl.DataFrame) -> pl.DataFrame:
    """One row for each round, unit and index."""
    place = ("file", "sheet", "row", *_SCORE_KEY)
    by_experts = scores.drop_nulls("expert").unique(_SCORE_KEY, keep="first", maintain_order=True)
    sources = (scores.filter(pl.col("expert").is_null()), by_experts, conditions)
    return _once(pl.concat(rows.select(*place, source=number) for number, rows in enumerate(sources)), _SCORE_KEY)


def _check_conditions(conditions: pl.DataFrame, design: Design) -> None:
    for index in design.indices:
        if index.bands:
            rows = conditions.filter(index=index.name)
            reach = f"{index.bands[0].start:g} to {index.bands[-1].end:g}"
            refuse_first(
                rows.filter(np.isnan(band_scores(rows["value"].to_numpy(), index.bands))),
                lambda row: (
                    f"{row['value']:g} is in no band of '{row['index']}', which reach from {reach}. "  # noqa: B023
                    "Correct it, or give the index `own_bands` in campaign.toml"
                ),
            )


def _check_scores(scored: pl.DataFrame, joined: pl.DataFrame, design: Design) -> None:
    """A unit needs every index in the round in which it first appears."""
    indices = {index.name for index in design.indices} or set(scored["index"].unique())
    first = scored.join(
        joined, left_on=["unit", "round"], right_on=["unit", "joined"], how="semi", maintain_order="left"
    )

    def cause(row: dict[str, Any]) -> str:
        lacking = sorted(indices - set(first.filter(unit=row["unit"])["index"]))
        example = scored.filter(index=lacking[0]).head(1).to_dicts()
        source = "".join(f", as {other['file']} has in row {other['row']}" for other in example)
        others = joined.filter(pl.col("unit") != row["unit"], joined=0)["unit"].sort().to_list()
        return (
            f"unit '{row['unit']}' first appears in round {row['round']}, and has no score there for "
            f"{listed(lacking)['names']}{source}{suggestion(row['unit'], others) if row['round'] else ''}"
        )

    refuse_first(first.filter(pl.len().over("unit") < len(indices), pl.col("unit").is_first_distinct()), cause)


def _check_units(tests: pl.DataFrame, divisions: pl.DataFrame, joined: pl.DataFrame, design: Design) -> None:
    def unknown(name: str) -> str:
        return f"unit '{name}' has no scores{suggestion(name, joined['unit'].sort().to_list())}"

    for key, names in (("initial_centres", design.initial_centres), ("retired", design.retired)):
        for name in names:
            if name not in joined["unit"]:
                raise RefusedFileError(f"campaign.toml, {key}: {unknown(name)}")
    retired = pl.DataFrame(list(design.retired.items()), {"unit": pl.String, "retired": pl.Int32}, orient="row")
    spans = joined.join(retired, on="unit", how="left")
    tests, divisions = (rows.join(spans, on="unit", how="left", maintain_order="left") for rows in (tests, divisions))
    for rows in (tests, divisions):
        refuse_first(rows.filter(pl.col("joined").is_null()), lambda row: unknown(row["unit"]))
    refuse_first(
        tests.filter(pl.col("round") < pl.col("joined")),
        lambda row: (
            f"unit '{row['unit']}' is tested in round {row['round']}, but first scored in round {row['joined']}"
        ),
    )
    refuse_first(
        divisions.filter(pl.col("round") <= pl.col("joined")),
        lambda row: f"unit '{row['unit']}' joins in round {row['joined']}, and can be in a population only after that",
    )
    refuse_first(
        tests.filter(pl.col("round") >= pl.col("retired")),
        lambda row: (
            f"unit '{row['unit']}' is tested in round {row['round']}, but is retired from round {row['retired']}"
        ),
    )


def _check_tests(tests: pl.DataFrame, joined: pl.DataFrame, design: Design) -> None:
    # An incomplete baseline is no fault until something builds on it.
    due = joined.filter(pl.col("joined") < (tests["round"].max() or 0)).rename({"joined": "round"})
    due = due.filter(pl.col("unit").replace_strict(dict(design.retired), default=-1) != pl.col("round") + 1)
    names = pl.DataFrame({"parameter": [parameter.name for parameter in design.parameters]})
    missing = due.join(names, how="cross").join(tests, on=["round", "unit", "parameter"], how="anti")
    for unit, number, parameter in missing.sort(pl.all()).head(1).iter_rows():
        raise RefusedFileError(
            f"unit '{unit}' has no test of '{parameter}' in round {number}, where it is first scored, so nothing can "
            "be predicted for it. Add the test, or score the unit first in the round in which it was first tested"
            + (f" ({missing.height:,} such tests are missing)" if missing.height > 1 else "")
        )
    ends = tests.group_by("round").agg(previous_end=pl.col("tested_on").max()).with_columns(pl.col("round") + 1)
    later = tests.filter(pl.col("round") > 0).join(ends, on="round", how="left", maintain_order="left")
    refuse_first(
        later.filter(pl.col("previous_end").is_null()),
        lambda row: f"it is of round {row['round']}, but round {row['round'] - 1} has no tests",
    )

    def too_early(row: dict[str, Any]) -> str:
        last = tests.filter(round=row["round"] - 1, tested_on=row["previous_end"]).row(0, named=True)
        return (
            f"this test of round {row['round']} is dated {row['tested_on']}, which is not after the last of round "
            f"{last['round']}: {last['tested_on']}, in {last['file']}, row {last['row']}"
        )

    refuse_first(later.filter(pl.col("tested_on") <= pl.col("previous_end")), too_early)


def _check_divisions(divisions: pl.DataFrame) -> None:
    population = ("round", "population")
    counted = divisions.with_columns(n_sampled=pl.col("is_sampled").sum().over(population))
    refuse_first(
        counted.filter(pl.col("n_sampled") != 1, pl.struct(population).is_first_distinct()),
        lambda row: (
            f"population {row['population']} of round {row['round']} has {row['n_sampled']} sampled units, "
            "and must have one"
        ),
    )
