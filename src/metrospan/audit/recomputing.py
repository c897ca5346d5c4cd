"""A report's results anew from its inputs, by the code that a run uses, in a store that is thrown away."""

from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from metrospan.config.campaign import CampaignKeys
from metrospan.config.loading import parse_toml
from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError
from metrospan.intake.campaign import KEYS_FILE, campaign_of
from metrospan.progress import Progress
from metrospan.reports.evidence import Evidence, Frames
from metrospan.transforms.margins.analysis import analyse_readings
from metrospan.warehouse.analysing import analyse_store, campaign_results
from metrospan.warehouse.campaigns import plans_of, read_campaign_frames, store_campaign
from metrospan.warehouse.catalog import tables
from metrospan.warehouse.models import build_table
from metrospan.warehouse.report_data import INPUT_TABLES, Scope, frame_names, read_report_frames
from metrospan.warehouse.results import RunInputs
from metrospan.warehouse.store import append, kept_open, writing
from metrospan.workspace import Workspace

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


def recompute(evidence: Evidence) -> Frames:
    """It does not look at the evidence's own results."""
    if evidence.subject.kind == "passport":
        return passport_results(evidence.inputs["reading_sets"], evidence.settings)
    with TemporaryDirectory() as folder, kept_open(scratch := Workspace(Path(folder))):
        if evidence.subject.kind == "sampling":
            return _campaign_results(evidence, scratch)
        return _interval_results(evidence, scratch)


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


def _interval_results(evidence: Evidence, scratch: Workspace) -> Frames:
    subject = evidence.subject
    with writing(scratch) as connection:
        for name in INPUT_TABLES:
            append(connection, f"core.{name}", evidence.inputs[name])
    for table in ("core.spans", "core.assignments"):
        build_table(scratch, table, evidence.settings, subject.as_of)
    analysis = analyse_store(scratch, RunInputs([], evidence.settings, subject.as_of, subject.run_regions), Progress())
    if subject.region in analysis.failed:
        raise MetrospanError(f"The report cannot be recomputed. {next(iter(analysis.failed.values()))}")
    scope = Scope(subject.region, subject.level, subject.name)
    return read_report_frames(scratch.working_database, scope, frame_names("reports"))


def _campaign_results(evidence: Evidence, scratch: Workspace) -> Frames:
    contents = {file: evidence.originals[digest] for file, digest in evidence.records["sources"].iter_rows()}
    folder, as_of = Path(evidence.subject.name or ""), evidence.subject.as_of
    keys = parse_toml(contents[KEYS_FILE], folder / KEYS_FILE, CampaignKeys)
    campaign = campaign_of(folder, keys, evidence.settings, contents)
    issued = plans_of(evidence.inputs["plans"], evidence.inputs["populations"])
    store_campaign(scratch, campaign, *campaign_results(campaign, as_of, issued), as_of)
    return recomputable(read_campaign_frames(scratch.working_database, campaign.name, CAMPAIGN_RESULTS))


def recomputable(campaign: Frames) -> Frames:
    """A campaign's `CAMPAIGN_RESULTS`, less what tells of the run."""
    summary = campaign["campaigns"].select("title", "region", "settings")
    return campaign | {"notes": campaign["notes"].filter(~IS_EVENT), "campaigns": summary}
