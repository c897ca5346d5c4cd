"""What a log's results and causes of failure mean."""

import re

import polars as pl

from metrospan.config.fields import fold
from metrospan.errors import RefusedFileError
from metrospan.intake.built_in import built_in, built_in_pattern, meanings_of
from metrospan.intake.numbers import plain_text
from metrospan.intake.vocabulary import Vocabulary, asks_for_failure

_WORD_AND_CAUSE = re.compile(r"(.{2,30}?)(?: ?[(:,;] ?| - )(.+?)\)?")
_BETWEEN_CAUSES = re.compile(r"[,;、/+&。]|\. | and | и |且|及|和")


class Verdicts:
    """Those of a column of results that is headed `header`."""

    def __init__(self, vocabulary: Vocabulary, header: str) -> None:
        self._header = header
        self._words, self._plain_words = vocabulary.words("result", header), vocabulary.words("result")
        self._causes = meanings_of(vocabulary.settings.values.failure_cause.model_dump())
        self._adjusting = meanings_of(built_in()["adjusting_results"])

    def result(self, text: str) -> str | None:
        """A failure may have its cause in the same cell. What follows a pass may qualify it, so that is not read."""
        if known := self._words.get(fold(text)):
            return known
        parts = _WORD_AND_CAUSE.fullmatch(plain_text(text))
        if parts and self._plain_words.get(fold(parts[1])) == "fail":
            return self.cause(parts[2]) or "fail"
        return None

    def adjustment(self, text: str) -> str | None:
        return "yes" if fold(text) in self._adjusting and self.result(text) == "fail" else None

    def cause(self, text: str) -> str | None:
        """`functional` only if no part of it may be a tolerance failure: leaving one out would lengthen an interval."""
        whole = self._causes.get(fold(text))
        parts = [part.strip() for part in _BETWEEN_CAUSES.split(plain_text(text)) if part.strip()]
        is_functional = whole == "functional" if whole else bool(parts) and all(map(self._is_functional, parts))
        return "functional" if is_functional else None

    def refuse_bare_flags(self, results: pl.Series) -> None:
        """If only the failures are marked, rejecting the blank rows would leave a log in which all fail."""
        if not asks_for_failure(self._header):
            return
        texts = results.drop_nulls().unique().str.strip_chars()
        if (results.has_nulls() or "" in texts) and "pass" not in map(self.result, texts):
            raise RefusedFileError(
                f"the column '{self._header}' marks only failures, and a blank may be a pass or no result. "
                "Fill in the passes, or name another column as `result` under [columns] in the settings"
            )

    def _is_functional(self, part: str) -> bool:
        if own := self._causes.get(fold(part)):
            return own == "functional"
        functional, tolerance = (built_in_pattern("causes", name).search(part) for name in ("functional", "tolerance"))
        return bool(functional and not tolerance)
