"""The `core` tables, with a blocking check for each SELECT in sql/checks."""

from collections.abc import Iterator

import dagster as dg

from metrospan.pipelines.job import Job
from metrospan.pipelines.naming import asset_key, table_specs
from metrospan.store.cleaning import clean, distrust_core
from metrospan.store.models import describe, offending_rows, sql_names, stored_inputs_of


def _check_spec(check: str) -> dg.AssetCheckSpec:
    (table,) = (name for name in stored_inputs_of(check) if name.startswith("core."))
    return dg.AssetCheckSpec(check.split(".")[1], asset=asset_key(table), description=describe(check), blocking=True)


_CHECKS = {check: _check_spec(check) for check in sql_names("checks")}
# A SELECT that reads no table still waits for intake: a refused file must leave no store behind.
_SPECS = [
    spec for table in sql_names("core") for spec in table_specs([table], stored_inputs_of(table) or ["raw.files"])
]


@dg.multi_asset(specs=_SPECS, check_specs=list(_CHECKS.values()))
def cleaned_tables(job: dg.ResourceParam[Job]) -> Iterator[dg.MaterializeResult[None] | dg.AssetCheckResult]:
    for table, rows in clean(job.workspace, job.settings, job.as_of, job.progress).items():
        yield dg.MaterializeResult(
            asset_key=asset_key(table), metadata=None if rows is None else {"dagster/row_count": rows}
        )
    for check, spec in _CHECKS.items():
        offenders = offending_rows(job.workspace, check)
        if offenders.height:
            distrust_core(job.workspace)
            job.progress.problem(f"Check failed: {describe(check)} It does not hold for {offenders.head(5).to_dicts()}")
        yield dg.AssetCheckResult(
            asset_key=spec.asset_key,
            check_name=spec.name,
            passed=offenders.is_empty(),
            metadata={"offending_rows": offenders.height},
        )
