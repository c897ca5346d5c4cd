"""Ways to put a log or a set of spans through the product."""

import csv
import io
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import duckdb
import polars as pl
from pypdf import PdfReader

from metrospan.config.settings import Settings
from metrospan.pipelines.run import run_assets
from metrospan.store.catalog import tables as catalogue
from metrospan.transforms.fleet import PARTIES, Fleet, locate
from metrospan.transforms.hierarchy import CELL_KEY, GROUP_KEY
from metrospan.transforms.intervals.analysis import start_intervals
from metrospan.transforms.policy import Policy
from metrospan.transforms.tasks import perform
from metrospan.workspace import Workspace
from support.commands import metrospan as metrospan

ROOT = Path(__file__).parents[2]
DAY_ZERO = date(2010, 1, 1)
AS_OF = date(2026, 6, 30)


def day(number):
    return DAY_ZERO + timedelta(days=number)


def csv_text(rows):
    """Dictionaries, which need not have the same keys, as CSV."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def two_visit_rows(passes, failures, prefix="", **columns):
    """One span of 365 days for each instrument."""
    return [
        {"serial": f"{prefix}{number}", "date": day(days), "result": result, **columns}
        for number, outcome in enumerate(["pass"] * passes + ["fail"] * failures)
        for days, result in ((0, "pass"), (365, outcome))
    ]


def put_in_inbox(folder, files):
    for name, rows in dict(files).items():
        (folder / "inbox" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "inbox" / name).write_text(csv_text(rows), encoding="utf-8")


def run(folder, files=(), settings=None, as_of=AS_OF, languages=(), sheet_languages=(), **options):
    """Put `files` (name to rows) in the inbox, and run in this process. Without `languages`, no PDF is rendered."""
    put_in_inbox(folder, files)
    options |= {"languages": languages or sheet_languages, "renders": bool(languages)}
    return run_assets(Workspace(folder), Settings.model_validate(settings or {}), as_of, **options)


def select(folder, sql, *parameters):
    """From the published database, or from the store where nothing was published."""
    published = folder / "metrospan.duckdb"
    with duckdb.connect(
        published if published.exists() else folder / "store/working.duckdb", read_only=True
    ) as connection:
        return connection.execute(sql, parameters).fetchall()


def _squeezed(path):
    return "".join("".join(page.extract_text().split()) for page in PdfReader(path).pages)


def says(path, *phrases):
    text = _squeezed(path)
    return [phrase for phrase in phrases if phrase.replace(" ", "") not in text] == []


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def spans(days, passed, age_start=0, renewed=True, recorded=True, model="M", region="R", assigned=None, kind="C"):
    """Each argument is one value for all spans, or one for each. A span lasts as `assigned`, unless that is given."""
    columns = {
        "days": days,
        "in_tolerance": passed,
        "age_start_days": age_start,
        "is_renewed": renewed,
        "is_age_recorded": recorded,
        "model_group": model,
        "region": region,
    }
    return pl.DataFrame(columns).with_columns(
        pl.col("days", "age_start_days").cast(pl.Int32),
        age_end_days=(pl.col("age_start_days") + pl.col("days")).cast(pl.Int32),
        instrument_class=pl.lit(kind),
        similar_group=pl.lit(None, pl.String),
        serial_group=pl.format("{}/{}", "region", "model_group"),
        assigned_days=(pl.col("days") if assigned is None else pl.lit(assigned)).cast(pl.Int32),
        ended_on=pl.lit(AS_OF),
        **dict.fromkeys(PARTIES, pl.lit(None, pl.String)),
    )


def counted(passes, failures, days=365, **options):
    return spans(days, [True] * passes + [False] * failures, **options)


def results(
    *parts,
    current=365,
    repairs=None,
    max_days=None,
    target=0.9,
    new=(),
    overrides=(),
    standing=None,
    decide_by="pooled",
    decide_at="model",
    **policy,
):
    """The result tables for these spans, and for the models in `new`, which have none.

    `current` and `target` may be dictionaries by model. `standing` is the interval that the last run advised.
    """

    def by_model(value, dtype):
        return (
            pl.col("model_group").replace_strict(value).cast(dtype) if isinstance(value, dict) else pl.lit(value, dtype)
        )

    targets = by_model(target, pl.Float64).alias("reliability_target")
    instruments = pl.concat([*parts, *(counted(1, 0, model=model) for model in new)]).unique(["region", "serial_group"])
    days = ("tried_shorter_days", "tried_longer_days", "default_interval_days", "starting_days")
    assignments = instruments.select(
        *CELL_KEY,
        "serial_group",
        targets,
        instrument_id="serial_group",
        serial="serial_group",
        last_result=pl.lit("pass"),
        service_status=pl.lit(None, pl.String),
        last_verified_on=pl.lit(AS_OF),
        age_days=0,
        assigned_days=by_model(current, pl.Int32),
        is_latest_region=True,
        max_days=pl.lit(max_days, pl.Int32),
        starting_target=pl.lit(None, pl.Float64),
        **dict.fromkeys(days, pl.lit(None, pl.Int32)),
        decide_by=by_model(decide_by, pl.String),
        decide_at=by_model(decide_at, pl.String),
        installation_year=2010,
        **dict.fromkeys(("starting_method", "starting_basis", "manufacturer", "owner"), pl.lit(None, pl.String)),
    )
    numbers = assignments.select("region", "serial_group").with_row_index("assignment")
    frame = pl.concat(parts).join(numbers, on=["region", "serial_group"], maintain_order="left")
    frame = frame.cast(dict.fromkeys(PARTIES, pl.Categorical)).sort("assignment", maintain_order=True)
    unknown = (frame.clear() if repairs is None else repairs).with_columns(cause=pl.lit("repair"))
    fleet, tables = Fleet(assignments, frame, unknown, AS_OF), {}
    located = locate(fleet)
    if standing:
        advice = located.hierarchy.groups.with_columns(then_days="current_days", advised_days=standing)
        fleet = replace(
            fleet, standing_advice=advice.select(*GROUP_KEY, "reliability_target", "then_days", "advised_days")
        )
    for name, rows in start_intervals(fleet, located, Policy(**policy), overrides, partial(map, perform)):
        rows = rows.select(column.name for column in catalogue()[f"results.{name}"].columns if column.name in rows)
        tables[name] = pl.concat([tables.get(name, rows.clear()), rows], how="diagonal")
    return tables


def row(table, name="M", region=None, **where):
    return table.filter(pl.col("region").eq_missing(region), group_name=name, **where).row(named=True)


def readings(serial, days, errors, limit=1, **columns):
    """One set. An error may be a number, or text as a file has it."""
    return [{"serial": serial, "date": day(days), "error": error, "limit": limit, **columns} for error in errors]


def around(bias, sd=0.1):
    """Three errors with exactly this mean and standard deviation."""
    return [round(bias + step * sd, 12) for step in (-1, 0, 1)]
