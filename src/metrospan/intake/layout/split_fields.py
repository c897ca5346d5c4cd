"""Fields that a form spreads over several columns: a date as year, month and day, and a result as ticks.

Each is put together in the leftmost of its columns. The others count as used, under fields such as "date month".
"""

from collections import Counter
from dataclasses import replace

import polars as pl

from metrospan.config.fields import DATE_FIELDS, fold
from metrospan.intake.layout.header_names import fields_of
from metrospan.intake.layout.headers import Header
from metrospan.intake.values.built_in import built_in, built_in_pattern, built_in_words, meanings_of
from metrospan.intake.values.vocabulary import Vocabulary, without_as_found

_DATE_PARTS = ("year", "month", "day")
_SAMPLE_ROWS = 500


def with_split_fields(
    cells: pl.DataFrame, header: Header, n_top: int, vocabulary: Vocabulary
) -> tuple[pl.DataFrame, Header]:
    """`cells` are a grid's, and the first `n_top` rows end with the header."""
    if not vocabulary.required or not header.columns:
        return cells, header
    for field, parts in _date_parts(header, vocabulary).items():
        if field not in header.columns or header.columns[field] in parts.values():
            cells = cells.with_columns(
                _date(*(_text(parts[name]) for name in _DATE_PARTS)).alias(str(min(parts.values())))
            )
            header = _joined(header, field, parts)
    ticks = _tick_columns(cells[n_top:], header)
    if "pass" in ticks and header.columns.get("result", ticks["pass"]) in ticks.values():
        if "fail" in ticks:
            cells = cells.with_columns(_result(cells, ticks).alias(str(min(ticks.values()))))
        header = _joined(header, "result", ticks, "result" if "fail" in ticks else "passed")
    return cells, header


def _joined(header: Header, field: str, parts: dict[str, int], spelling: str | None = None) -> Header:
    first = min(parts.values())
    header = header.without([other for other, at in header.columns.items() if at in parts.values()])
    others = {f"{field} {name}": at for name, at in parts.items() if at != first}
    spellings = [spelling or field if at == first else old for at, old in enumerate(header.spellings)]
    return replace(header, columns=header.columns | {field: first} | others, spellings=spellings)


def _date_parts(header: Header, vocabulary: Vocabulary) -> dict[str, dict[str, int]]:
    """For each date that has all three: the columns of its parts. A bare "Year" is that of the verification.

    Parts that share a subject go together, and a subject says more than none.
    """
    offers: list[tuple[str, str, str, int]] = []
    for at, name in enumerate(header.names):
        for part in _DATE_PARTS:
            subject, n_found = built_in_pattern("date_parts", part).subn("", name)
            if n_found:
                names = (subject, *(f"{subject} {word}" for word in ("date", "日期")), f"дата {subject}")
                fields = next(filter(None, (fields_of(text, vocabulary) & set(DATE_FIELDS) for text in names)), ())
                offers += [(fold(subject), field, part, at) for field in fields]
    sizes = Counter(subject for subject, _ in {(subject, part) for subject, _, part, _ in offers})
    found: dict[str, dict[str, int]] = {}
    for _, field, part, at in sorted(offers, key=lambda offer: (-sizes[offer[0]], not offer[0])):
        found.setdefault(field, {}).setdefault(part, at)
    return {field: parts for field, parts in found.items() if len(parts) == len(_DATE_PARTS)}


def _text(at: int) -> pl.Expr:
    return pl.col(str(at)).fill_null("").str.normalize("NFKC").str.strip_chars()


def _date(year: pl.Expr, month: pl.Expr, day: pl.Expr) -> pl.Expr:
    """A date whose order is plain. Other rows, such as totals, keep their text."""
    y, m, d = (part.str.replace(r"[.,]0+$| ?(?:[年月日]|г\.?)$", "") for part in (year, month, day))
    y = y.str.replace(r"^([12])[., ](\d{3})$", "${1}${2}")
    full = pl.when(y.str.len_chars() == 2).then(pl.when(y < "69").then("20" + y).otherwise("19" + y)).otherwise(y)
    has_year = y.str.contains(r"^(?:\d\d){1,2}$")
    return (
        pl.when(has_year & m.str.contains(r"^\d\d?$"))
        .then(
            pl.concat_str(full, m.str.zfill(2), pl.when(d != "").then(d.str.zfill(2)), separator="-", ignore_nulls=True)
        )
        .otherwise(
            pl.concat_str(day, month, pl.when(has_year).then(full).otherwise(year), separator=" ").str.strip_chars()
        )
    )


def _tick_columns(body: pl.DataFrame, header: Header) -> dict[str, int]:
    """The one column headed by a word for a pass, and the one for a failure, if they hold little but marks.

    Where the result is a column as found, only those as found count.
    """
    found: dict[str, list[int]] = {}
    is_as_found = bool(without_as_found(header.spelling_of("result")))
    for at, parts in enumerate(header.parts):
        if not parts or (is_as_found and without_as_found(" ".join(parts)) is None):
            continue
        word = (is_as_found and without_as_found(parts[-1])) or fold(parts[-1])
        if (result := built_in_words("result").get(word)) in ("pass", "fail"):
            texts = [text for text in body[:_SAMPLE_ROWS, at] if text and text.strip()]
            if 2 * sum(_mark(text, result) != "other" for text in texts) >= len(texts):
                found.setdefault(result, []).append(at)
    return {result: columns[0] for result, columns in found.items() if len(columns) == 1}


def _mark(text: str, result: str) -> str:
    """`tick`, `cross`, `blank` or `other`, for a cell under the word for `result`."""
    if built_in_words("result").get(fold(text)) == result:
        return "tick"
    return meanings_of(built_in()["ticks"]).get(fold(text), "other") if text.strip() else "blank"


def _result(cells: pl.DataFrame, ticks: dict[str, int]) -> pl.Expr:
    """A cross marks its column, unless the other has a tick. Any other pair of cells stays as it is written.

    So does a lone cross under "Pass" in a table that has ticks: there ✗ is a failure, and the letter x could be either.
    """
    names = [str(ticks[result]) for result in ("pass", "fail")]
    key = pl.concat_str(pl.col(names).fill_null(""), separator="\x1f")
    rows = cells.select(pl.col(names).fill_null("")).unique().rows()
    pairs = {texts: (_mark(texts[0], "pass"), _mark(texts[1], "fail")) for texts in rows}
    has_ticks = any(set(marks) in ({"tick", "blank"}, {"tick", "cross"}) for marks in pairs.values())
    results = {}
    for texts, marks in pairs.items():
        written = " / ".join(filter(None, texts)) if set(marks) != {"blank"} else ""
        if marks == ("cross", "blank"):
            written = texts[0] if has_ticks else "pass"
        is_passed = marks in (("tick", "blank"), ("tick", "cross"))
        is_failed = marks in (("blank", "tick"), ("cross", "tick"), ("blank", "cross"))
        results["\x1f".join(texts)] = "pass" if is_passed else "fail" if is_failed else written
    return key.replace_strict(results, return_dtype=pl.String)
