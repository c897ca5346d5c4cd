"""An issued report of any released format, opened for checking."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from difflib import SequenceMatcher
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl
from pypdf import PdfReader

from metrospan.errors import MetrospanError
from metrospan.report_format import format_1, format_2
from metrospan.report_format.container import attached_files, failing_as, opened, read_table, sha256
from metrospan.report_format.format_1 import MANIFEST, SEAL, SETTINGS, TABLE_NAME, Manifest, Subject
from metrospan.report_format.seal import Seal, page_digests

_MANIFESTS: dict[int, type[Manifest]] = {1: format_1.Manifest, 2: format_2.Manifest}


@contextmanager
def open_report(path: Path) -> Iterator["IssuedReport"]:
    with opened(path) as pdf:
        yield IssuedReport(pdf)


def receipt_name(subject: Subject, files: Mapping[str, bytes]) -> Path:
    """The path of a report's receipt: a folder for its subject, and a hash that covers every attachment and page."""
    return Path(sha256(subject.model_dump_json().encode())[:16], f"{sha256(files[MANIFEST] + files[SEAL])}.json")


def tables_in(files: Mapping[str, bytes]) -> dict[str, pl.DataFrame]:
    """The attached tables by role and name, as in "results.recommendations"."""
    tables = {}
    for file in filter(TABLE_NAME.fullmatch, files):
        with failing_as(f"{file} cannot be read"):
            tables[file.removesuffix(".parquet")] = read_table(files[file])
    return tables


class IssuedReport:
    """Each part is read when it is first asked for, so that a fault in one leaves the others to be checked."""

    def __init__(self, pdf: PdfReader) -> None:
        self.pdf = pdf
        self.files = attached_files(pdf)
        self.manifest = _manifest_in(self.files)

    @property
    def fingerprint(self) -> str:
        """The pages print it, which binds them to the attachments."""
        return sha256(self.files[MANIFEST])

    @cached_property
    def settings(self) -> dict[str, Any]:
        with failing_as(f"{SETTINGS} cannot be read"):
            return dict(json.loads(self.files[SETTINGS]))

    @cached_property
    def tables(self) -> dict[str, pl.DataFrame]:
        return tables_in(self.files)

    @cached_property
    def seal(self) -> Seal:
        with failing_as(f"{SEAL} cannot be read"):
            return Seal.model_validate_json(self.files[SEAL])

    @cached_property
    def page_texts(self) -> dict[int, str]:
        """The text of each page, by the number that the page should have."""
        return {number: self.pdf.pages[at].extract_text() for number, at in sorted(self._pages[0].items())}

    @property
    def page_changes(self) -> list[str]:
        """What has happened to the pages since they were sealed."""
        return self._pages[1]

    @cached_property
    def _pages(self) -> tuple[dict[int, int], list[str]]:
        return _match_pages(self.seal.pages, page_digests(self.pdf))


def _manifest_in(files: Mapping[str, bytes]) -> Manifest:
    if MANIFEST not in files:
        raise MetrospanError(
            f"It has no {MANIFEST}. It is no report of Metrospan, or it was printed or saved without attachments."
        )
    with failing_as(f"{MANIFEST} cannot be read"):
        keys = json.loads(files[MANIFEST])
        if (given := keys["format"]) not in _MANIFESTS:
            raise ValueError(
                f"it has format {given}, and this Metrospan reads up to {max(_MANIFESTS)}. Upgrade Metrospan"
            )
        return _MANIFESTS[given].model_validate(keys)


def _match_pages(sealed: list[str], found: list[str]) -> tuple[dict[int, int], list[str]]:
    """The place in the file of each page by the number that it should have, and what has happened to pages."""
    places: dict[int, int] = {}
    changes = []
    for change, start, end, found_start, found_end in SequenceMatcher(
        None, sealed, found, autojunk=False
    ).get_opcodes():
        paired = dict(zip(range(start + 1, end + 1), range(found_start, found_end), strict=False))
        places |= paired
        changes += [f"Page {number} has been changed since it was written." for number in paired if change != "equal"]
        for number in range(start + 1 + len(paired), end + 1):
            changes.append(
                f"Page {number} of {len(sealed)} is {'out of order' if sealed[number - 1] in found else 'missing'}."
            )
        changes += [
            f"Sheet {at + 1} of the file does not belong there." for at in range(found_start + len(paired), found_end)
        ]
    return places, changes
