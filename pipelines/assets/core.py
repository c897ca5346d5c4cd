"""The `core` tables, with a blocking check for each SELECT in sql/checks."""

from collections.abc import Iterator

import dagster as dg

from metrospan.errors import MetrospanError
from metrospan.pipelines.assets.steps import Step, asset_key, running, table_specs
from metrospan.pipelines.resources import RunOptions, WorkspaceResource, today
from metrospan.progress import Progress, Stage
from metrospan.store.cleaning import clean, cleaned_as_of, distrust_core
from metrospan.store.models import describe, in_build_order, offending_rows, sql_names, stored_inputs_of
from metrospan.store.raw import stored_files

TABLES = sql_names("core")


def _check_spec(check: str) -> dg.AssetCheckSpec:
    (table,) = (name for name in stored_inputs_of(check) if name.startswith("core."))
    return dg.AssetCheckSpec(check.split(".")[1], asset=asset_key(table), description=describe(check), blocking=True)


_CHECKS = {check: _check_spec(check) for check in sql_names("checks")}
# A SELECT that reads no table still waits for intake: a refused file must leave no store behind.
_SPECS = [spec for table in TABLES for spec in table_specs([table], stored_inputs_of(table) or ["raw.files"])]


@dg.multi_asset(specs=_SPECS, check_specs=list(_CHECKS.values()), can_subset=True)
def cleaned_tables(
    context: dg.AssetExecutionContext,
    workspace: WorkspaceResource,
    options: RunOptions,
    console: dg.ResourceParam[Progress],
) -> Iterator[dg.MaterializeResult[None] | dg.AssetCheckResult]:
    with running(Stage.CLEANING, context, workspace, console) as step:
        selected = [table for table in TABLES if asset_key(table) in context.selected_asset_keys]
        has_logs = bool(stored_files(workspace.folder))
        sizes = _clean(step, options, selected) if has_logs and selected else {}
        for table in (table for table in in_build_order(*selected) if table in selected):
            size = {} if sizes.get(table) is None else {"dagster/row_count": sizes[table]}
            yield dg.MaterializeResult(asset_key=asset_key(table), metadata=size)
        for check, spec in _CHECKS.items():
            if spec.key in context.selected_asset_check_keys:
                n_rows = _count_offenders(step, check) if has_logs else 0
                yield dg.AssetCheckResult(
                    asset_key=spec.asset_key,
                    check_name=spec.name,
                    passed=not n_rows,
                    metadata={"offending_rows": n_rows},
                )
        if step.problems:
            raise MetrospanError(
                "A check failed, so nothing was published. The next run cleans all rows again; if the check fails "
                "then too, it is a fault in Metrospan."
            )


def _clean(step: Step, options: RunOptions, selected: list[str]) -> dict[str, int | None]:
    folder, settings = step.workspace.folder, step.workspace.settings
    if selected == TABLES:
        return clean(folder, settings, options.day or today(settings), step)
    return clean(folder, settings, options.day or cleaned_as_of(folder) or today(settings), step, only=selected)


def _count_offenders(step: Step, check: str) -> int:
    offenders = offending_rows(step.workspace.folder, check)
    if offenders.height:
        distrust_core(step.workspace.folder)
        step.problem(f"Check failed: {describe(check)} It does not hold for {offenders.head(5).to_dicts()}")
    return offenders.height
