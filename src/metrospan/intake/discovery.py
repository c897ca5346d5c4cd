"""Finding the files of a run, in the order in which they count as issued."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

_SYSTEM_FILES = {"thumbs.db", "desktop.ini"}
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
        return _YEAR_OR_DATE.sub("", Path(self.name).stem).strip(" -_.") or "unclassified"


def find_files(paths: Sequence[Path], inbox: Path) -> list[OfferedFile]:
    """The inbox by name, then `paths` as given. A folder is read like an inbox."""
    found = _in_folder(inbox, is_named=False) if inbox.is_dir() else []
    for path in paths:
        if path.resolve().is_relative_to(inbox.resolve()):
            inside = path.resolve()
            named = [file for file in _in_folder(inbox, is_named=True) if file.path.resolve().is_relative_to(inside)]
            if named:
                found += named
                continue
        found += _in_folder(path, is_named=True) if path.is_dir() else [_offer(path, Path(path.name), is_named=True)]
    # A file found twice keeps its first place and its last description.
    return list({file.path.resolve(): file for file in found}.values())


def _in_folder(folder: Path, *, is_named: bool) -> list[OfferedFile]:
    names = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
    return [
        _offer(folder / name, name, is_named=is_named)
        for name in sorted(names, key=_natural_order)
        if name.name.lower() not in _SYSTEM_FILES and not any(part.startswith((".", "~$")) for part in name.parts)
    ]


def _offer(path: Path, name: Path, *, is_named: bool) -> OfferedFile:
    # A name unpacked from a foreign archive may not be valid Unicode.
    text = name.as_posix().encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")
    return OfferedFile(path, text, text.split("/")[0] if len(name.parts) > 1 else None, is_named)


def _natural_order(name: Path) -> tuple[list[str | int], str]:
    parts = re.split(r"([0-9]+)", name.with_suffix("").as_posix())
    return [int(part) if position % 2 else part for position, part in enumerate(parts)], name.suffix
