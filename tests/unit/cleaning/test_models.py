"""What each SELECT is taken to read, which gives the build order and Dagster's dependencies."""

import json

import duckdb

from metrospan.store.catalog import sql_names, sql_text
from metrospan.store.incremental import PER_INSTRUMENT_TABLES
from metrospan.store.models import INPUT_VIEWS, in_build_order, inputs_of, sources_of, stored_inputs_of


def tables_in(node):
    if isinstance(node, dict) and node.get("type") == "BASE_TABLE":
        yield ".".join(filter(None, [node.get("schema_name"), node["table_name"]]))
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from tables_in(child)


def test_the_sources_of_each_select_are_those_that_duckdb_parses():
    with duckdb.connect() as connection:
        for name in sql_names("staging", "core", "checks"):
            ((tree,),) = connection.execute("select json_serialize_sql(?)", [sql_text(name)]).fetchall()
            parsed = {table for table in tables_in(json.loads(tree)) if "." in table or table in INPUT_VIEWS}
            assert (name, sources_of(name)) == (name, sorted(parsed))


def test_an_input_view_counts_as_its_table():
    assert inputs_of("core.assignments") == ["core.spans", "core.visits"]
    assert {"core.visits", "raw.log_rows"} < set(stored_inputs_of("core.verifications"))
    order = in_build_order("core.assignments")
    assert order.index("staging.sequenced_visits") < order.index("staging.usual_gaps") < order.index("core.spans")


def test_tables_that_are_cleaned_by_instrument_read_each_other_through_input_views():
    """Otherwise an incremental cleaning would add the rows of the unselected instruments a second time."""
    assert [table for table in PER_INSTRUMENT_TABLES if PER_INSTRUMENT_TABLES.keys() & sources_of(table)] == []


def test_no_other_table_reads_the_selected_rows_of_core():
    """An incremental cleaning replaces it in full, so it would lose the rows of the unselected instruments."""
    views = {view for view, table in INPUT_VIEWS.items() if table in PER_INSTRUMENT_TABLES}
    readers = {name for name in sql_names("staging", "core") if views & set(sources_of(name))}
    assert readers <= PER_INSTRUMENT_TABLES.keys()
