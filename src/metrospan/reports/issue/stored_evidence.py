"""A report's evidence out of a database: the store during a run, and the published one otherwise."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError
from metrospan.method import METHOD_VERSION
from metrospan.report_format.format_1 import Subject
from metrospan.reports.evidence import Evidence, Frames
from metrospan.store.campaigns import read_campaign_frames
from metrospan.store.catalog import tables
from metrospan.store.connection import reading
from metrospan.store.models import sql_names
from metrospan.store.report_data import (
    GIVEN_INPUTS,
    INPUT_TABLES,
    Scope,
    frame_names,
    read_frame,
    read_frames,
    read_inputs,
    read_report_frames,
)
from metrospan.store.results import read_reading_sets
from metrospan.transforms.margins.analysis import analyse_readings

CAMPAIGN_RESULTS = (
    *("campaigns", "rounds", "plans", "populations", "risks", "risk_curves", "models", "values", "scores", "weights"),
    *("judgements", "consistency", "notes", "files", "pending_tests"),
)
# These notes tell of the run itself, and do not follow from the campaign's files and plans.
IS_EVENT = pl.col("code").is_in(["unread_files", "plan_replaced", "plan_not_reissued"])
_PASSPORT_RESULTS = {
    "margins": ("margins", ["point", "verified_on", "stage"]),
    "decisions": ("visit_decisions", ["verified_on"]),
    "norms": ("norms", ["point", "variant"]),
    "trends": ("drift_trends", ["point"]),
}
_PLAN_TABLES = ("plans", "populations")


def given_tables(kind: str) -> dict[str, list[str]]:
    """The names of the inputs and the records that this kind of report has."""
    inputs = {"intervals": (*INPUT_TABLES, *GIVEN_INPUTS), "passport": ("reading_sets",), "sampling": _PLAN_TABLES}
    records = {"intervals": frame_names("records"), "passport": frame_names("passport"), "sampling": ["events"]}
    return {"inputs": [*inputs[kind]], "records": [*records[kind], "sources"]}


def interval_evidence(database: Path, region: str | None, level: Any = None, group_name: str | None = None) -> Evidence:
    """For a region or for all together, and for all groups or for one."""
    with reading(database):
        return with_inputs(database, interval_findings(database, region, level, group_name))


def with_inputs(database: Path, findings: Evidence) -> Evidence:
    subject = findings.subject
    scope = Scope(subject.region, subject.level, subject.name, subject.run_id)
    return replace(findings, inputs=read_inputs(database, scope, subject.as_of))


def interval_findings(database: Path, region: str | None, level: Any = None, group_name: str | None = None) -> Evidence:
    """The evidence less its inputs, which are most of it."""
    # While one connection is open, the others need not load the database again.
    with reading(database):
        run_ids = read_frame(database, "documents.runs_of_results", region=region)["run_id"]
        run = _run(database, run_ids[0] if len(run_ids) else None)
        subject = _subject("intervals", run, run_regions=run["regions"], region=region, level=level, name=group_name)
        scope = Scope(region, level, group_name, subject.run_id)
        results, records = (
            read_report_frames(database, scope, frame_names(folder)) for folder in ("reports", "records")
        )
        records["sources"] = read_frame(database, "documents.sources")
        return Evidence(subject, Settings.recorded(run["settings"]), {}, results, records)


def passport_evidence(database: Path, instrument_id: str) -> Evidence:
    """Its results are computed here, since those in the database may come from runs for single regions."""
    run = _run(database, None)
    settings = Settings.recorded(run["settings"])
    inputs = {"reading_sets": read_reading_sets(database, settings, instrument_id)}
    if inputs["reading_sets"].is_empty():
        raise MetrospanError(f"'{instrument_id}' has no usable readings, so it has no passport.")
    records = read_frames(database, sql_names("passport"), instrument_id=instrument_id)
    records["sources"] = read_frame(database, "documents.sources")
    subject = _subject("passport", run, region=records["instrument"]["region"].item(), name=instrument_id)
    return Evidence(subject, settings, inputs, passport_results(inputs["reading_sets"], settings), records)


def campaign_evidence(database: Path, originals: Path, name: str, settings: Settings) -> Evidence:
    results = read_campaign_frames(database, name, CAMPAIGN_RESULTS)
    if results["campaigns"].is_empty():
        raise MetrospanError(f"There is no campaign '{name}'.")
    campaign, files = results["campaigns"].row(0, named=True), results["files"]
    records = {"events": results["notes"].filter(IS_EVENT), "sources": files.select("file", "sha256")}
    return Evidence(
        _subject("sampling", campaign, region=campaign["region"], name=name),
        settings,
        inputs=read_campaign_frames(database, name, _PLAN_TABLES, schema="history"),
        results=recomputable(results),
        records=records,
        originals={digest: (originals / digest).read_bytes() for digest in files["sha256"]},
    )


def passport_results(reading_sets: pl.DataFrame, settings: Settings) -> Frames:
    found = analyse_readings(reading_sets, settings.policy())
    found["drift_trends"] = found["drift_trends"].filter(level="serial").drop_nulls("region")
    return {
        name: found[table]
        .select(column.name for column in tables()[f"results.{table}"].columns if column.name in found[table])
        .cast({pl.selectors.enum(): pl.String})
        .sort(order, nulls_last=True, maintain_order=True)
        for name, (table, order) in _PASSPORT_RESULTS.items()
    }


def recomputable(campaign: Frames) -> Frames:
    """A campaign's `CAMPAIGN_RESULTS`, less what tells of the run."""
    summary = campaign["campaigns"].select("title", "region", "settings")
    return campaign | {"notes": campaign["notes"].filter(~IS_EVENT), "campaigns": summary}


def _subject(kind: Any, run: dict[str, Any], **scope: Any) -> Subject:
    return Subject(kind=kind, as_of=run["as_of"], run_id=run["run_id"], **scope)


def _run(database: Path, run_id: str | None) -> dict[str, Any]:
    runs = read_frame(database, "documents.run", run_id=run_id)
    if runs.is_empty():
        raise MetrospanError("No log or readings have been analysed in this workspace.")
    run = runs.row(0, named=True)
    if not run["is_current"] or run["method_version"] != METHOD_VERSION:
        raise MetrospanError(
            f"These results are from run {run['run_id']}, and the data, the settings, the date or the method have "
            "changed since. Use `metrospan run` first, without leaving these out by --region."
        )
    return run
