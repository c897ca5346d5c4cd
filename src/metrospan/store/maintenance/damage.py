"""Finding damaged blocks in a database file. DuckDB itself notices one only when a query reads it."""

from pathlib import Path

import duckdb
import numpy as np

from metrospan.store.connection import HEADER_BYTES, connect

_BLOCK_WORDS = 2**15
_BLOCKS_AT_ONCE = 8
_SEED, _FACTOR = np.uint64(5381), np.uint64(0xBF58476D1CE4E5B9)


def is_damaged(database: Path) -> bool:
    """A wrong checksum may lie in a block that is no longer used, so reading every table has the last word."""
    return not _checksums_agree(database) and not _can_be_read(database)


def reports_damage(error: Exception) -> bool:
    """Arrow and Polars pass DuckDB's words on in errors of their own."""
    return "Corrupt database file" in str(error)


def _checksums_agree(database: Path) -> bool:
    """A block's first word is the checksum of its others."""
    with database.open("rb") as file:
        file.seek(HEADER_BYTES)
        while content := file.read(_BLOCKS_AT_ONCE * _BLOCK_WORDS * 8):
            if len(content) % (_BLOCK_WORDS * 8):
                return False
            blocks = np.frombuffer(content, "<u8").reshape(-1, _BLOCK_WORDS)
            if (np.bitwise_xor.reduce(blocks[:, 1:] * _FACTOR, axis=1) ^ _SEED != blocks[:, 0]).any():
                return False
    return True


def _can_be_read(database: Path) -> bool:
    try:
        with connect(database, read_only=True) as connection:
            for name in connection.execute("select schema_name, table_name from duckdb_tables()").fetchall():
                table = ".".join('"' + part.replace('"', '""') + '"' for part in name)
                connection.execute(f"select bit_xor(hash(columns(*))) from {table}").fetchall()
    except duckdb.Error as error:
        if reports_damage(error):
            return False
        raise
    return True
