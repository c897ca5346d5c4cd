"""Incremental cleaning: only the instruments that new files or another as-of date affect are cleaned again.

It runs the same SELECTs as a full cleaning. Their input views (`models.INPUT_VIEWS`) hold only the rows of the
selected instruments, and the results replace those instruments' rows in `core`. The tables that reach across
instruments (names, registers, readings, groups) are small, and are built in full.
"""

from dataclasses import dataclass, replace
from datetime import date

from metrospan.progress import Progress
from metrospan.store.catalog import sql_text
from metrospan.store.cleaning_state import CleaningInputs
from metrospan.store.connection import transaction
from metrospan.store.models import Builder, in_build_order

_IS_SELECTED = "instrument_id in (from staging.selected_instruments)"
_IS_PARSED = "row_id in (select row_id from staging.parsed_rows)"
# The tables in which each row follows from one instrument, with the condition for the rows to replace.
# Their new rows are first built as staging.new_NAME, and they read each other through the input views only.
PER_INSTRUMENT_TABLES = {
    "core.visits": _IS_SELECTED,
    "core.spans": _IS_SELECTED,
    "core.assignments": _IS_SELECTED,
    "core.verifications": _IS_PARSED,
    "core.anomalies": f"{_IS_PARSED} or row_id >> 28 in (from staging.fresh_sheets)",
}
_VIEWS = {
    "selected_visits": "from staging.new_visits",
    "selected_spans": "from staging.new_spans",
    "selected_verifications": "from staging.new_verifications",
}
# Rows are parsed in two passes. The fresh sheets tell which instruments to select, whose earlier rows then follow.
_FRESH_ROWS = {"selected_log_rows": "from raw.log_rows where sheet_id in (from staging.fresh_sheets)"}
_EARLIER_ROWS = {
    "selected_log_rows": 'from raw.log_rows where (sheet_id << 28) + "row" in (from staging.earlier_rows)',
    "selected_reading_visits": "from raw.reading_visits where false",
}
# Beyond this share of the log's rows, a full cleaning is quicker.
_LARGEST_SHARE = 0.5


def update_core(builder: Builder, order: list[str], earlier: CleaningInputs, progress: Progress) -> bool:
    """Bring the tables of `order` up to date. Returns False if they need a full cleaning after all."""
    known = {"cleaned_files": list(map(int, earlier.files)), "cleaned_as_of": date.fromisoformat(earlier.as_of)}
    views = _VIEWS | {"all_sequenced_visits": sql_text("incremental.all_sequenced_visits")}
    return _Update(Builder(builder.connection, builder.parameters | known, views), order, progress).run()


@dataclass(frozen=True)
class _Update:
    builder: Builder
    order: list[str]
    progress: Progress

    def run(self) -> bool:
        self.progress.step("Finding the instruments to clean again")
        up_to_parsing, up_to_gaps = in_build_order("staging.parsed_rows"), in_build_order("staging.usual_gaps")
        for table in up_to_parsing[:-1]:
            self.builder.build(table)
        is_renamed = self.builder.count("(from staging.earlier_names except from staging.names)")
        if is_renamed or not self._parse_fresh_rows():
            return False
        self.builder.replace_table(
            "staging.earlier_intervals", "select instrument_id, default_interval_days from core.instruments"
        )
        self.builder.build("incremental.touched_instruments", into="staging.selected_instruments")
        # Groups and medians come out right whatever is selected, so a second round seldom finds more instruments.
        while True:
            if not self._parse_earlier_rows():
                return False
            for table in self.order:
                if table in up_to_gaps and table not in up_to_parsing:
                    self._update(table)
            if not self.builder.insert("incremental.affected_instruments", into="staging.selected_instruments"):
                break
        for table in self.order:
            if table not in up_to_gaps:
                self._update(table)
        return True

    def _is_small(self, n_rows: int) -> bool:
        return n_rows <= _LARGEST_SHARE * self.builder.count("raw.log_rows")

    def _parse_fresh_rows(self) -> bool:
        """Returns False, without parsing, if there are too many."""
        self.builder.build("incremental.fresh_sheets", into="staging.fresh_sheets")
        if not self._is_small(self.builder.count(f"({_FRESH_ROWS['selected_log_rows']})")):
            return False
        replace(self.builder, views=_FRESH_ROWS).build("staging.parsed_rows")
        return True

    def _parse_earlier_rows(self) -> bool:
        """Returns False, without parsing, if there are too many."""
        self.builder.build("incremental.earlier_rows", into="staging.earlier_rows")
        if not self._is_small(
            self.builder.count("staging.earlier_rows") + self.builder.count("staging.parsed_rows where is_log")
        ):
            return False
        self.progress.step(f"Cleaning the rows of {self.builder.count('staging.selected_instruments'):,} instruments")
        replace(self.builder, views=_EARLIER_ROWS).insert("staging.parsed_rows", into="staging.parsed_rows")
        return True

    def _update(self, table: str) -> None:
        self.progress.step(f"Updating {table}")
        if table in PER_INSTRUMENT_TABLES:
            new_rows = f"staging.new_{table.removeprefix('core.')}"
            self.builder.build(table, into=new_rows)
            with transaction(self.builder.connection):
                self.builder.run(f"delete from {table} where {PER_INSTRUMENT_TABLES[table]}")
                self.builder.run(f"insert into {table} by name from {new_rows}")
        else:
            self.builder.build(table)
        if table == "staging.logged_instruments":
            # The groups need every instrument, so the others are taken from the last cleaning.
            self.builder.run(f"insert into {table} from staging.earlier_logged_instruments where not {_IS_SELECTED}")
