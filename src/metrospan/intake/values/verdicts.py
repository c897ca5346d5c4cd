"""What a log's results and causes of failure mean."""

import re

import polars as pl

from metrospan.config.fields import fold
from metrospan.errors import RefusedFileError
from metrospan.intake.values.built_in import built_in, built_in_pattern, meanings_of
from metrospan.intake.values.numbers import plain_text
from metrospan.intake.values.vocabulary import Vocabulary, asks_for_failure

_WORD_AND_CAUSE = re.compile(r"(.{2,30}?)(?: ?[(:,;] ?| - )(.+?)\)?")
_DENIAL = re.compile("不|降|^не|^not|^doesnot|^fail", re.IGNORECASE)
_BETWEEN_CAUSES = re.compile("[,;、。]")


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
        if graded := built_in_pattern("layout", "graded_results").fullmatch("".join(plain_text(text).split())):
            return "fail" if _DENIAL.search(graded[0]) else "pass"
        parts = _WORD_AND_CAUSE.fullmatch(plain_text(text))
        if parts and self._plain_words.get(fold(parts[1])) == "fail":
            is_functional = self.cause(parts[2]) == "functional" and not _names_tolerance(parts[1])
            return "functional" if is_functional and fold(parts[1]) not in self._adjusting else "fail"
        return None

    def failure_detail(self, text: str) -> str | None:
        """`adjusted` or `tolerance`, for a failure that says more of itself. No cause makes that a functional one."""
        if self.result(text) != "fail":
            return None
        if fold(text) in self._adjusting:
            return "adjusted"
        has_cause = fold(text) not in self._words
        is_answer = fold(text) not in self._plain_words
        return "tolerance" if has_cause or _names_tolerance(self._header if is_answer else text) else None

    def cause(self, text: str) -> str | None:
        """`functional` only if no word of it may mean a tolerance failure, whose loss would lengthen intervals."""
        if own := self._causes.get(fold(text)):
            return own
        parts = [part for part in _BETWEEN_CAUSES.split(plain_text(text)) if part.strip()]
        if parts and all(map(self._is_functional, parts)):
            return "functional"
        return "tolerance" if _names_tolerance(text) else None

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
        rest, n_defects = built_in_pattern("causes", "defects").subn(" ", part)
        return n_defects > 0 and not any(map(str.isalnum, built_in_pattern("causes", "around").sub("", rest)))


def _names_tolerance(text: str) -> bool:
    return bool(built_in_pattern("causes", "tolerance").search(plain_text(text)))
