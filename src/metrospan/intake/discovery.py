"""Finding the files of a run, in the order in which they count as issued."""

import os
import re
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from metrospan.workspace import Workspace

_SYSTEM_FILES = {"thumbs.db", "desktop.ini", "__macosx"}
_UNFINISHED = (".tmp", ".part", ".crdownload")
_YEAR_OR_DATE = re.compile(r"(?<!\d)(?:19|20)\d\d(?:[-_.]?\d\d?){0,2}(?!\d)年?")


@dataclass(frozen=True)
class OfferedFile:
    """`name` is how tables and reports refer to the file; `is_named` if it was given on the command line."""

    path: Path
    name: str
    default_region: str | None
    is_named: bool

    @property
    def default_class(self) -> str:
        """The class of a file without grouping columns: its name, less the date of a yearly export."""
        return without_date(Path(self.name).stem) or "unclassified"


def without_date(stem: str) -> str:
    return _YEAR_OR_DATE.sub("", stem).strip(" -_.")


def find_files(paths: Sequence[Path], workspace: Workspace) -> list[OfferedFile]:
    """The inbox by name, then `paths` as given."""
    found = {
        real_path(path): _offer(path, path.relative_to(workspace.inbox), is_named=False)
        for path in paths_in(workspace.inbox)
    }
    for offer in (offer for given in paths for offer in offered_at(given, workspace)):
        found[real_path(offer.path)] = replace(found.get(real_path(offer.path), offer), is_named=True)
    return list(found.values())


def offered_at(given: Path, workspace: Workspace) -> list[OfferedFile]:
    """A folder is read like an inbox, less the workspace's own files."""
    if not _is_folder(given):
        return [_offer(given, Path(given.name), is_named=True)]
    paths = paths_in(given, partial(_is_own, workspace))
    return [_offer(path, path.relative_to(given), is_named=True) for path in paths]


def files_in(folder: Path) -> list[Path]:
    """Those of `paths_in` that have a size and a time, which a broken link has not."""
    return list(filter(os.path.exists, paths_in(folder)))


def paths_in(folder: Path, is_left_out: Callable[[Path], bool] = lambda _: False) -> list[Path]:
    """Each file below `folder` once, with links followed. A name without a link is preferred to one through a link.

    A folder that cannot be listed, and a link that leads nowhere or to a folder above this one, are among them, so
    that reading refuses them by name.
    """
    found: list[Path] = []
    seen: set[Path] = set()
    above = real_path(folder).parents
    # Links wait at the back, so that all that can be reached without them is reached first.
    waiting = deque([folder] if os.path.lexists(folder) else [])
    while waiting:
        path = waiting.popleft()
        real = real_path(path)
        if real in seen or is_left_out(path):
            continue
        seen.add(real)
        # A link to a folder above would bring in all that lies around, such as the workspace's own files.
        if real in above or (entries := _entries(path)) is None:
            found += [] if _is_device(path) else [path]
        else:
            waiting.extendleft(entry for entry in entries if not _is_link(entry))
            waiting.extend(filter(_is_link, entries))
    return sorted(found, key=lambda path: _natural_order(path.relative_to(folder)))


def real_path(path: Path) -> Path:
    """Unlike `Path.resolve`, this gives an answer for a loop of links."""
    return Path(os.path.realpath(path))


def _entries(path: Path) -> list[Path] | None:
    """None for all but a folder that can be listed."""
    try:
        return sorted(entry for entry in path.iterdir() if not _is_incidental(entry.name))
    except OSError:
        return None


def _is_folder(path: Path) -> bool:
    """Unlike `Path.is_dir`, this raises nothing for a path that may not be looked at."""
    return os.path.isdir(path)  # noqa: PTH112


def _is_device(path: Path) -> bool:
    """A pipe, a socket or a device. Reading one could wait for ever."""
    return os.path.exists(path) and not (os.path.isfile(path) or _is_folder(path))  # noqa: PTH110, PTH113


def _is_link(path: Path) -> bool:
    return os.path.islink(path)  # noqa: PTH114


def _is_own(workspace: Workspace, path: Path) -> bool:
    return os.path.exists(path) and workspace.is_own(path)  # noqa: PTH110


def _is_incidental(name: str) -> bool:
    """Hidden files, lock files and what a download or a save leaves behind."""
    return name.lower() in _SYSTEM_FILES or name.startswith((".", "~$")) or name.lower().endswith(_UNFINISHED)


def text_of(name: Path) -> str:
    """A name unpacked from a foreign archive may not be valid Unicode."""
    return name.as_posix().encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")


def _offer(path: Path, name: Path, *, is_named: bool) -> OfferedFile:
    text = text_of(name if name.name else Path(path.name))
    return OfferedFile(path, text, text.split("/")[0] if len(name.parts) > 1 else None, is_named)


def _natural_order(name: Path) -> tuple[list[str | int], str]:
    parts = re.split(r"([0-9]+)", name.as_posix().removesuffix(name.suffix))
    return [int(part) if position % 2 else part for position, part in enumerate(parts)], name.suffix
