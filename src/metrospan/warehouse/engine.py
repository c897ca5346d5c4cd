"""How DuckDB is set up for every connection."""

CONFIGURATION: dict[str, str | bool] = {
    "autoinstall_known_extensions": False,
    "storage_compatibility_version": "v1.0.0",
    # Trying it on every text column takes a quarter of the time to write a table.
    "disabled_compression_methods": "fsst",
}
