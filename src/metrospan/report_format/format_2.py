"""Report format 2. It adds the method's version, the software in full, and the pages' text with its figures' ties."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import Field

from metrospan.report_format import format_1
from metrospan.report_format.container import sha256

FORMAT = 2
TEXT = "text.json"


def report_number(subject: format_1.Subject, settings: Mapping[str, Any]) -> str:
    """It is the same in every language. `settings` are those of settings.json, which has every value."""
    identity = json.dumps([subject.model_dump(mode="json"), settings], sort_keys=True)
    day, number = subject.as_of.isoformat(), str(settings["report"]["number"])
    slots = {"code": sha256(identity.encode())[:8].upper(), "date": day.replace("-", ""), "year": day[:4]}
    for slot, text in slots.items():
        number = number.replace(f"{{{slot}}}", text)
    return number


class Manifest(format_1.Manifest):
    """`source_digest` stands for Metrospan's own files, and `system` is the software that pip does not install."""

    method_version: int = Field(ge=1)
    source_digest: str
    system: dict[str, str]
    fonts: dict[str, str]

    @property
    def method(self) -> int:
        return self.method_version

    @property
    def required_files(self) -> set[str]:
        return super().required_files | {TEXT}

    def form_differences(self, settings: Mapping[str, Any], pages: Mapping[int, str], n_pages: int) -> Iterator[str]:
        if self.number != (number := report_number(self.subject, settings)):
            yield f"The report's number is “{self.number}”, where its run and settings give “{number}”."
