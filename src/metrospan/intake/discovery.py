"""Finding the files of a run, in the order in which they count as issued."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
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
        path.resolve(): _offer(path, path.relative_to(workspace.inbox), is_named=False)
        for path in files_in(workspace.inbox)
    }
    for offer in (offer for given in paths for offer in offered_at(given, workspace)):
        found[offer.path.resolve()] = replace(found.get(offer.path.resolve(), offer), is_named=True)
    return list(found.values())


def offered_at(given: Path, workspace: Workspace) -> list[OfferedFile]:
    """A folder is read like an inbox, less the workspace's own files."""
    if not given.is_dir():
        return [_offer(given, Path(given.name), is_named=True)]
    paths = (path for path in files_in(given) if not workspace.is_own(path))
    return [_offer(path, path.relative_to(given), is_named=True) for path in paths]


def files_in(folder: Path) -> list[Path]:
    names = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
    return [folder / name for name in sorted(names, key=_natural_order) if not any(map(_is_incidental, name.parts))]


def _is_incidental(name: str) -> bool:
    """Hidden files, lock files and what a download or a save leaves behind."""
    return name.lower() in _SYSTEM_FILES or name.startswith((".", "~$")) or name.lower().endswith(_UNFINISHED)


def text_of(name: Path) -> str:
    """A name unpacked from a foreign archive may not be valid Unicode."""
    return name.as_posix().encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")


def _offer(path: Path, name: Path, *, is_named: bool) -> OfferedFile:
    text = text_of(name)
    return OfferedFile(path, text, text.split("/")[0] if len(name.parts) > 1 else None, is_named)


def _natural_order(name: Path) -> tuple[list[str | int], str]:
    parts = re.split(r"([0-9]+)", name.with_suffix("").as_posix())
    return [int(part) if position % 2 else part for position, part in enumerate(parts)], name.suffix
