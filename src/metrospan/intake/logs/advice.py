"""Settings for what a file's reading left open. A meaning is proposed only from what the cells hold."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

from metrospan.config.fields import fold
from metrospan.config.sections import toml_text
from metrospan.config.settings import Values
from metrospan.intake.layout.tables import Table
from metrospan.intake.logs.sheet import LogSheet, columns_of_kinds
from metrospan.intake.values.dates import is_date
from metrospan.intake.values.vocabulary import Vocabulary, is_stated

_SAMPLE_ROWS = 500
_MOST_LISTED = 20
_FEW_WORDS = 6


@dataclass
class Advice:
    """Lines of TOML by section. Where the user must choose, the lines are comments."""

    sections: dict[str, list[str]] = field(default_factory=lambda: {"": []})

    def add(self, section: str, *lines: str) -> None:
        known = self.sections.setdefault(section, [])
        known += [line for line in lines if line not in known]

    def add_choices(self, choices: dict[str, str]) -> None:
        for setting, meaning in choices.items():
            is_column = setting.startswith("columns.")
            self.add("columns" if is_column else "", f"#{setting.removeprefix('columns.')}  # {meaning}")

    def add_missing_columns(self, table: Table, vocabulary: Vocabulary) -> None:
        header = table.header
        spare = [at for at, name in enumerate(header.names) if name and at not in header.columns.values()]
        for missing in (choice.split()[0] for choice in header.missing):
            samples = {at: [text for text in table.records[:_SAMPLE_ROWS, at + 1] if text] for at in spare}
            fitting = [at for at in spare if samples[at] and _could_be(missing, samples[at])]
            if missing == "result" and (plain := [at for at in fitting if _are_results(samples[at], vocabulary)]):
                fitting = plain
            is_plain = len(fitting) == 1 and (missing == "date" or _are_results(samples[fitting[0]], vocabulary))
            for at in fitting[:_FEW_WORDS]:
                examples = ", ".join(text[:30] for text in list(dict.fromkeys(samples[at]))[:3])
                self.add("columns", f"{'' if is_plain else '#'}{missing} = {toml_text(header.names[at])}  # {examples}")
            if not fitting:
                self.add("columns", f'#{missing} = "its header"')

    def add_unused_kinds(self, sheet: LogSheet, vocabulary: Vocabulary) -> None:
        """Without its kinds, a log's repairs would count as passes."""
        for at in columns_of_kinds(sheet, vocabulary):
            self.add("columns", f"kind = {toml_text(sheet.header.names[at])}")

    def add_unknown_words(self, sheet: LogSheet, vocabulary: Vocabulary) -> None:
        for name, words in _unknown_words(sheet, vocabulary):
            section = f"values.{name}"
            self.add(section, "# Put each of these words in the list of its meaning:")
            self.add(section, *(f"#   {toml_text(word[:80])}  (rows: {n:,})" for word, n in words[:_MOST_LISTED]))
            own = vocabulary.settings.values.model_dump(by_alias=True)[name]
            self.add(section, *(f"{meaning} = [{', '.join(map(toml_text, own[meaning]))}]" for meaning in own))

    def add_unknown_causes(self, sheet: LogSheet) -> None:
        if not {"result", "failure_cause"} <= set(sheet.rows.columns):
            return
        failures = sheet.terms.rows.filter(field="result", meaning="fail")["text"].implode()
        known = sheet.terms.rows.filter(field="failure_cause")["text"].implode()
        causes = sheet.rows.filter(pl.col("result").is_in(failures), ~pl.col("failure_cause").is_in(known))
        for cause, n in causes["failure_cause"].value_counts(sort=True).head(_MOST_LISTED).iter_rows():
            self.add(
                "values.failure_cause",
                "# These causes count as failures of tolerance. List those that are other defects:",
                f"#   {toml_text(cause[:80])}  (rows: {n:,})",
                "#functional = []",
            )

    def add_spellings(self, spellings: pl.DataFrame) -> None:
        suggested = spellings.filter(~pl.col("field").is_in(["serial", "instrument"]), outcome="suggested").head(
            _MOST_LISTED
        )
        for name, others in suggested.group_by("name", maintain_order=True).agg("spelling").iter_rows():
            self.add("spellings", f"#{toml_text(name)} = [{', '.join(map(toml_text, others))}]")

    def lines(self) -> list[str]:
        text: list[str] = []
        for name, lines in self.sections.items():
            if lines:
                text += ["", f"[{name}]"] if name else [""]
                text += _keys_last(lines)
        return text


def _keys_last(lines: list[str]) -> list[str]:
    return sorted(lines, key=lambda line: not line.startswith("# "))


def _could_be(name: str, texts: list[str]) -> bool:
    n_dates, n_distinct = sum(map(is_date, texts)), len(set(texts))
    if name == "date":
        return n_dates > 0.8 * len(texts)
    if name == "result":
        return not n_dates and n_distinct <= _FEW_WORDS
    has_digits = 2 * sum(any(map(str.isdigit, text)) for text in texts) > len(texts)
    return has_digits and 2 * n_dates < len(texts) and n_distinct >= min(_FEW_WORDS, len(texts) / 4)


def _are_results(texts: list[str], vocabulary: Vocabulary) -> bool:
    words = vocabulary.words("result")
    return 2 * sum(fold(text) in words for text in texts) > len(texts)


def _unknown_words(sheet: LogSheet, vocabulary: Vocabulary) -> Iterator[tuple[str, list[tuple[str, int]]]]:
    for name in sorted(sheet.header.columns.keys() & Values.model_fields.keys() - {"failure_cause"}):
        known = set(sheet.terms.rows.filter(field=name)["text"])
        words = vocabulary.words(name)
        counts = (
            sheet.table.column(name).drop_nulls().value_counts(name="n").sort("n", pl.first(), descending=[True, False])
        )
        unknown = [
            (text.strip(), n)
            for text, n in counts.iter_rows()
            if text not in known
            and fold(text) not in words
            and (name == "result" or is_stated(text, vocabulary.settings))
            # Measured values under "As Found" are no words.
            if text.strip() and not re.fullmatch(r"\s*[-+]?\d*[.,]\d*[1-9]\d*\s*", text)
        ]
        if unknown:
            yield name, unknown
