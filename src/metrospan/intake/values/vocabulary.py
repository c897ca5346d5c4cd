"""Which headers and words mean what: the built-in ones, with the user's on top."""

from collections.abc import Iterable, Mapping
from functools import cache, cached_property, lru_cache

from metrospan.config.fields import FIELDS, STAGES, fold
from metrospan.config.settings import Settings
from metrospan.intake.values.built_in import built_in, built_in_pattern, built_in_words, meanings_of, usual_headers

Rank = Mapping[str, Iterable[str]]


def placeholders(settings: Settings) -> list[str]:
    """Text that stands where a value is missing, in lower case and without spaces, points and brackets."""
    return [*_usual_placeholders(), *map(_squeezed, settings.cleaning.placeholders)]


def is_stated(text: str | None, settings: Settings) -> bool:
    """Whether a cell holds more than a dash or a placeholder."""
    plain = _squeezed(text or "")
    # A spreadsheet's error or a NaN stands where there was a value.
    is_blank = not plain.startswith("#") and plain in placeholders(settings)
    return any(character.isalnum() or character in "%‰°℃∞" for character in plain) and not is_blank


@cache
def interval_headers() -> dict[str, str | None]:
    """The unit of time that each folded header of an interval names, if any."""
    units: dict[str | None, list[str]] = {None: [""]}
    units |= {unit: [unit, *built_in()["time_units"][unit]] for unit in ("days", "months", "years")}
    headers = built_in()["layout"]["intervals"]
    return {fold(header + name): unit for header in headers for unit, names in units.items() for name in names}


@cache
def _usual_placeholders() -> list[str]:
    return list(map(_squeezed, built_in()["placeholders"]))


def _squeezed(text: str) -> str:
    return "".join(text.lower().split()).translate(dict.fromkeys(map(ord, ".()")))


class Vocabulary:
    """That of logs, readings and registers. A header is complete if it has one field of each choice in `required`."""

    fields: tuple[str, ...] = FIELDS
    required: tuple[tuple[str, ...], ...] = (("serial", "asset_id"), ("date",), ("result", "error", "reading"))

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @cached_property
    def header_meanings(self) -> dict[str, list[tuple[int, str]]]:
        """For each folded header, the fields that it may name, with its rank for each. The user's own has rank 0."""
        meanings: dict[str, list[tuple[int, str]]] = {}
        for position, rank in enumerate(self._ranks()):
            for field, names in rank.items():
                for name in names:
                    found = meanings.setdefault(fold(name), [])
                    if not (position and found and found[0][0] == 0):
                        found.append((position, field))
        return meanings

    def is_named(self, header: str) -> bool:
        """Whether the user has said what this header is."""
        return any(rank == 0 for rank, _ in self.header_meanings.get(fold(header), ()))

    def words(self, field: str, header: str = "") -> dict[str, str]:
        """Meaning by folded word, for the column of `field` that is headed `header`."""
        own = meanings_of(self.settings.values.model_dump(by_alias=True)[field])
        if field == "service_status":
            return built_in_words(field) | _service_answers(header) | own
        if field != "result":
            return built_in_words(field) | own
        usual = built_in_words(field) | meanings_of(built_in()["adjusting_results"])
        if asks_for_failure(header) and not self.is_named(header):
            # The user's pass = 1 was written for another source.
            return usual | own | _answers(header)
        return usual | _answers(header) | own

    @cached_property
    def everything(self) -> set[str]:
        """Every folded header and word."""
        return set(self.header_meanings).union(*(self.words(field, "result") for field in built_in()["words"]))

    def _ranks(self) -> list[Rank]:
        lists, intervals = built_in(), interval_headers()
        return [
            {f"reading {key}" if key in STAGES else key: names for key, names in self.settings.columns.items()},
            lists["exact_headers"],
            {"result": lists["questions"]["is_failed"]},
            {field: [field] for field in FIELDS},
            lists["headers"],
            {
                "result": lists["questions"]["is_passed"],
                "error": [name for names in lists["share_headers"].values() for name in names],
                "interval_days": [name for name, unit in intervals.items() if unit == "days"],
                "interval_months": [name for name, unit in intervals.items() if unit != "days"],
            },
            *({field: [name]} for field, names in lists["weak_headers"].items() for name in names),
            {"result": lists["questions"]["is_rejected"]},
            {"service_status": [*lists["questions"]["is_in_service"], *lists["questions"]["is_retired"]]},
        ]


class TableVocabulary(Vocabulary):
    """That of any other table. `usual` has each field's headers; `named` has the user's own for a field."""

    required = ()

    def __init__(self, usual: Rank, named: Mapping[str, str], settings: Settings | None = None) -> None:
        super().__init__(settings or Settings())
        self.fields, self.usual, self.named = tuple(usual), usual, named

    def _ranks(self) -> list[Rank]:
        own = {field: [name] for field, name in self.named.items()}
        return [own, {field: names for field, names in self.usual.items() if field not in own}]


def asks_for_failure(header: str) -> bool:
    return _asks(header, "is_failed") or _asks(header, "is_rejected")


@lru_cache(20_000)
def without_as_found(header: str) -> str | None:
    """The rest of a header such as "As Found In Tol", folded. None if it does not speak of the state as found."""
    rest, n_found = built_in_pattern("qualifiers", "as_found").subn("", header)
    if not n_found:
        return None
    # Two rows of a header may join to "As Found Result Pass".
    rest = fold(rest).rstrip("?")
    ends = (rest.removeprefix(fold(name)) for name in ("result", *usual_headers("result")))
    return next((end for end in ends if end in built_in_words("result")), rest)


def _asks(header: str, question: str) -> bool:
    """ "As Found Pass" asks one too, though a lone "Pass" is more often a cell than a header."""
    rest = without_as_found(header)
    if not {fold(header).rstrip("?"), rest}.isdisjoint(map(fold, built_in()["questions"][question])):
        return True
    return (question, built_in_words("result").get(rest or "")) in (("is_passed", "pass"), ("is_rejected", "fail"))


def _service_answers(header: str) -> dict[str, str]:
    """What yes and no mean under a header such as "Active" or "Retired"."""
    answers, is_inverse = built_in()["answers"], _asks(header, "is_retired")
    if not is_inverse and not _asks(header, "is_in_service"):
        return {}
    meanings = zip(("no", "yes") if is_inverse else ("yes", "no"), ("in_service", "retired"), strict=True)
    return meanings_of({status: [word, *answers["words"][word], *answers["digits"][word]] for word, status in meanings})


def _answers(header: str) -> dict[str, str]:
    """What yes, 1 and their like mean under this header of a result."""
    answers, is_inverse = built_in()["answers"], asks_for_failure(header)
    is_question = is_inverse or _asks(header, "is_passed")
    names = {fold(header), without_as_found(header)}
    if not is_question and names.isdisjoint(map(fold, ["result", *usual_headers("result")])):
        return {}
    meanings = {
        result: [answer, *answers["words"][answer], *(answers["digits"][answer] if is_question else ())]
        for answer, result in zip(("no", "yes") if is_inverse else ("yes", "no"), ("pass", "fail"), strict=True)
    }
    return meanings_of(meanings) | ({} if is_inverse else meanings_of(answers["signs"]))
