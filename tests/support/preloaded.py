"""What the fork server does once, so that each command need not. It must not use Polars or DuckDB before it forks."""

import gc
from importlib import import_module

import dagster as dg

from metrospan.fingerprint import code_fingerprint
from metrospan.intake.values.built_in import built_in
from metrospan.reports.pdf import html, software
from metrospan.store.catalog import tables
from support import ROOT

for name in ("main", "run", "verify", "history", "explain", "query"):
    import_module(f"metrospan.cli.{name}")
for name in ("support.operations", "weasyprint", "xlsxwriter"):
    import_module(name)
# Dagster imports its storage only now.
dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}).dispose()
for cached in (code_fingerprint, built_in, tables, software.libraries):
    cached()
for path in (ROOT / "report_templates").rglob("*.jinja"):
    html._environment("en").get_template(path.relative_to(ROOT / "report_templates").as_posix())
gc.set_threshold(200_000)
gc.freeze()
