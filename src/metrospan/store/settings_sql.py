"""The settings as the SELECTs in sql/models see them: parameters, and tables of rules."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from itertools import zip_longest
from typing import Any

import polars as pl
from pydantic import BaseModel

from metrospan.config.fields import DAMAGED_IDENTITY
from metrospan.config.settings import GroupRule, ReadingRule, Settings
from metrospan.intake.values.limits import AMOUNT_TYPE, LIMIT_TYPE, read_amount, read_limit, read_range, value_unit
from metrospan.intake.values.units import known_units
from metrospan.transforms.ladder import months_to_days
from metrospan.transforms.margins.norms import Z_LOWER, Z_UPPER, K

_COSTS = ("verification_cost", "out_of_tolerance_cost_per_day")
# Characters that look alike, as in the SQL macro spelling_key.
_LOOK_ALIKES = ("AА", "BВ", "EЕЁ", "KК", "MМ", "HН", "OО", "PР", "CС", "TТ", "YУ", "XХ", "-‐‑‒–—−")
_CHOICES = ("decide_by", "decide_at")
_CONDITIONS = ("match_model", "match_manufacturer", "match_similar_group", "match_class")


def parameters_of(settings: Settings, as_of: date) -> dict[str, object]:
    return {
        "as_of": as_of,
        "always_renews": settings.renewal == "always",
        "default_interval_days": _days(settings.interval_months),
        "default_max_days": _days(settings.max_interval_months),
        "reliability_target": settings.reliability_target,
        **settings.model_dump(include=set(_CHOICES)),
        "default_z_upper": Z_UPPER,
        "default_z_lower": Z_LOWER,
        "default_k": K,
        "damaged_identity": DAMAGED_IDENTITY,
        **settings.cleaning.model_dump(exclude={"placeholders", "restart_on"}),
        **{f"restarts_on_{change}": change in settings.cleaning.restart_on for change in ("limit", "procedure")},
    }


def settings_tables(settings: Settings) -> dict[str, pl.DataFrame]:
    spellings = [(name, spelling) for name, others in settings.spellings.items() for spelling in (name, *others)]
    return {
        "named_spellings": pl.DataFrame(spellings, {"name": pl.String, "spelling": pl.String}, orient="row"),
        "group_rules": _group_rules(settings.groups),
        "column_conditions": _column_conditions(settings.groups),
        "splitting_columns": pl.DataFrame(
            {"name": list(dict.fromkeys(map(_column_key, settings.split_by)))}, {"name": pl.String}
        ).with_row_index("position"),
        "reading_rules": _reading_rules(settings.readings),
        "units": pl.DataFrame(sorted(set(known_units().values())), ["symbol", "quantity", "factor"], orient="row"),
    }


def _group_rules(rules: list[GroupRule]) -> pl.DataFrame:
    rows = [
        {
            **rule.model_dump(include={"similar_group", "instrument_class", "reliability_target", *_COSTS, *_CHOICES}),
            "has_column_conditions": bool(rule.match_columns),
            "interval_days": _days(rule.interval_months),
            "max_days": _days(rule.max_interval_months),
            "starting": rule.starting and {**rule.starting.model_dump(), "days": _days(rule.starting.months)},
        }
        for rule in rules
    ]
    schema = {
        **dict.fromkeys(("similar_group", "instrument_class", *_CHOICES), pl.String()),
        **dict.fromkeys(("interval_days", "max_days"), pl.Int32()),
        **dict.fromkeys(("reliability_target", *_COSTS), pl.Float64()),
        "has_column_conditions": pl.Boolean(),
        "starting": pl.Struct({"method": pl.String, "days": pl.Int32, "target": pl.Float64, "basis": pl.String}),
    }
    return _conditions(rules, _CONDITIONS).hstack(pl.DataFrame(rows, schema))


def _column_conditions(rules: list[GroupRule]) -> pl.DataFrame:
    rows = [
        (position, _column_key(name), _as_regex(pattern))
        for position, rule in enumerate(rules)
        for name, pattern in (rule.match_columns or {}).items()
    ]
    return pl.DataFrame(rows, {"position": pl.UInt32, "name": pl.String, "pattern": pl.String}, orient="row")


def _column_key(header: str) -> str:
    return " ".join(header.lower().split())


def _reading_rules(rules: list[ReadingRule]) -> pl.DataFrame:
    def read(reader: Callable[[str], Any], text: str | None, unit: str | None) -> dict[str, Any] | None:
        """A number without a unit takes the unit of its rule."""
        found = None if text is None else reader(text)
        return found and found._replace(unit=found.unit or unit)._asdict()

    rows = [
        {
            **rule.model_dump(include={"match_serial", "percent_of", "judged_by", "z_upper", "z_lower", "k"}),
            "unit": unit,
            "reference": read(read_amount, rule.reference, unit),
            "range": read(read_range, rule.range, unit),
            "limit": read(read_limit, rule.limit, unit),
        }
        for rule in rules
        for unit in [rule.unit and value_unit(rule.unit)]
    ]
    schema = {
        **dict.fromkeys(("match_serial", "percent_of", "judged_by", "unit"), pl.String()),
        **dict.fromkeys(("z_upper", "z_lower", "k"), pl.Float64()),
        **dict.fromkeys(("reference", "range"), AMOUNT_TYPE),
        "limit": LIMIT_TYPE,
    }
    return _conditions(rules, (*_CONDITIONS, "match_point")).hstack(pl.DataFrame(rows, schema))


def _conditions(rules: Sequence[BaseModel], keys: Sequence[str]) -> pl.DataFrame:
    patterns = {key: [_as_regex(getattr(rule, key)) for rule in rules] for key in keys}
    return pl.DataFrame(patterns, dict.fromkeys(keys, pl.String)).with_row_index("position")


def _as_regex(pattern: str | None) -> str:
    return "(?i)" + ".*".join(map(_in_any_spelling, ("*" if pattern is None else pattern.strip()).split("*")))


def _in_any_spelling(text: str) -> str:
    """A pattern for every spelling of a name. Spaces matter only beside a * and between digits."""
    written = re.sub(r"(?<=[^\d\s]) +(?=\S)|(?<=\S) +(?=[^\d\s])", "", text)
    parts = []
    for character, following in zip_longest(written, written[1:], fillvalue=" "):
        twins = next((twins for twins in _LOOK_ALIKES if character.upper() in twins), None)
        may_be_spaced = " " not in character + following and not (character + following).isdecimal()
        parts.append((f"[{twins}]" if twins else re.escape(character)) + " ?" * may_be_spaced)
    return "".join(parts)


def _days(months: float | None) -> int | None:
    return None if months is None else months_to_days(months)
