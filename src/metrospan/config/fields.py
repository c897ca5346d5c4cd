"""The columns of logs and readings, and how names and words in them are compared."""

import re
import unicodedata
from functools import lru_cache

# What a log or a register may add about an instrument. No cleaning rule depends on these.
DETAIL_FIELDS = ("description", "cost", "criticality", "installed_on", "lot")
LOG_FIELDS = (
    "asset_id",
    "serial",
    "manufacturer",
    "model",
    "similar_group",
    "instrument_class",
    "region",
    "date",
    "kind",
    "result",
    "adjusted",
    "interval_days",
    "interval_months",
    "valid_until",
    "certificate",
    "procedure",
    "limit",
    "failure_cause",
    "technician",
    "laboratory",
    "owner",
    "usage_hours",
    "approved_type",
    "interval_unit",
    "service_status",
    "retired_on",
    "work_order",
    *DETAIL_FIELDS,
)
REGISTER_FIELDS = (
    *LOG_FIELDS[: LOG_FIELDS.index("region")],
    *("approved_type", "interval_days", "interval_months", "interval_unit", "service_status", "retired_on"),
    *DETAIL_FIELDS,
)
DATE_FIELDS = ("date", "valid_until", "retired_on", "installed_on")
MEASURED_FIELDS = ("error", "reading", "reference")
LIMIT_PAIR = ("lower_limit", "upper_limit")
READING_FIELDS = (
    *("point", "stage", *MEASURED_FIELDS, "limit", "limit_kind", "range", "unit"),
    *(*LIMIT_PAIR, "uncertainty", "coverage_factor"),
)
FIELDS = tuple(dict.fromkeys((*LOG_FIELDS, *READING_FIELDS)))
# Under [columns], these name the two readings of one row.
STAGES = ("as_found", "as_left")
# What a spreadsheet leaves of a long number, such as 1.23E+15.
DAMAGED_IDENTITY = r"^[0-9](?:(?:[.,][0-9]+)?[eEеЕ]\+[0-9]+|[.,][0-9]+[eE][0-9]{2})$"

# Question marks stay: "pass?" is not "pass".
_DECORATION = re.compile(r"[\s_*.,:;/\\()\[\]'\"\u200b-\u200d\u2060\ufeff。、-]+")


def base_field(field: str) -> str:
    """Where several columns share a field, words after its name tell them apart, as in "reading as_left 2"."""
    return field.partition(" ")[0]


# Every file compares the same few thousand headers and words.
@lru_cache(30_000)
def fold(text: str) -> str:
    """A header or word without case, width, spacing and punctuation. Codes such as "-1" and "-" stay as they are."""
    plain = unicodedata.normalize("NFKC", text).casefold().replace("ё", "е")
    return _DECORATION.sub("", plain) if any(map(str.isalpha, plain)) else plain.strip()
