"""Sampling campaigns in the store: their results, the plans that were issued, and the files that they came from."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import fields
from datetime import date
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection

from metrospan import __version__
from metrospan.intake.campaigns.folder import Campaign
from metrospan.method import METHOD_VERSION
from metrospan.store.catalog import sql_text, tables
from metrospan.store.connection import append, reading, transaction, writing
from metrospan.store.raw import store_original
from metrospan.transforms.sampling.plans import DIVISION_COLUMNS, Plan
from metrospan.workspace import Workspace

SAMPLING_RESULTS = tuple(name for name in tables() if name.startswith("results.sampling_"))
SAMPLING_HISTORY = ("history.sampling_plans", "history.sampling_populations")
SAMPLING_TABLES = (*SAMPLING_RESULTS, *SAMPLING_HISTORY)
_PLAN_FACTS = [field.name for field in fields(Plan) if field.name != "division"]


def issued_plans(workspace: Workspace, campaign: str) -> list[Plan]:
    """Oldest first."""
    if not workspace.working_database.exists():
        return []
    with reading(workspace.working_database) as connection:
        return plans_of(*(_rows_of(connection, table, campaign) for table in SAMPLING_HISTORY))


def plans_of(plans: pl.DataFrame, divisions: pl.DataFrame) -> list[Plan]:
    """From a campaign's rows of the tables `SAMPLING_HISTORY`."""
    return [
        Plan(division=divisions.filter(round=facts["round"], revision=facts["revision"])[DIVISION_COLUMNS], **facts)
        for facts in plans.sort("revision")[_PLAN_FACTS].to_dicts()
    ]


def vanished_tests(workspace: Workspace, campaign: Campaign) -> pl.DataFrame:
    """The tests that the last results had and the files no longer have, with the hash of the file that held them."""
    if not workspace.working_database.exists():
        return pl.DataFrame()
    with reading(workspace.working_database) as connection:
        earlier: pl.DataFrame = connection.sql(sql_text("sampling.tests_read"), params={"campaign": campaign.name}).pl()
    return earlier.join(campaign.records.tests, on=["round", "unit", "parameter"], how="anti", maintain_order="left")


def store_campaign(
    workspace: Workspace, campaign: Campaign, results: dict[str, pl.DataFrame], new_plans: Sequence[Plan], as_of: date
) -> None:
    """Replace the campaign's results and record its new plans, all or none."""
    digests = [hashlib.sha256(file.content).hexdigest() for file in campaign.files]
    files = pl.DataFrame(
        {"file": file.name, "kind": file.kind, "n_rows": file.n_rows, "sha256": digest}
        for file, digest in zip(campaign.files, digests, strict=True)
    )
    inputs = [
        files.rows(),
        results["plans"]["revision"].to_list() if "plans" in results else [],
        str(as_of),
        __version__,
        METHOD_VERSION,
    ]
    summary = {
        "title": campaign.keys.title or campaign.name,
        "region": campaign.keys.region,
        "settings": campaign.keys.model_dump_json(exclude_none=True, exclude={"comparisons"}),
        "as_of": as_of,
        "run_id": hashlib.sha256(json.dumps(inputs).encode()).hexdigest()[:16],
        "method_version": METHOD_VERSION,
    }
    with writing(workspace) as connection, transaction(connection):
        for file, digest in zip(campaign.files, digests, strict=True):
            if not (workspace.originals / digest).exists():
                store_original(workspace.originals / digest, file.content)
        _delete_results(connection, campaign.name)
        for name, rows in (results | {"files": files, "campaigns": pl.DataFrame([summary])}).items():
            _add(connection, f"results.sampling_{name}", rows, campaign.name)
        for plan in new_plans:
            _add(connection, "history.sampling_plans", pl.DataFrame([plan.facts]), campaign.name)
            division = plan.division.with_columns(round=plan.round, revision=plan.revision)
            _add(connection, "history.sampling_populations", division, campaign.name)


def forget_other_campaigns(workspace: Workspace, present: Sequence[str]) -> None:
    """The results of campaigns whose folders are gone. Their issued plans stay."""
    with writing(workspace) as connection, transaction(connection):
        stored = {name for (name,) in connection.execute("select campaign from results.sampling_campaigns").fetchall()}
        for campaign in stored - set(present):
            _delete_results(connection, campaign)


def analysed_campaigns(database: Path, regions: Sequence[str], as_of: date | None) -> dict[str, date]:
    """The date of each campaign that today's method has analysed, if it is of these regions and this date."""
    with reading(database) as connection:
        rows = connection.sql("from results.sampling_campaigns order by campaign").pl().to_dicts()
    return {
        row["campaign"]: row["as_of"]
        for row in rows
        if row.get("method_version", 1) == METHOD_VERSION
        and as_of in (None, row["as_of"])
        and (not regions or row["region"] in regions)
    }


def read_campaign_frames(
    database: Path, campaign: str, names: Sequence[str], schema: str = "results"
) -> dict[str, pl.DataFrame]:
    """The campaign's rows of the tables sampling_NAME."""
    with reading(database) as connection:
        return {name: _rows_of(connection, f"{schema}.sampling_{name}", campaign) for name in names}


def _delete_results(connection: DuckDBPyConnection, campaign: str) -> None:
    for table in SAMPLING_RESULTS:
        connection.execute(f"delete from {table} where campaign = ?", [campaign])


def _rows_of(connection: DuckDBPyConnection, table: str, campaign: str) -> pl.DataFrame:
    select = f"select * exclude (campaign) from {tables()[table].name} where campaign = ? order by rowid"
    rows: pl.DataFrame = connection.sql(select, params=[campaign]).pl()
    return rows


def _add(connection: DuckDBPyConnection, table: str, rows: pl.DataFrame, campaign: str) -> None:
    if rows.height:
        rows = rows.with_columns(campaign=pl.lit(campaign))
        append(connection, table, rows.select(column.name for column in tables()[table].columns if column.name in rows))
