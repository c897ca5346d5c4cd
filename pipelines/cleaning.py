"""One asset for each SELECT in sql/staging and sql/core, and a blocking check for each in sql/checks."""

import dagster as dg

from metrospan.pipelines.job import Job
from metrospan.pipelines.naming import asset_key, table_specs
from metrospan.warehouse.models import build_table, describe, inputs_of, offending_rows, sql_names


def _table_asset(table: str) -> dg.AssetsDefinition:
    # A SELECT that reads no table still waits for intake: a refused file must leave no store behind.
    inputs = inputs_of(table) or ["raw.files"]

    @dg.multi_asset(name=table.replace(".", "__"), specs=table_specs([table], inputs))
    def build(job: dg.ResourceParam[Job]) -> dg.MaterializeResult[None]:
        job.progress.step(f"Building {table}")
        rows = build_table(job.workspace, table, job.settings, job.as_of)
        return dg.MaterializeResult(metadata=None if rows is None else {"dagster/row_count": rows})

    return build


def _table_check(check: str) -> dg.AssetChecksDefinition:
    (table,) = (name for name in inputs_of(check) if name.startswith("core."))

    @dg.asset_check(asset=asset_key(table), name=check.split(".")[1], description=describe(check), blocking=True)
    def find_offenders(job: dg.ResourceParam[Job]) -> dg.AssetCheckResult:
        offenders = offending_rows(job.workspace, check)
        if offenders.height:
            job.progress.problem(f"Check failed: {describe(check)} It does not hold for {offenders.head(5).to_dicts()}")
        return dg.AssetCheckResult(passed=offenders.is_empty(), metadata={"offending_rows": offenders.height})

    return find_offenders


tables = [_table_asset(table) for table in sql_names("staging", "core")]
checks = [_table_check(check) for check in sql_names("checks")]
