"""Report format 1, which Metrospan 0.1.0 wrote. Later formats add to it, and nothing here may change."""

import re
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any, Literal

from pydantic import Field

from metrospan.report_format.container import Record

MANIFEST, SETTINGS, WORKBOOK, SEAL = "manifest.json", "settings.json", "tables.xlsx", "pages.json"
COVER, CLOSING, STYLE = "cover.html.jinja", "closing.html.jinja", "style.css"
ROLES = ("inputs", "results", "records")
TABLE_NAME = re.compile(rf"({'|'.join(ROLES)})\.([a-z_0-9]+)\.parquet")


def table_name(role: str, name: str) -> str:
    return f"{role}.{name}.parquet"


def original_name(digest: str) -> str:
    return f"original.{digest}"


class Subject(Record):
    """`name` is that of a group, an instrument's id or a campaign's name. No region means all."""

    kind: Literal["intervals", "passport", "sampling"]
    as_of: date
    run_id: str
    run_regions: list[str] = Field(default_factory=list)
    region: str | None = None
    level: Literal["class", "similar_group", "model"] | None = None
    name: str | None = None


class Manifest(Record):
    """`sources`, `letterhead` and `attachments` give the SHA-256 of each file."""

    format: int
    number: str
    language: Literal["en", "zh", "ru"]
    subject: Subject
    software: dict[str, str]
    sources: list[dict[str, str]]
    letterhead: dict[str, str]
    attachments: dict[str, str]

    @property
    def method(self) -> int:
        """The version of the method behind its results. This format had only one."""
        return 1

    @property
    def required_files(self) -> set[str]:
        """The attachments that it must list. It may list tables too."""
        originals = {original_name(source["sha256"]) for source in self.sources if self.subject.kind == "sampling"}
        return {SETTINGS, WORKBOOK, table_name("records", "sources"), *originals}

    def form_differences(self, settings: Mapping[str, Any], pages: Mapping[int, str], n_pages: int) -> Iterator[str]:
        """What only this format lets one check. Here, each page ends with its number and the number of pages."""
        for number, text in pages.items():
            if re.findall(r"[0-9]+", text)[-2:] != [str(number), str(n_pages)]:
                yield f"Page {number} is not numbered as page {number} of {n_pages}."
