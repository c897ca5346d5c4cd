"""Every setting, with its default and its valid range. docs/settings.md explains them."""

import codecs
import json
import re
from collections.abc import Callable
from datetime import date
from typing import Annotated, Any, Literal, Self
from zoneinfo import available_timezones

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from metrospan.config.fields import FIELDS, STAGES, fold
from metrospan.config.sections import Section, Sentence, refuse_unknown
from metrospan.intake.values.limits import read_amount, read_limit, read_range, value_unit
from metrospan.intake.values.numbers import DecimalMark
from metrospan.transforms.intervals.decision.overrides import Override
from metrospan.transforms.ladder import STANDARD_MONTHS, months_to_days
from metrospan.transforms.policy import (
    A2Form,
    A3Convention,
    A3Extrapolation,
    DecideAt,
    DecideBy,
    Limits,
    Policy,
    Selection,
)

Language = Literal["en", "zh", "ru"]
DateOrder = Literal["dmy", "mdy", "ymd"]
# These apply when a file is read, and stay with that file.
READING_SETTINGS = {"columns", "values", "date_order", "decimal_mark", "encoding"}


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _as_words(value: Any) -> Any:
    return [str(word) if isinstance(word, int) else word for word in _as_list(value)]


def _by_language(value: Any) -> Any:
    return value if isinstance(value, dict) else {"en": value}


def _as_lines(text: str) -> str:
    if not text.strip():
        raise ValueError("must not be blank")
    return "\n".join(" ".join(line.split()) for line in text.splitlines() if line.strip())


def _written(read: Callable[[str], object], example: str) -> BeforeValidator:
    """A number or its text, which `read` must understand."""

    def check(value: Any) -> str:
        text = str(value)
        if isinstance(value, bool) or not isinstance(value, str | int | float) or read(text) is None:
            raise ValueError(f"{value!r} is not understood; write it like {example}")
        if re.search(r"(?<![\d.])[1-9]\d{0,2},\d{3}(?![\d.,])", text):
            raise ValueError(f"{value!r} may have decimals or thousands; write it without the comma")
        return text

    return BeforeValidator(check)


Words = Annotated[list[Annotated[str, Field(pattern=r"\S")]], BeforeValidator(_as_words)]
Months = Annotated[float, Field(ge=0.1, le=1200)]
Target = Annotated[float, Field(ge=0.5, lt=1)]
Cost = Annotated[float, Field(ge=0)]
# A line for the shell, or a program with its arguments.
Command = str | list[str]
Issuer = Annotated[str, Field(max_length=300), AfterValidator(_as_lines)]


class _Vocabulary(Section):
    @model_validator(mode="after")
    def _one_meaning_each(self) -> Self:
        seen: dict[str, str] = {}
        for meaning, words in self.model_dump(by_alias=True).items():
            for word in words:
                if seen.setdefault(fold(word), meaning) != meaning:
                    raise ValueError(f"'{word}' is listed under both {seen[fold(word)]} and {meaning}")
        return self


class ResultWords(_Vocabulary):
    passed: Words = Field(default=[], alias="pass")
    fail: Words = []
    functional: Words = []
    pending: Words = []


class KindWords(_Vocabulary):
    initial: Words = []
    periodic: Words = []
    after_repair: Words = []
    in_service: Words = []


class AdjustedWords(_Vocabulary):
    yes: Words = []
    no: Words = []


class StageWords(_Vocabulary):
    as_found: Words = []
    as_left: Words = []


class LimitKindWords(_Vocabulary):
    absolute: Words = []
    reading: Words = []
    range: Words = []


class CauseWords(_Vocabulary):
    functional: Words = []
    tolerance: Words = []


class ServiceWords(_Vocabulary):
    in_service: Words = []
    retired: Words = []


class Values(Section):
    result: ResultWords = ResultWords()
    kind: KindWords = KindWords()
    adjusted: AdjustedWords = AdjustedWords()
    stage: StageWords = StageWords()
    limit_kind: LimitKindWords = LimitKindWords()
    failure_cause: CauseWords = CauseWords()
    service_status: ServiceWords = ServiceWords()


class Cleaning(Section):
    retest_days: int = Field(default=14, ge=0, le=3650)
    reissue_days: int = Field(default=30, ge=0, le=3650)
    visit_days: int = Field(default=7, ge=0, le=90)
    break_factor: float = Field(default=3.0, gt=1)
    earliest_date: date = date(1950, 1, 1)
    missing_day: int | None = Field(default=None, ge=1, le=28)
    placeholders: Words = []
    restart_on: list[Literal["limit", "procedure"]] = ["limit"]


