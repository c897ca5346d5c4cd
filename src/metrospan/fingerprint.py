"""Cache keys: hashes of the source code, and of the versions of the libraries."""

import hashlib
from collections.abc import Callable, Iterator
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import TypeVar

from metrospan.errors import MetrospanError

Outcome = TypeVar("Outcome")
_PACKAGES = ("metrospan", "metrospan.sql", "metrospan.transforms", "metrospan.report_templates")
_LIBRARIES = ("duckdb", "numpy", "polars", "scipy", "weasyprint")


@cache
def code_fingerprint() -> str:
    """Changes with any source file and with any library that computes or renders, which can change a last bit."""
    return hashlib.sha256(" ".join([source_digest(), *map(version, _LIBRARIES)]).encode()).hexdigest()[:16]


@cache
def source_digest() -> str:
    """Changes with any of Metrospan's own files that bear on a result or a report."""
    digest = hashlib.sha256()
    for package in _PACKAGES:
        for source in _sources(files(package)):
            digest.update(source.name.encode() + b"\0" + source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def with_same_code(fingerprint: str, task: Callable[[], Outcome]) -> Outcome:
    """Do a task that another process sent, unless that process would have got another result."""
    if fingerprint != code_fingerprint():
        versions = ", ".join(f"{name} {version(name)}" for name in ("metrospan", *_LIBRARIES))
        raise MetrospanError(
            f"A worker has other versions of Metrospan or its libraries than this machine. It has {versions}."
        )
    return task()


def _sources(folder: Traversable) -> Iterator[Traversable]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.is_dir():
            # Once installed, the other packages lie inside the first; in a checkout they do not.
            if entry.name not in ("sql", "transforms", "report_templates", "pipelines", "dagster_home"):
                yield from _sources(entry)
        elif entry.name.endswith((".py", ".sql", ".toml", ".jinja", ".css")):
            yield entry
