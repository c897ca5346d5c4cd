"""Telling whether work that was put by was done by this very code."""

import hashlib
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from importlib.resources.abc import Traversable

_PACKAGES = ("metrospan", "metrospan.sql", "metrospan.transforms", "metrospan.report_templates")
_LIBRARIES = ("duckdb", "numpy", "polars", "scipy")


@cache
def code_fingerprint() -> str:
    """Changes with any source file and with any library that computes, since either can change a last bit."""
    digest = hashlib.sha256(" ".join(map(version, _LIBRARIES)).encode())
    for package in _PACKAGES:
        for source in _sources(files(package)):
            digest.update(source.name.encode() + b"\0" + source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def _sources(folder: Traversable) -> Iterator[Traversable]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.is_dir():
            # Once installed, the other packages lie inside the first; in a checkout they do not.
            if entry.name not in ("sql", "transforms", "report_templates", "pipelines", "dagster_home"):
                yield from _sources(entry)
        elif entry.name.endswith((".py", ".sql", ".toml", ".jinja", ".css")):
            yield entry