class Analysis(Section):
    significance: float = Field(default=Policy.significance, gt=0, lt=0.5)
    a3_convention: A3Convention = Policy.a3_convention
    a3_extrapolation: A3Extrapolation = Policy.a3_extrapolation
    a1_increase: float = Field(default=Policy.a1_increase, gt=0, le=1)
    a2_form: A2Form = Policy.a2_form
    selection: Selection = Policy.selection
    limits: Limits = Policy.limits
    homogeneity_significance: float = Field(default=Policy.homogeneity_significance, gt=0, le=0.5)
    false_discovery_rate: float = Field(default=Policy.false_discovery_rate, gt=0, le=0.5)
    borrow: bool = Policy.borrow
    max_rejected_share: float = Field(default=Policy.max_rejected_share, gt=0, le=1)
    drift_governs: bool = Policy.drift_governs
    lengthening_confidence: float = Field(default=Policy.lengthening_confidence, ge=0.5, le=0.975)
    near_tolerance: float = Field(default=Policy.near_tolerance, gt=0, lt=1)
    min_spans: int = Field(default=Policy.min_spans, ge=1)
    min_fit_spans: int = Field(default=Policy.min_fit_spans, ge=2)
    min_fit_failures: int = Field(default=Policy.min_fit_failures, ge=1)
    min_factor: float = Field(default=Policy.min_factor, gt=0, lt=1)
    max_factor: float = Field(default=Policy.max_factor, gt=1, le=10)
    reach_factor: float = Field(default=Policy.reach_factor, ge=1, le=2)
    extrapolation_limit: float = Field(default=Policy.extrapolation_limit, ge=2, le=100)


class StartingInterval(Section):
    method: Literal["general", "borrowed", "engineering"]
    months: Months
    basis: Sentence
    target: Target | None = None


class GroupRule(Section):
    match_model: str | None = None
    match_manufacturer: str | None = None
    match_similar_group: str | None = None
    match_class: str | None = None
    match_columns: Annotated[dict[Sentence, str], Field(min_length=1)] | None = None
    similar_group: str | None = None
    instrument_class: str | None = None
    interval_months: Months | None = None
    max_interval_months: Months | None = None
    reliability_target: Target | None = None
    starting: StartingInterval | None = None
    verification_cost: Cost | None = None
    out_of_tolerance_cost_per_day: Cost | None = None
    decide_by: DecideBy | None = None
    decide_at: DecideAt | None = None

    @model_validator(mode="after")
    def _matches_and_sets(self) -> Self:
        if {key.startswith("match_") for key in self.model_dump(exclude_none=True)} != {True, False}:
            raise ValueError("a rule needs a match_ key and something to set")
        return self


class ReadingRule(Section):
    match_model: str | None = None
    match_manufacturer: str | None = None
    match_similar_group: str | None = None
    match_class: str | None = None
    match_point: str | None = None
    match_serial: str | None = None
    reference: Annotated[str | None, _written(read_amount, '500 or "500 g"')] = None
    limit: Annotated[str | None, _written(read_limit, '0.05, "50 mg", "1% of reading" or "0.4% of range"')] = None
    range: Annotated[str | None, _written(read_range, '1.6 or "0 to 1.6 MPa"')] = None
    unit: Annotated[str | None, _written(value_unit, '"mg"')] = None
    percent_of: Literal["reading", "range"] | None = None
    judged_by: Literal["each_reading", "mean"] | None = None
    z_upper: Annotated[float, Field(gt=0, le=100)] | None = None
    z_lower: Annotated[float, Field(gt=0, le=6)] | None = None
    k: Annotated[float, Field(gt=0, le=1e6)] | None = None

    @model_validator(mode="after")
    def _sets_something(self) -> Self:
        if all(key.startswith("match_") for key in self.model_dump(exclude_none=True)):
            raise ValueError("a rule needs something to set")
        if self.z_lower and self.z_upper and self.z_lower >= self.z_upper:
            raise ValueError("z_lower must be below z_upper")
        return self


class OverrideRule(Section):
    group: Sentence
    level: Literal["class", "similar_group", "model"] | None = None
    region: Sentence | None = None
    interval_months: Months
    reason: Sentence


class Report(Section):
    issuer: Annotated[dict[Language, Issuer], BeforeValidator(_by_language)] = {}
    number: Annotated[Sentence, Field(max_length=60)] = "MS-{date}-{code}"
    logo: Sentence | None = None
    templates: Sentence | None = None

    @field_validator("number")
    @classmethod
    def _number_is_unique(cls, pattern: str) -> str:
        if "{code}" not in pattern or re.search("[{}]", re.sub(r"\{(code|date|year)\}", "", pattern)):
            raise ValueError("must have {code}, which tells reports apart, and may have {date} and {year}")
        return pattern

    def issuer_in(self, language: Language) -> str | None:
        """Failing that, in the first language that is given."""
        return self.issuer.get(language, next(iter(self.issuer.values()), None))


