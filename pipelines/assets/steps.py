"""What all assets share: a table's name and description in Dagster, and how a step reports what it has done."""

import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import dagster as dg

from metrospan.errors import MetrospanError
from metrospan.pipelines.resources import WorkspaceResource
from metrospan.progress import Progress, Stage
from metrospan.reports.issue.renderer import Renderer
from metrospan.store.connection import count_rows
from metrospan.store.maintenance.takeover import explaining_write_errors
from metrospan.store.models import describe


def asset_key(table: str) -> dg.AssetKey:
    return dg.AssetKey(table.split("."))


def table_specs(tables: Iterable[str], inputs: Iterable[str] = ()) -> list[dg.AssetSpec]:
    deps = [asset_key(table) for table in inputs]
    return [
        dg.AssetSpec(
            asset_key(table), deps=deps, description=describe(table), group_name=table.split(".")[0], kinds={"duckdb"}
        )
        for table in tables
    ]


@dataclass
class Step(Progress):
    """Passes what an asset says on to Dagster's log and to the console, and keeps its problems for the outcome."""

    context: dg.AssetExecutionContext
    workspace: WorkspaceResource
    console: Progress
    problems: list[str] = field(default_factory=list)
    _asked_at: float = field(default_factory=time.monotonic)

    def step(self, activity: str) -> None:
        self._stop_if_cancelled()
        self.context.log.info(activity)
        self.console.step(activity)

    def note(self, message: str) -> None:
        self.context.log.warning(message)
        self.console.note(message)

    def problem(self, message: str) -> None:
        self.problems.append(message)
        self.context.log.error(message)
        self.console.problem(message)

    def result(self, **facts: Any) -> dg.MaterializeResult[None]:
        """pipelines/outcome.py reads the `facts` back."""
        return dg.MaterializeResult(metadata=self._metadata(facts))

    def documents(self, renderer: Renderer, **facts: Any) -> dg.MaterializeResult[None]:
        return self.result(rendered=list(map(str, renderer.rendered)), not_rendered=list(renderer.failed), **facts)

    def table_results(self, tables: Iterable[str], **facts: Any) -> Iterator[dg.MaterializeResult[None]]:
        """For tables that are replaced together, whichever of them were selected. The first carries the `facts`."""
        metadata = self._metadata(facts)
        for table, n_rows in count_rows(self.workspace.folder, tables).items():
            key, metadata = asset_key(table), {"dagster/row_count": n_rows, **metadata}
            if key in self.context.selected_asset_keys:
                yield dg.MaterializeResult(asset_key=key, metadata=metadata)
            else:
                self.context.log_event(dg.AssetMaterialization(key, metadata=metadata))
            metadata = {}

    def _stop_if_cancelled(self) -> None:
        """A library may swallow the signal by which Dagster cancels a run. Asking is slow, so it is done rarely."""
        if time.monotonic() - self._asked_at > 1:
            self._asked_at = time.monotonic()
            cancelled = dg.RunsFilter(run_ids=[self.context.run.run_id], statuses=[dg.DagsterRunStatus.CANCELING])
            if self.context.instance.get_runs_count(cancelled):
                raise dg.DagsterExecutionInterruptedError

    def _metadata(self, facts: Mapping[str, Any]) -> dict[str, Any]:
        return {**facts, "problems": self.problems} if self.problems else dict(facts)


@contextmanager
def running(
    stage: Stage, context: dg.AssetExecutionContext, workspace: WorkspaceResource, console: Progress
) -> Iterator[Step]:
    """An error that was worded for the user becomes Dagster's own kind of failure, which is not retried."""
    console.stage(stage)
    step = Step(context, workspace, console)
    try:
        with explaining_write_errors(workspace.folder):
            yield step
    except MetrospanError as error:
        raise dg.Failure("\n".join([*step.problems, str(error)]), allow_retries=False) from error
