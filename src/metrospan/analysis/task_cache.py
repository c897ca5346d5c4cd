"""The cache of the analysis: each task's output, stored under a hash of its inputs, its policy and the code."""

import hashlib
import io
from collections.abc import Collection, Iterator
from pathlib import Path
from zipfile import ZipFile, ZipInfo

import numpy as np
import polars as pl

from metrospan.files import replacing
from metrospan.fingerprint import code_fingerprint
from metrospan.transforms.tasks import Tables, Task

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def task_key(task: Task) -> str:
    """The cache key. It leaves out the scope, so a fleet's only region shares its tasks with all regions together."""
    shapes = {name: (frame.height, frame.schema) for name, frame in task.inputs.items()}
    basis = (code_fingerprint(), task.method.__module__, task.method.__qualname__, task.policy, shapes)
    digest = hashlib.sha256(repr(basis).encode())
    for frame in task.inputs.values():
        for column in frame:
            for part in _content(column):
                digest.update(len(part).to_bytes(8))
                digest.update(part)
    return digest.hexdigest()[:32]


class TaskCache:
    """One file for each task: a checksum, then a ZIP archive of its tables in Arrow's format."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._paths = {path.name.partition("-")[2]: path for path in folder.glob("[!.]*")}
        self._used: set[Path] = set()

    def load(self, key: str) -> Tables | None:
        """None if the entry is missing or damaged."""
        try:
            content = self._paths[key].read_bytes()
        except (KeyError, OSError):
            return None
        packed = content[_CHECKSUM_BYTES:]
        if content[:_CHECKSUM_BYTES] != _checksum(key, packed):
            return None
        self._used.add(self._paths[key])
        with ZipFile(io.BytesIO(packed)) as archive:
            return {name: pl.read_ipc(archive.read(name)) for name in archive.namelist()}

    def save(self, key: str, scope: str | None, tables: Tables) -> None:
        packed = io.BytesIO()
        with ZipFile(packed, "w") as archive:
            for name, table in tables.items():
                archive.writestr(ZipInfo(name), table.write_ipc(None, compression="lz4").getvalue())
        path = self._folder / f"{_scope_prefix(scope)}-{key}"
        with replacing(path) as draft:
            draft.write_bytes(_checksum(key, packed.getvalue()) + packed.getvalue())
        self._paths[key] = path
        self._used.add(path)

    def prune(self, scopes: Collection[str | None] | None = None) -> None:
        """Delete the entries that were neither loaded nor saved. If `scopes` are given, delete only theirs."""
        prefixes = None if scopes is None else {_scope_prefix(scope) for scope in scopes}
        for path in set(self._folder.glob("*")) - self._used:
            if path.is_file() and (prefixes is None or path.name.lstrip(".").partition("-")[0] in prefixes):
                path.unlink(missing_ok=True)


def _content(column: pl.Series) -> Iterator[memoryview]:
    """A column's values as bytes. Polars' own buffers also depend on chunking, and hold leftovers under nulls."""
    yield np.packbits(column.is_null().to_numpy()).data if column.has_nulls() else memoryview(b"")
    values = column.drop_nulls()
    if values.dtype == pl.Categorical:
        # Category codes depend on what else the process has read, so number the values afresh.
        distinct = values.unique(maintain_order=True)
        yield from _content(distinct.cast(pl.String))
        values = values.to_physical().replace_strict(
            distinct.to_physical(), range(len(distinct)), return_dtype=pl.UInt32
        )
    if values.dtype == pl.String:
        yield memoryview(values.str.join("").item().encode())
        values = values.str.len_bytes()
    yield np.ascontiguousarray(values.to_physical().to_numpy()).view(np.uint8).data


def _checksum(key: str, packed: bytes) -> bytes:
    return hashlib.sha256(key.encode() + packed).digest()


def _scope_prefix(scope: str | None) -> str:
    return hashlib.sha256(repr(scope).encode()).hexdigest()[:8]