class Schedule(Section):
    cron: str = "0 6 1 * *"
    time_zone: str | None = None
    settle_seconds: int = Field(default=60, ge=1, le=86_400)
    languages: Annotated[list[Language], BeforeValidator(_as_list)] = []
    keep_runs: int = Field(default=100, ge=1)
    on_failure: Command | None = None

    @field_validator("time_zone")
    @classmethod
    def _zone_exists(cls, name: str) -> str:
        if name not in available_timezones():
            raise ValueError(f"'{name}' is not a time zone; write it like Asia/Shanghai or Europe/Moscow")
        return name


class Settings(Section):
    language: Language = "en"
    reliability_target: Target = Policy.reliability_target
    renewal: Literal["if_failed", "always"] = "if_failed"
    interval_months: Months | None = None
    max_interval_months: Months | None = None
    ladder_months: list[Months] = Field(default=list(map(float, STANDARD_MONTHS)), min_length=1)
    service_life_years: float = Field(default=15.0, ge=1, le=200)
    decide_by: DecideBy = "pooled"
    decide_at: DecideAt = "model"
    regional_intervals: bool = Policy.regional_intervals
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    encoding: str | None = None
    usage_hours: Literal["counter", "since_last_visit"] | None = None
    split_by: Words = []
    max_passports: int = Field(default=10, ge=0)
    simulated: bool = False
    columns: dict[str, Words] = {}
    values: Values = Values()
    spellings: dict[Sentence, Words] = {}
    report: Report = Report()
    # It bears on no result, so it is no part of a run's identity.
    schedule: Schedule = Field(default=Schedule(), exclude=True)
    cleaning: Cleaning = Cleaning()
    analysis: Analysis = Analysis()
    groups: list[GroupRule] = []
    readings: Annotated[list[ReadingRule], BeforeValidator(_as_list)] = []
    overrides: list[OverrideRule] = []

    @field_validator("columns")
    @classmethod
    def _columns_are_fields(cls, columns: dict[str, list[str]]) -> dict[str, list[str]]:
        refuse_unknown(columns, [*FIELDS, *STAGES])
        return columns

    @field_validator("spellings")
    @classmethod
    def _one_name_each(cls, spellings: dict[str, list[str]]) -> dict[str, list[str]]:
        seen: dict[str, str] = {}
        for name, others in spellings.items():
            for spelling in (name, *others):
                if (first := seen.setdefault("".join(spelling.upper().split()), name)) != name:
                    raise ValueError(f"'{spelling}' is a spelling of both '{first}' and '{name}'")
        return spellings

    @field_validator("encoding")
    @classmethod
    def _encoding_exists(cls, encoding: str) -> str:
        try:
            "a".encode(encoding)
        except LookupError:
            raise ValueError(f"'{encoding}' is not an encoding; try gb18030, cp1251 or cp1252") from None
        return codecs.lookup(encoding).name

    @classmethod
    def recorded(cls, text: str) -> Self:
        """From the JSON in history.runs, where a key that was not set is null."""
        given = json.loads(text, object_hook=lambda keys: {key: keys[key] for key in keys if keys[key] is not None})
        return cls.model_validate(given, strict=False)

    def changed_since(self, past_json: str) -> list[str]:
        """Keys that bear on the results and differ. A forgotten --config would otherwise change them silently."""
        past = json.loads(past_json)
        now = self.model_dump(mode="json", exclude={"language", "report", *READING_SETTINGS})
        # A key that an earlier release did not have yet is no difference, within a section either.
        past |= {key: now[key] | past.get(key, {}) for key in now if isinstance(getattr(self, key), Section)}
        unset = GroupRule.model_construct().model_dump(mode="json")
        past["groups"] = [unset | rule for rule in past.get("groups", now["groups"])]
        return [key for key, value in now.items() if past.get(key, value) != value]

    def policy(self) -> Policy:
        return Policy(
            reliability_target=self.reliability_target,
            service_life_days=months_to_days(12 * self.service_life_years),
            ladder_days=tuple(sorted({months_to_days(months) for months in self.ladder_months})),
            regional_intervals=self.regional_intervals,
            **self.analysis.model_dump(),
        )

    def interval_overrides(self) -> list[Override]:
        return [
            Override(rule.group, rule.level, rule.region, months_to_days(rule.interval_months), rule.reason)
            for rule in self.overrides
        ]
