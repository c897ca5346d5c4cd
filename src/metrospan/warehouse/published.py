"""The database that analysts open: a copy, so that readers and the writer never block each other."""

import shutil

import duckdb
import pyarrow as pa

from metrospan.errors import MetrospanError
from metrospan.files import replacing
from metrospan.warehouse.store import reading, release, writing
from metrospan.workspace import Workspace


def publish(workspace: Workspace) -> None:
    with writing(workspace) as connection:
        connection.execute("checkpoint")
        # All that is left to save on closing is scratch.
        connection.execute("pragma disable_checkpoint_on_shutdown")
    release(workspace)
    target = workspace.published_database
    with replacing(target) as draft:
        shutil.copyfile(workspace.working_database, draft)
        # A client that wrote to the old copy left a log, which would be replayed onto the new one.
        target.with_name(f"{target.name}.wal").unlink(missing_ok=True)


def query(workspace: Workspace, sql: str, parameters: dict[str, object] | None = None) -> pa.Table:
    if not workspace.published_database.exists():
        raise MetrospanError(
            f"There is no published database in {workspace.root}. Run `metrospan run` first, or give --workspace."
        )
    with reading(workspace.published_database) as connection:
        try:
            result = connection.sql(sql, params=parameters) if connection.extract_statements(sql) else None
            if result is None:
                raise MetrospanError("The statement is empty or returns no table.")
            return result.to_arrow_table()
        except duckdb.Error as error:
            raise MetrospanError(f"The query failed: {error}") from None
