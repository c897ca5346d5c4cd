"""The files that a new workspace starts with."""

from importlib.resources import files
from pathlib import Path

from metrospan.config.fields import LOG_FIELDS, READING_FIELDS
from metrospan.workspace import Workspace


def write_starter_files(workspace: Workspace) -> dict[Path, bool]:
    """Write those that do not exist yet; say for each whether it was written."""
    contents = {
        workspace.settings_file: (files("metrospan.config") / "starter.toml").read_bytes(),
        workspace.templates / "verifications.csv": _blank_table(LOG_FIELDS),
        workspace.templates / "readings.csv": _blank_table(
            (*LOG_FIELDS[: LOG_FIELDS.index("result")], *READING_FIELDS)
        ),
    }
    for folder in (workspace.inbox, workspace.templates):
        folder.mkdir(parents=True, exist_ok=True)
    is_new = {path: not path.exists() for path in contents}
    for path, content in contents.items():
        if is_new[path]:
            path.write_bytes(content)
    return is_new


def _blank_table(headers: tuple[str, ...]) -> bytes:
    # Excel needs the byte-order mark to keep the file in UTF-8.
    return f"{','.join(headers)}\r\n".encode("utf-8-sig")
