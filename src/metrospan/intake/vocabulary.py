"""Which headers and words mean what: the built-in ones, with the user's on top."""

from collections.abc import Iterable, Mapping
from functools import cached_property

from metrospan.config.fields import FIELDS, fold
from metrospan.config.settings import Settings
from metrospan.intake.built_in import built_in, built_in_words, meanings_of


def placeholders(settings: Settings) -> list[str]:
    """Text that stands where a value is missing."""
    return [*built_in()["placeholders"], *settings.cleaning.placeholders]


def is_stated(text: str | None, settings: Settings) -> bool:
    """Whether a cell holds more than a dash or a placeholder."""
    plain = (text or "").strip().lower()
    # A spreadsheet's error or a NaN stands where there was a value.
    is_blank = plain in map(str.lower, placeholders(settings)) and not plain.startswith("#")
    return any(character.isalnum() or character in "%‰°℃∞" for character in plain) and not is_blank


class Vocabulary:
    """That of verification logs and readings."""

    fields: tuple[str, ...] = FIELDS

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @cached_property
    def header_ranks(self) -> list[dict[str, set[str]]]:
        """Folded headers for each field. A field takes its column from the first rank that has one."""
        configured = {field: set(map(fold, names)) for field, names in self.settings.columns.items()}
        taken = set().union(*configured.values())
        usual = [
            built_in()["exact_headers"],
            {field: [field] for field in FIELDS},
            built_in()["headers"],
            {"error": [name for names in built_in()["share_headers"].values() for name in names]},
        ]
        return [
            configured,
            *({field: set(map(fold, names)) - taken for field, names in rank.items()} for rank in usual),
        ]

    def words(self, field: str, header: str = "") -> dict[str, str]:
        """Meaning by folded word, for the column of `field` that is headed `header`."""
        meanings = dict(built_in_words(field))
        result_headers = ["result", *built_in()["exact_headers"]["result"], *built_in()["headers"]["result"]]
        if field == "result" and fold(header) in map(fold, result_headers):
            meanings |= meanings_of(built_in()["answers"])
        return meanings | meanings_of(self.settings.values.model_dump(by_alias=True)[field])

    @cached_property
    def everything(self) -> set[str]:
        """Every folded header and word."""
        headers = (names for rank in self.header_ranks for names in rank.values())
        return set().union(*headers, *(self.words(field, "result") for field in built_in()["words"]))


class TableVocabulary(Vocabulary):
    """That of a small table. `usual` has each field's headers; `named` has the user's own for a field."""

    def __init__(
        self, usual: Mapping[str, Iterable[str]], named: Mapping[str, str], settings: Settings | None = None
    ) -> None:
        super().__init__(settings or Settings())
        self.fields, self.usual, self.named = tuple(usual), usual, named

    @cached_property
    def header_ranks(self) -> list[dict[str, set[str]]]:
        own = {field: {fold(name)} for field, name in self.named.items()}
        taken = set().union(*own.values())
        return [own, {field: set(map(fold, names)) - taken for field, names in self.usual.items() if field not in own}]
