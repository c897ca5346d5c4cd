from metrospan.store.catalog import data_dictionary, tables
from support import ROOT, select

CONTRACT = {
    "core.verifications": "file row instrument_id serial model region verified_on kind result status",
    "core.anomalies": "file row rule message",
    "core.spans": "instrument_id serial region started_on ended_on days age_start_days age_end_days in_tolerance",
    "results.intervals": "region level group_name method interval_days lower_days upper_days status",
    "results.model_fits": "region level group_name method family parameters log_likelihood rejection_confidence "
    "interval_days is_selected",
    "results.recommendations": "region level group_name n_spans n_failures current_days estimate_days "
    "recommended_days decision method reason",
    "results.margins": "serial verified_on point stage n_readings bias sd margin_z probability",
    "results.drift_trends": "region level group_name point slope_per_day sd interval_days",
}
COLUMNS = "select schema_name || '.' || table_name, column_name, {} from duckdb_columns() where not internal"


def test_the_promised_columns_are_published(demo):
    published = {(table, column) for table, column, _ in select(demo, COLUMNS.format(1))}
    assert {(table, column) for table, columns in CONTRACT.items() for column in columns.split()} <= published


def test_every_table_and_column_has_a_comment_and_the_format_a_version(demo):
    assert [row for row in select(demo, COLUMNS.format("comment")) if not row[2]] == []
    commented = select(demo, "select schema_name || '.' || table_name from duckdb_tables() where comment is not null")
    commented += select(demo, "select schema_name || '.' || view_name from duckdb_views() where comment is not null")
    assert {name for (name,) in commented} == set(tables())
    assert select(demo, "from meta.format") == [(3,)]


def test_no_figure_is_nan_or_infinite_and_no_interval_is_zero(demo):
    for table, column, kind in select(demo, COLUMNS.format("data_type")):
        if kind == "DOUBLE":
            # A law's location is a point on the time axis, and no length of time.
            floor = 0 if column.endswith("_days") and column != "location_days" else float("-inf")
            assert select(demo, f'from {table} where not isfinite("{column}") or "{column}" <= ?', floor) == []


def test_a_missing_interval_has_a_status_that_says_why(demo):
    sql = "select distinct interval_days is not null, status in ('ok', 'extrapolated') from results.intervals"
    assert set(select(demo, sql)) == {(True, True), (False, False)}


def test_the_data_dictionary_is_current():
    assert (ROOT / "docs/data-dictionary.md").read_text(encoding="utf-8") == data_dictionary() + "\n"
