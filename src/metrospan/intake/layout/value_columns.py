"""What the cells show of the columns that may hold measured values or their limits, where the header leaves it open."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from metrospan.config.fields import LIMIT_PAIR, READING_FIELDS, base_field, fold
from metrospan.intake.layout.header_names import fields_of, split_header, split_unit
from metrospan.intake.layout.side_by_side import fields_in_use, slots_of
from metrospan.intake.values.built_in import built_in
from metrospan.intake.values.limits import read_amount, read_limit, value_unit
from metrospan.intake.values.units import known_units
from metrospan.intake.values.vocabulary import Vocabulary, is_stated

_SAMPLE_ROWS = 300
# An error is at least this many times nearer to zero than to the reference.
_MUCH_NEARER = 4


@dataclass(frozen=True)
class ValueColumns:
    """`body` has the rows below a header, and `spellings` what the vocabulary knows of each column."""

    body: pl.DataFrame
    spellings: list[str | None]
    vocabulary: Vocabulary

    def respelled(self) -> list[str | None]:
        """ "As found" heads a result or a reading. A header that is only a qualifier counts only above numbers."""
        fields = {base_field(field) for text in self.spellings for field in fields_of(text, self.vocabulary)}
        has_references = not fields.isdisjoint(("reference", *LIMIT_PAIR))
        spellings = list(self.spellings)
        for at, spelling in enumerate(self.spellings):
            if spelling and self._is_bare(at) and not self.vocabulary.is_named(spelling):
                is_result = "result" in fields_of(spelling, self.vocabulary)
                if self._holds_values(at, has_references=has_references):
                    spellings[at] = "as found value" if is_result else spelling
                elif not is_result:
                    spellings[at] = None
        return spellings

    def settled(self, columns: dict[str, int]) -> dict[str, int]:
        """Without the columns that no reading uses, and with those that hold errors named so."""
        weak = [field for field in LIMIT_PAIR if field in columns and self._is_weak(field, columns[field])]
        if weak and not self._are_limits(columns):
            columns = {field: at for field, at in columns.items() if field not in weak}
        bare = [field for field, at in columns.items() if field.startswith("reading ") and self._is_bare(at)]
        if bare and "error" not in map(base_field, columns) and self._are_errors(columns[bare[0]], columns):
            columns = {(f.replace("reading", "error") if f in bare else f): at for f, at in columns.items()}
        if all(field == base_field(field) for field in columns):
            return columns
        # "Reading" beside "Reading 2" is the first.
        columns = {
            (f"{f} 1" if f"{f} 2" in columns and f"{f} 1" not in columns else f): at for f, at in columns.items()
        }
        used = fields_in_use(slots_of(columns))
        return {f: at for f, at in columns.items() if f in used or f == "limit" or base_field(f) not in READING_FIELDS}

    def _is_bare(self, at: int) -> bool:
        name, qualifiers, _ = split_header(self.spellings[at] or "")
        return bool(qualifiers) and not name

    def _is_weak(self, field: str, at: int) -> bool:
        spelling = self.spellings[at] or ""
        is_listed = fold(split_unit(spelling)[0]) in map(fold, built_in()["weak_headers"][field])
        return is_listed and not self.vocabulary.is_named(spelling)

    def _holds_values(self, at: int, *, has_references: bool) -> bool:
        """Single digits with nothing to compare them with are more likely the codes of results."""
        cells = self.body[:, at]
        filled = cells.filter(cells != "").head(_SAMPLE_ROWS)
        texts = [text.strip() for text in filled if is_stated(text, self.vocabulary.settings)]
        words = self.vocabulary.words("result")
        numbers = [text for text in texts if fold(text) not in words and read_amount(text, None)]
        return 2 * len(numbers) > len(texts) and (has_references or any(len(text) > 1 for text in numbers))

    def _are_limits(self, columns: dict[str, int]) -> bool:
        """Columns such as "Min" and "Max" may as well hold a measuring range, or the extremes of the readings."""
        reference = _first(columns, "reference")
        centre = _first(columns, "reading") if reference is None else reference
        if "limit" in columns or centre is None or not columns.keys() >= set(LIMIT_PAIR):
            return False
        rows = list(self._numbers(*(columns[field] for field in LIMIT_PAIR), centre))
        n_around = sum(lower <= value <= upper for lower, upper, value in rows)
        n_narrow = sum(upper - lower < abs(value) / 2 for lower, upper, value in rows)
        return 2 * n_narrow > len(rows) and n_around >= (0.5 if reference is None else 0.9) * len(rows)

    def _are_errors(self, at: int, columns: dict[str, int]) -> bool:
        """Whether most values lie about zero: far from their references, or else within their limits."""
        if (reference := _first(columns, "reference")) is not None:
            rows = self._numbers(at, reference)
            votes = [_MUCH_NEARER * abs(value) < abs(value - base) for value, base in rows if base]
        elif "limit" in columns and columns.keys().isdisjoint(LIMIT_PAIR):
            cells = zip(self.body[:_SAMPLE_ROWS, at], self.body[:_SAMPLE_ROWS, columns["limit"]], strict=True)
            pairs = ((read_amount(value or "", None), read_limit(limit or "", None)) for value, limit in cells)
            votes = [abs(value.value) <= limit.absolute for value, limit in pairs if value and limit]
        else:
            return False
        return 2 * sum(votes) > len(votes)

    def _numbers(self, *positions: int) -> Iterator[list[float]]:
        """The first rows that have a number in each of these columns, in one unit where all name theirs."""
        headed = [value_unit(split_header(self.spellings[at] or "")[2]) for at in positions]
        for row in zip(*(self.body[:_SAMPLE_ROWS, at] for at in positions), strict=True):
            amounts = [amount for text in row if (amount := read_amount(text or "", None))]
            if len(amounts) == len(row):
                units = [known_units().get(own.unit or unit or "") for own, unit in zip(amounts, headed, strict=True)]
                factors = [unit.factor if unit and all(units) else 1 for unit in units]
                yield [amount.value * factor for amount, factor in zip(amounts, factors, strict=True)]


def _first(columns: dict[str, int], base: str) -> int | None:
    return next((at for field, at in columns.items() if base_field(field) == base), None)
