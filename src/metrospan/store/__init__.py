"""The store: a DuckDB database that takes files as received, cleans them, and keeps the results."""
