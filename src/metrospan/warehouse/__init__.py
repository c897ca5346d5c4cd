"""The DuckDB store and the published database."""
