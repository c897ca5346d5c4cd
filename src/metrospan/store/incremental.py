"""Cleaning again only the instruments that new files or another as-of date touch: the scope.

The SELECTs are those of a whole rebuild. They read the scope's rows in place of `raw.log_rows`, and their results
replace the scope's rows in `core`. What reaches across instruments (names, registers, readings, groups) is small, and
is built whole.
"""

from dataclasses import dataclass
from datetime import date

from metrospan.progress import Progress
from metrospan.store.catalog import sql_text
from metrospan.store.cleaning_state import CleaningInputs
from metrospan.store.connection import transaction
from metrospan.store.models import Builder, in_build_order, select_from

_OF_INSTRUMENTS = "instrument_id in (from staging.scope)"
_OF_ROWS = "row_id in (select row_id from staging.parsed_rows)"
# The tables in which each row follows from one instrument, with the condition for the rows that are replaced.
_SCOPED = {
    "core.visits": _OF_INSTRUMENTS,
    "core.spans": _OF_INSTRUMENTS,
    "core.assignments": _OF_INSTRUMENTS,
    "core.verifications": _OF_ROWS,
    "core.anomalies": f"{_OF_ROWS} or row_id >> 28 in (from staging.fresh_sheets)",
}
_PARTS = {table: table.replace("core.", "staging.scoped_") for table in _SCOPED}
# Beyond this share of the log's rows, a whole rebuild is quicker.
_LARGEST_SHARE = 0.5


def update_core(builder: Builder, order: list[str], earlier: CleaningInputs, progress: Progress) -> bool:
    """Bring the tables of `order` up to date. False if they must be rebuilt whole after all."""
    known = {"cleaned_files": list(map(int, earlier.files)), "cleaned_as_of": date.fromisoformat(earlier.as_of)}
    return _Update(Builder(builder.connection, builder.parameters | known), order, progress).run()


@dataclass(frozen=True)
class _Update:
    builder: Builder
    order: list[str]
    progress: Progress

    def run(self) -> bool:
        self.progress.step("Finding the instruments to clean again")
        of_rows, of_gaps = in_build_order("staging.parsed_rows"), in_build_order("staging.usual_gaps")
        for table in of_rows[:-1]:
            self.builder.build(table)
        is_renamed = self.builder.count("(from staging.earlier_names except from staging.names)")
        if is_renamed or not self._parse_fresh_rows():
            return False
        self.builder.build(
            "staging.earlier_intervals", "select instrument_id, default_interval_days from core.instruments"
        )
        self.builder.build("staging.scope", sql_text("incremental.touched_instruments"))
        # Groups and medians come out right whatever the scope, so a second round finds no more instruments.
        while True:
            if not self._parse_earlier_rows():
                return False
            for table in self.order:
                if table in of_gaps and table not in of_rows:
                    self._build(table)
            if not self._add_affected_instruments():
                break
        for table in self.order:
            if table not in of_gaps:
                self._build(table)
        return True

    def _add_affected_instruments(self) -> int:
        added = self.builder.run(f"insert into staging.scope\n{sql_text('incremental.affected_instruments')}")
        return int(added.fetchall()[0][0])

    def _is_small(self, n_rows: int) -> bool:
        return n_rows <= _LARGEST_SHARE * self.builder.count("raw.log_rows")

    def _parse_fresh_rows(self) -> bool:
        self.builder.build("staging.fresh_sheets", sql_text("incremental.fresh_sheets"))
        rows = "(from raw.log_rows where sheet_id in (from staging.fresh_sheets))"
        if not self._is_small(self.builder.count(rows)):
            return False
        self.builder.build("staging.parsed_rows", select_from("staging.parsed_rows", {"raw.log_rows": rows}))
        return True

    def _parse_earlier_rows(self) -> bool:
        self.builder.build("staging.earlier_rows", sql_text("incremental.earlier_rows"))
        if not self._is_small(
            self.builder.count("staging.earlier_rows") + self.builder.count("staging.parsed_rows where is_log")
        ):
            return False
        self.progress.step(f"Cleaning the rows of {self.builder.count('staging.scope'):,} instruments")
        sources = {
            "raw.log_rows": '(from raw.log_rows where (sheet_id << 28) + "row" in (from staging.earlier_rows))',
            "raw.reading_visits": "(from raw.reading_visits where false)",
        }
        self.builder.run(f"insert into staging.parsed_rows\n{select_from('staging.parsed_rows', sources)}")
        return True

    def _build(self, table: str) -> None:
        self.progress.step(f"Updating {table}")
        if table in _SCOPED:
            self.builder.build(_PARTS[table], select_from(table, _PARTS))
            with transaction(self.builder.connection):
                self.builder.run(f"delete from {table} where {_SCOPED[table]}")
                self.builder.run(f"insert into {table} by name from {_PARTS[table]}")
        elif table == "staging.usual_gaps":
            visits = f"({sql_text('incremental.all_visits')})"
            self.builder.build(table, select_from(table, {"staging.sequenced_visits": visits}))
        else:
            self.builder.build(table)
        if table == "staging.logged_instruments":
            self.builder.run(f"insert into {table} from staging.earlier_logged_instruments where not {_OF_INSTRUMENTS}")
