"""The XML in a workbook's archive, read a block at a time and within the limits."""

import posixpath
from collections.abc import Iterator
from xml.etree.ElementTree import parse
from zipfile import ZipFile

from metrospan.errors import RefusedFileError
from metrospan.intake.formats.capacity import CELL_CHARACTERS, LINE_BYTES, PastLimitError


class Part:
    """Reading it to the end also checks its checksum."""

    def __init__(self, archive: ZipFile, name: str) -> None:
        self._blocks = self._read_blocks(archive, name)

    def __iter__(self) -> Iterator[bytes]:
        """Each block ends before a tag, so that none is cut in two."""
        return self._blocks

    def read(self, _size: int = -1, /) -> bytes:
        return next(self._blocks, b"")

    @staticmethod
    def _read_blocks(archive: ZipFile, name: str) -> Iterator[bytes]:
        rest = b""
        with archive.open(name) as member:
            while block := member.read(LINE_BYTES // 8):
                joined = rest + block
                end = max(joined.rfind(b"<"), 0)
                whole, rest = joined[:end], joined[end:]
                if len(rest) > LINE_BYTES:
                    raise PastLimitError("a cell of it", CELL_CHARACTERS, "characters")
                if b"<!ENTITY" in whole:
                    raise RefusedFileError("not a readable workbook: it defines XML entities, as no spreadsheet does")
                if whole:
                    yield whole
        yield rest


def members_of(archive: ZipFile) -> dict[str, str]:
    """Each member's name, by that name in lower case and with forward slashes."""
    return {name.lower().replace("\\", "/"): name for name in archive.namelist()}


def related_parts(archive: ZipFile, name: str) -> dict[str, str]:
    """The keys in `members_of` of the parts that a workbook refers to, by the id of each relation."""
    parts = {}
    for relation in parse(Part(archive, name)).getroot():
        target = relation.get("Target", "").replace("\\", "/").lower().removeprefix("xl/")
        parts[relation.get("Id", "")] = posixpath.normpath(posixpath.join("/xl", target))[1:]
    return parts
