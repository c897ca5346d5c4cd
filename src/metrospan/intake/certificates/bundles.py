"""Many loose certificates, packed into archives that each count as one file.

Reading and storing a file takes a hundred times as long as parsing a certificate, and every report lists its files.
An archive records each certificate's hash, so that a later run knows it again.
"""

import hashlib
import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from metrospan.errors import RefusedFileError
from metrospan.intake.certificates.document import read_certificate
from metrospan.intake.certificates.tables import START_BYTES, is_certificate
from metrospan.intake.discovery import OfferedFile
from metrospan.intake.formats.capacity import CERTIFICATE_BYTES
from metrospan.intake.formats.decoding import as_utf8
from metrospan.intake.values.vocabulary import Vocabulary

# Up to this many stay files of their own, which can be withdrawn one by one.
MOST_LOOSE = 20
_BUNDLE_BYTES = 512 * 2**20
_BUNDLE_NAME = re.compile(r"certificates-[a-p]{10}\.zip")
# Digits in a name could be taken for the date of an edition.
_LETTERS = str.maketrans("0123456789", "ghijklmnop")


@dataclass(frozen=True)
class Bundle:
    """`file` names the archive, in the folder of its first certificate. It is not written there."""

    file: OfferedFile
    content: bytes
    n_certificates: int

    @property
    def note(self) -> str:
        return f"it is made of {self.n_certificates:,} loose certificates, which count as this one file"


def certificate_hash(path: Path) -> str | None:
    """None for any other file, and for one that cannot be read."""
    with suppress(OSError):
        if path.is_file() and path.stat().st_size <= CERTIFICATE_BYTES:
            with path.open("rb") as file:
                if is_certificate(start := file.read(START_BYTES)):
                    return hashlib.sha256(start + file.read()).hexdigest()
    return None


def hashes_in(name: str, original: Path) -> list[str]:
    """Those of the certificates in a stored file, if it is a bundle and can be read."""
    if _BUNDLE_NAME.fullmatch(PurePosixPath(name).name):
        with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(original) as archive:
            return [member.comment.decode(errors="replace") for member in archive.infolist()]
    return []


def bundled(
    files: Sequence[OfferedFile], certificates: Iterable[OfferedFile], vocabulary: Vocabulary
) -> Iterator[OfferedFile | Bundle]:
    """The `files` in their order, with bundles in the place of those among them that are `certificates`.

    A bundle holds one region's. A certificate that cannot be read stays loose, to be refused by itself.
    """
    groups: dict[tuple[str | None, bool], list[OfferedFile]] = defaultdict(list)
    for file in certificates:
        groups[file.default_region, file.is_named].append(file)
    firsts = {group[0]: group for group in groups.values() if len(group) > MOST_LOOSE}
    packed = {file for group in firsts.values() for file in group}
    for file in files:
        if file in firsts:
            yield from _packed(iter(firsts[file]), vocabulary)
        elif file not in packed:
            yield file


def _packed(files: Iterator[OfferedFile], vocabulary: Vocabulary) -> Iterator[OfferedFile | Bundle]:
    while True:
        content, size = io.BytesIO(), 0
        members: list[OfferedFile] = []
        with zipfile.ZipFile(content, "w") as archive:
            for file in files:
                try:
                    original = file.path.read_bytes()
                    read_certificate(as_utf8(original, vocabulary)[0])
                except (OSError, RefusedFileError):
                    yield file
                    continue
                # Two files that are named in a command may have the same name.
                member = zipfile.ZipInfo(
                    f"{len(members)}/{file.name}" if file.name in archive.NameToInfo else file.name
                )
                member.comment = hashlib.sha256(original).hexdigest().encode()
                archive.writestr(member, original, zipfile.ZIP_DEFLATED, compresslevel=1)
                members.append(file)
                if (size := size + len(original)) > _BUNDLE_BYTES:
                    break
        if not members:
            return
        first, whole = members[0], content.getvalue()
        name = f"certificates-{hashlib.sha256(whole).hexdigest()[:10].translate(_LETTERS)}.zip"
        named = replace(
            first, path=first.path.with_name(name), name="/".join(filter(None, (first.default_region, name)))
        )
        yield Bundle(named, whole, len(members))
