"""One module for each stage of a run. An asset reads its inputs from the store, so that any can run alone."""

from metrospan.pipelines.assets import core, publication, raw, reports, results, sampling

PDF_ASSETS = [reports.interval_reports, reports.passports, sampling.sampling_reports]
ASSETS = [
    raw.raw_tables,
    core.cleaned_tables,
    results.interval_results,
    sampling.sampling_results,
    publication.published_database,
    reports.rows_to_fix,
    sampling.sampling_sheets,
    *PDF_ASSETS,
]
