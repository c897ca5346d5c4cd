"""Recomputing a report's results from its inputs, with the code that a run uses, in a temporary store."""

from pathlib import Path
from tempfile import TemporaryDirectory

from metrospan.analysis.analyses import analyse_store, campaign_results
from metrospan.config.campaign import CampaignKeys
from metrospan.config.loading import parse_toml
from metrospan.errors import MetrospanError
from metrospan.intake.campaigns.folder import KEYS_FILE, campaign_of
from metrospan.progress import Progress
from metrospan.reports.evidence import Evidence, Frames
from metrospan.reports.issue.stored_evidence import CAMPAIGN_RESULTS, passport_results, recomputable
from metrospan.store.campaigns import plans_of, read_campaign_frames, store_campaign
from metrospan.store.connection import append, kept_open, writing
from metrospan.store.models import build_table
from metrospan.store.report_data import GIVEN_INPUTS, INPUT_TABLES, Scope, frame_names, read_report_frames
from metrospan.store.results import RunInputs
from metrospan.workspace import Workspace


def recompute(evidence: Evidence) -> Frames:
    """It does not look at the evidence's own results."""
    if evidence.subject.kind == "passport":
        return passport_results(evidence.inputs["reading_sets"], evidence.settings)
    with TemporaryDirectory() as folder, kept_open(scratch := Workspace(Path(folder))):
        if evidence.subject.kind == "sampling":
            return _campaign_results(evidence, scratch)
        return _interval_results(evidence, scratch)


def _interval_results(evidence: Evidence, scratch: Workspace) -> Frames:
    subject = evidence.subject
    with writing(scratch) as connection:
        # A report of an earlier method may lack some.
        for name in evidence.inputs.keys() & INPUT_TABLES:
            append(connection, f"core.{name}", evidence.inputs[name])
    for table in ("core.spans", "core.assignments"):
        build_table(scratch, table, evidence.settings, subject.as_of)
    run = RunInputs([], evidence.settings, subject.as_of, subject.run_regions)
    given = {name: evidence.inputs[name] for name in GIVEN_INPUTS if name in evidence.inputs}
    analysis = analyse_store(scratch, run, Progress(), given=given)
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
