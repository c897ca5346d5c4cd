"""Finding the header row, and which column holds which field."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from metrospan.config.fields import LOG_FIELDS, MEASURED_FIELDS, fold
from metrospan.errors import RefusedFileError
from metrospan.intake.built_in import built_in, meanings_of
from metrospan.intake.grid import Grid
from metrospan.intake.limits import is_limit_suffix, share_basis
from metrospan.intake.numbers import plain_text
from metrospan.intake.units import is_known_unit
from metrospan.intake.vocabulary import Vocabulary

HEADER_SEARCH_ROWS = 50
_REQUIRED = (("serial", "asset_id"), ("date",), ("result", "error", "reading"))
_FIELDS_WITH_UNITS = (*MEASURED_FIELDS, "point", "limit", "range")
_SUFFIX_START = re.compile(r"(?:[ ,/_(\[]|(?=%))+(?:in (?=\S))?(?:± ?)?")
_WORKPLACE = re.compile("(车间|公司|中心|[厂局所院站部科室队店班组])$")


@dataclass(frozen=True)
class Header:
    """`row` counts from 1; `columns` gives each field's position among `names`."""

    row: int
    names: list[str]
    columns: dict[str, int]

    @property
    def missing(self) -> list[str]:
        return [" or ".join(choice) for choice in _REQUIRED if not self.columns.keys() & choice]

    @property
    def unused(self) -> list[str]:
        used = set(self.columns.values())
        return [name for position, name in enumerate(self.names) if name and position not in used]

    @property
    def is_log(self) -> bool:
        return "result" in self.columns

    @property
    def has_readings(self) -> bool:
        """In a log, a reading without a reference is more likely a meter's counter."""
        has_reading = "reading" in self.columns and ("reference" in self.columns or not self.is_log)
        return has_reading or "error" in self.columns

    @property
    def error_basis(self) -> str | None:
        """What the error is a share of, if its header says."""
        name, suffix = split_unit(self.name_of("error")) if "error" in self.columns else ("", "")
        return share_basis(suffix) or meanings_of(built_in()["share_headers"]).get(fold(name))

    def name_of(self, field: str) -> str:
        return self.names[self.columns[field]]

    def suffix_of(self, field: str) -> str:
        """The unit in a header such as "Error (mg)", or nothing."""
        return split_unit(self.name_of(field))[1] if field in self.columns else ""

    def as_plain_log(self) -> "Header":
        return Header(self.row, self.names, {field: at for field, at in self.columns.items() if field in LOG_FIELDS})


def split_unit(name: str) -> tuple[str, str]:
    """A header without its unit, and that unit."""
    plain = plain_text(name[:200]).rstrip("* ")
    for gap in _SUFFIX_START.finditer(plain, 1):
        if (suffix := plain[gap.end() :].rstrip(")] ")) and is_limit_suffix(suffix):
            return plain[: gap.start()], suffix
    return name, ""


def count_fields(row: Sequence[str | None], vocabulary: Vocabulary) -> int:
    return len(candidate_columns(row, vocabulary))


def find_header(grid: Grid, vocabulary: Vocabulary) -> Header:
    """The first of the top rows that names the most fields; failing any, the fullest."""
    rows = [[(cell or "").strip() for cell in row] for row in grid.cells.head(HEADER_SEARCH_ROWS).iter_rows()]
    merits = [(count_fields(row, vocabulary), 0) for row in rows]
    if not any(fields for fields, _ in merits):
        merits = [(0, sum(map(bool, row))) for row in rows]
    position = merits.index(max(merits))
    names, candidates = rows[position], candidate_columns(rows[position], vocabulary)
    if "unit" in candidates:
        candidates["unit"] = [at for at in candidates["unit"] if not _names_workplaces(grid, position, at)]
    header = Header(position + 1, names, {field: columns[0] for field, columns in candidates.items() if columns})
    if not header.has_readings:
        header = header.as_plain_log()
    for field in header.columns:
        if len(columns := candidates[field]) > 1 and not header.missing:
            rivals = " and ".join(f"'{names[column]}' (column {column + 1})" for column in columns)
            raise RefusedFileError(
                f"row {header.row}: {rivals} could each be `{field}`. "
                f'Name one under [columns] in the settings, as in {field} = "{names[columns[0]]}", or rename the other'
            )
    return header


def _names_workplaces(grid: Grid, header_row: int, column: int) -> bool:
    """单位 is both a unit of measure and a workplace."""
    cells = grid.cells.to_series(column).slice(header_row)
    if fold(cells[0] or "") != "单位":
        return False
    names = {name.strip() for name in cells.slice(1).drop_nulls().unique()}
    return any(_WORKPLACE.search(name) for name in names) and not any(map(is_known_unit, names))


def describe_missing(header: Header) -> str:
    shown = ", ".join(repr(name[:40]) for name in [name for name in header.names if name][:30])
    if len(header.missing) == len(_REQUIRED):
        cause = "not a verification log or readings: no header names serial or asset_id, date, result, error or reading"
    else:
        cause = f"missing column: {'; '.join(header.missing)}"
    # Most files are logs, so the columns of readings come second.
    cause, is_open = cause.removesuffix(" or error or reading"), cause.endswith("result or error or reading")
    return (
        f"{cause}. Row {header.row} reads {shown}. If a column has another name, map it under [columns] "
        f'in the settings, as in {header.missing[0].split()[0]} = "its header"'
    ) + (". A file of readings needs error or reading in place of result" if is_open else "")


def candidate_columns(row: Sequence[str | None], vocabulary: Vocabulary) -> dict[str, list[int]]:
    folded = [fold(cell or "") for cell in row]
    bare = [fold(split_unit(cell or "")[0]) for cell in row]
    found: dict[str, list[int]] = {}
    for rank in vocabulary.header_ranks:
        taken = {column for columns in found.values() for column in columns}
        for field, names in rank.items():
            columns = [
                n
                for n, name in enumerate(folded)
                if name in names or (field in _FIELDS_WITH_UNITS and bare[n] in names and n not in taken)
            ]
            if columns and field not in found:
                found[field] = columns
    return {field: found[field] for field in vocabulary.fields if field in found}
