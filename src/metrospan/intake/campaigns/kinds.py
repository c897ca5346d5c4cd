"""Which of a campaign's four kinds a table is."""

from collections.abc import Sequence

from metrospan.config.settings import Settings
from metrospan.intake.layout.header_names import candidate_columns
from metrospan.intake.layout.tables import Table
from metrospan.intake.values.built_in import built_in, usual_headers
from metrospan.intake.values.vocabulary import TableVocabulary

KIND_FIELDS = {
    "scores": ("round", "unit", "index", "expert", "score"),
    "conditions": ("round", "unit", "index", "measured_in", "value"),
    "tests": ("round", "unit", "date", "parameter", "value", "measured_in", "campaign", "repaired", "remarks"),
    "populations": ("round", "unit", "population", "sampled"),
}


def campaign_vocabulary(settings: Settings) -> TableVocabulary:
    of_logs = {"unit": usual_headers("serial"), "date": usual_headers("date"), "value": usual_headers("reading")}
    usual = {field: [field, *names, *of_logs.get(field, ())] for field, names in built_in()["campaign_headers"].items()}
    return TableVocabulary(usual, {}, settings)


def kind_by_name(name: str) -> str | None:
    return next((kind for kind in KIND_FIELDS if name.lower().startswith(kind)), None)


def kind_of(table: Table, file_name: str) -> str:
    """By the start of its sheet's name or its file's, and else by its header."""
    fields = table.header.columns
    by_header = (
        "scores" if "score" in fields
        else "populations" if "sampled" in fields and "date" not in fields
        else "conditions" if "index" in fields and "value" in fields
        else "tests"
    )  # fmt: skip
    return kind_by_name(table.grid.sheet or "") or kind_by_name(file_name) or by_header


def is_of_a_campaign(names: Sequence[str]) -> bool:
    """For the header of a table that is no log."""
    fields = candidate_columns(names, campaign_vocabulary(Settings())).keys()
    return "round" in fields and len(fields & {"unit", "parameter", "index", "population"}) >= 2
