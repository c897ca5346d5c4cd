"""The headers and words of vocabulary.toml."""

import re
import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

from metrospan.config.fields import fold


@cache
def built_in() -> dict[str, Any]:
    return tomllib.loads((files("metrospan.intake.values") / "vocabulary.toml").read_text(encoding="utf-8"))


def meanings_of(words_by_meaning: dict[str, list[str]]) -> dict[str, str]:
    return {fold(word): meaning for meaning, words in words_by_meaning.items() for word in words}


@cache
def built_in_pattern(section: str, name: str) -> re.Pattern[str]:
    return re.compile(f"(?:{'|'.join(built_in()[section][name])})", re.IGNORECASE)


def usual_headers(field: str) -> list[str]:
    """Those that a log may have for `field`, whatever their rank."""
    return [name for rank in ("exact_headers", "headers", "weak_headers") for name in built_in()[rank].get(field, ())]


@cache
def built_in_words(field: str) -> dict[str, str]:
    """Meaning by folded word."""
    return meanings_of({meaning: [meaning, *words] for meaning, words in built_in()["words"][field].items()})
