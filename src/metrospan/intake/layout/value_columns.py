"""What the cells show of the columns that may hold measured values or their limits, where the header leaves it open."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl

from metrospan.config.fields import LIMIT_PAIR, READING_FIELDS, STAGES, base_field, fold
from metrospan.intake.layout.header_names import fields_of, rank_as_found, split_header, split_unit
from metrospan.intake.layout.side_by_side import fields_in_use, slots_of
from metrospan.intake.values.built_in import built_in, built_in_pattern
from metrospan.intake.values.limits import read_amount, read_limit, value_unit
from metrospan.intake.values.units import known_units
from metrospan.intake.values.vocabulary import Vocabulary, is_stated

_SAMPLE_ROWS = 300
# An error is at least this many times nearer to zero than to the reference.
_MUCH_NEARER = 4
# Most readings differ from their reference by less than this share of it.
_NEAR = 0.2


@dataclass(frozen=True)
class ValueColumns:
    """`body` has the rows below a header, and `spellings` what the vocabulary knows of each column."""

    body: pl.DataFrame
    spellings: list[str | None]
    vocabulary: Vocabulary

    def respelled(self) -> list[str | None]:
        """ "As found" heads a result or a reading. Another bare qualifier counts only above numbers or results."""
        fields = {base_field(field) for text in self.spellings for field in fields_of(text, self.vocabulary)}
        has_references = not fields.isdisjoint(("reference", *LIMIT_PAIR))
        spellings = list(self.spellings)
        for at, spelling in enumerate(self.spellings):
            if spelling and self._is_bare(at) and not self.vocabulary.is_named(spelling):
                is_result = "result" in fields_of(spelling, self.vocabulary)
                if self._holds_values(at, has_references=has_references):
                    spellings[at] = "as found value" if is_result else spelling
                elif not is_result:
                    is_verdict = split_header(spelling)[1] == ("as_found",) and self._holds_results(at)
                    spellings[at] = "as found" if is_verdict else None
            elif spelling and rank_as_found(spelling, self.vocabulary) and self._is_idle(at):
                spellings[at] = None
        others = replace(self, spellings=spellings)._other_quantities()
        return [None if at in others else spelling for at, spelling in enumerate(spellings)]

    def settled(self, columns: dict[str, int]) -> dict[str, int]:
        """Without the columns that no reading uses, and with those that hold errors named so."""
        weak = [field for field in LIMIT_PAIR if field in columns and self._is_weak(field, columns[field])]
        if weak and not self._are_limits(columns):
            columns = {field: at for field, at in columns.items() if field not in weak}
        bare = [field for field, at in columns.items() if field.startswith("reading ") and self._is_bare(at)]
        # An error of no stage does not show what the stages hold.
        has_stages = any(stage in field for field in bare for stage in STAGES)
        has_errors = any(base_field(field) == "error" and (field != "error" or not has_stages) for field in columns)
        if bare and not has_errors and self._are_errors(columns[bare[0]], columns):
            columns = {(f.replace("reading", "error") if f in bare else f): at for f, at in columns.items()}
        counters = self._counters(columns)
        columns = {field: at for field, at in columns.items() if field not in counters}
        if all(field == base_field(field) for field in columns):
            return columns
        # "Reading" beside "Reading 2" is the first.
        columns = {
            (f"{f} 1" if f"{f} 2" in columns and f"{f} 1" not in columns else f): at for f, at in columns.items()
        }
        used = fields_in_use(slots_of(columns))
        return {f: at for f, at in columns.items() if f in used or f == "limit" or base_field(f) not in READING_FIELDS}

    def _other_quantities(self) -> list[int]:
        """Of several references, those far from the readings: a transmitter's pressure beside its nominal current."""
        fields = [fields_of(text, self.vocabulary) for text in self.spellings]
        references = [at for at, own in enumerate(fields) if "reference" in own]
        reading = next((at for at, own in enumerate(fields) if "reading" in map(base_field, own)), None)
        is_named = any(self.vocabulary.is_named(self.spellings[at] or "") for at in references)
        if reading is None or len(references) < 2 or is_named:
            return []
        far = [at for at in references if not self._lies_near(reading, at)]
        return far if len(far) < len(references) else []

    def _counters(self, columns: dict[str, int]) -> list[str]:
        """Beside a result or an error, "Before" and "After" are readings only if they lie about a reference."""
        names = {f: self.spellings[at] or "" for f, at in columns.items() if f.startswith("reading ")}
        vague = [
            field
            for field, name in names.items()
            if built_in_pattern("layout", "counters").fullmatch(fold(split_unit(name)[0]))
            and not self.vocabulary.is_named(name)
        ]
        if not vague or columns.keys().isdisjoint(("result", "error")):
            return []
        at, reference = columns[vague[0]], _first(columns, "reference")
        if reference is None:
            return vague if columns.keys().isdisjoint(LIMIT_PAIR) else []
        return vague if self._lies_near(at, reference) is False else []

    def _lies_near(self, at: int, reference: int) -> bool | None:
        """None if no row shows it."""
        votes = [abs(value - base) < _NEAR * abs(base) for value, base in self._numbers(at, reference) if base]
        return 2 * sum(votes) >= len(votes) if votes else None

    def _is_idle(self, at: int) -> bool:
        """A form may have a column that nobody fills in."""
        marks = {*self.vocabulary.words("result", "passed"), *built_in()["ticks"]["tick"]}
        texts = self.body[:, at].drop_nulls().unique()
        return not any(fold(text) in marks or is_stated(text, self.vocabulary.settings) for text in texts)

    def _holds_results(self, at: int) -> bool:
        texts, words = self._stated(at), self.vocabulary.words("result")
        return 2 * sum(fold(text) in words for text in texts) > len(texts)

    def _stated(self, at: int) -> list[str]:
        cells = self.body[:, at]
        filled = cells.filter(cells != "").head(_SAMPLE_ROWS)
        return [text.strip() for text in filled if is_stated(text, self.vocabulary.settings)]

    def _is_bare(self, at: int) -> bool:
        name, qualifiers, _ = split_header(self.spellings[at] or "")
        return bool(qualifiers) and not name

    def _is_weak(self, field: str, at: int) -> bool:
        spelling = self.spellings[at] or ""
        is_listed = fold(split_unit(spelling)[0]) in map(fold, built_in()["weak_headers"][field])
        return is_listed and not self.vocabulary.is_named(spelling)

    def _holds_values(self, at: int, *, has_references: bool) -> bool:
        """Single digits with nothing to compare them with are more likely the codes of results."""
        texts, words = self._stated(at), self.vocabulary.words("result")
        numbers = [text for text in texts if fold(text) not in words and read_amount(text, None)]
        return 2 * len(numbers) > len(texts) and (has_references or any(len(text) > 1 for text in numbers))

    def _are_limits(self, columns: dict[str, int]) -> bool:
        """Columns such as "Min" and "Max" may as well hold a measuring range, or the extremes of the readings."""
        reference = _first(columns, "reference")
        centre = _first(columns, "reading") if reference is None else reference
        if "limit" in columns or centre is None or not columns.keys() >= set(LIMIT_PAIR):
            return False
        rows = list(self._numbers(*(columns[field] for field in LIMIT_PAIR), centre))
        # No pair is narrow beside zero, so such rows decide only where there are no others.
        if reference is not None and rows and not any(value for *_, value in rows):
            return all(lower < 0 < upper for lower, upper, _ in rows)
        rows = [row for row in rows if row[-1]]
        may_bound_errors = reference is not None
        n_around = sum(low <= value <= high or (may_bound_errors and low < 0 < high) for low, high, value in rows)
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
