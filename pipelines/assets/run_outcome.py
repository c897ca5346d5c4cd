"""The last asset of a run that Dagster starts. On the command line, the summary and the exit status take its place."""

import dagster as dg

from metrospan.pipelines.assets import ASSETS
from metrospan.pipelines.inbox import record_dealt_with
from metrospan.pipelines.outcome import RunOutcome
from metrospan.pipelines.resources import RunOptions, WorkspaceResource

_OUTPUTS = [key for asset in ASSETS for key in asset.keys if len(key.path) == 1]


@dg.asset(deps=_OUTPUTS, group_name="outputs")
def run_outcome(
    context: dg.AssetExecutionContext, workspace: WorkspaceResource, options: RunOptions
) -> dg.MaterializeResult[None]:
    """Fails, once all else is done, if a file or a campaign was refused, or a region or a report failed."""
    records = context.instance.get_records_for_run(
        context.run.run_id, of_type=dg.DagsterEventType.ASSET_MATERIALIZATION
    )
    outcome = RunOutcome.of(
        workspace.folder, filter(None, (record.asset_materialization for record in records.records))
    )
    if not outcome.is_worth_repeating:
        record_dealt_with(context, workspace, options, outcome.settled, outcome.intake)
    if outcome.problems:
        raise dg.Failure("\n".join(outcome.problems), allow_retries=False)
    return dg.MaterializeResult(metadata={"reports_rendered": len(outcome.rendered)})
