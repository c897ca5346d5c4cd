"""The store: a DuckDB database that holds the files as received, their cleaned rows and the results."""
