"""Each kind of report: its evidence, and where it goes."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from metrospan.config.settings import Language
from metrospan.reports.issue.paths import passport_path, report_path
from metrospan.reports.issue.renderer import Order
from metrospan.reports.issue.stored_evidence import interval_findings, passport_evidence, with_inputs
from metrospan.store.report_data import read_frame


def interval_order(database: Path, region: str | None, regions: Sequence[str], languages: Sequence[Language]) -> Order:
    """`regions` are all that exist."""
    evidence = interval_findings(database, region)
    places = {language: report_path(evidence.subject.as_of, region, regions, language) for language in languages}
    return Order(evidence, places, partial(with_inputs, database))


def passport_order(database: Path, instrument_id: str, regions: Sequence[str], languages: Sequence[Language]) -> Order:
    """No `languages` means that of the run's settings."""
    evidence = passport_evidence(database, instrument_id)
    subject, name = evidence.subject, evidence.records["instrument"]["serial_group"].item()
    twins = read_frame(database, "documents.twins", instrument_id=instrument_id)["serial_group"].to_list()
    place = partial(passport_path, subject.as_of, str(subject.region), regions, name, twins)
    return Order(evidence, {language: place(language) for language in languages or [evidence.settings.language]})
