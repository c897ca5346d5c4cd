"""A laboratory overwrites its export, corrects rows through the sheet, withdraws files and rebuilds."""

import hashlib
import os
import random
from collections import Counter
from datetime import date

import pytest

from metrospan.config.settings import Settings
from metrospan.intake.discovery import find_files
from metrospan.intake.logs.corrections import KEY_HEADER
from metrospan.progress import Progress
from metrospan.store.catalog import tables
from metrospan.store.cleaning import clean
from metrospan.store.connection import kept_open, writing
from metrospan.store.loading import load_files
from metrospan.store.maintenance.rebuild import rebuild
from metrospan.store.maintenance.withdrawal import restore, withdraw
from metrospan.store.models import offending_rows, sql_names
from metrospan.store.published import publish
from metrospan.store.report_data import read_rows_to_fix
from metrospan.workspace import Workspace
from support import AS_OF, csv_text, day, put_in_inbox, select

N_HISTORIES = int(os.environ.get("METROSPAN_HISTORIES", "1"))
SETTINGS = Settings()
VISITS = "select serial, verified_on, result from core.verifications where status = 'accepted' order by all"
REJECTED = "select count(*) from core.verifications where status = 'rejected'"


class Lab(Progress):
    """Loads without cleaning, since only `raw` is at stake in between."""

    def __init__(self, folder):
        self.folder, self.workspace, self.notes, self.n_sheets = folder, Workspace(folder), [], 0
        self.note = self.notes.append

    def problem(self, message):
        raise AssertionError(message)

    def save(self, rows=None, name="log.csv", paths=()):
        """Returns the file's hash."""
        put_in_inbox(self.folder, {name: rows} if rows else {})
        with kept_open(self.workspace):
            load_files(self.workspace, find_files(paths, self.workspace), SETTINGS, self)
        return rows and hashlib.sha256(csv_text(rows).encode()).hexdigest()

    def cleaned(self, sql=VISITS):
        with kept_open(self.workspace):
            clean(self.workspace, SETTINGS, AS_OF, self)
            assert [check for check in sql_names("checks") if offending_rows(self.workspace, check).height] == []
        return select(self.folder, sql)

    def sheet(self, field, mended):
        """The rows to fix, each with this field as `mended` gives it."""
        self.cleaned()
        rows = [row for frame in read_rows_to_fix(self.workspace.working_database).values() for row in frame.to_dicts()]
        return [{KEY_HEADER: row["key"], field: mended(row)} for row in rows if row["status"] == "rejected"]

    def send(self, sheet):
        self.n_sheets += 1
        return self.save(sheet, f"sheet {self.n_sheets}.csv")

    def withdraw(self, digest):
        withdraw(self.workspace, digest, None, SETTINGS, self)
        self.save()

    def contents(self):
        self.cleaned()
        names = [name for name in tables() if name.startswith(("raw.", "core."))]
        with writing(self.workspace) as connection:
            return {name: Counter(map(repr, connection.sql(f"from {name}").fetchall())) for name in names}


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path)


def row(serial, year, result="pass", **columns):
    return {"serial": serial, "model": "M", "date": date(year, 3, 1), "result": result, **columns}


def visits_of(rows):
    return sorted((row["serial"], row["date"], row["result"]) for row in rows)


def test_a_corrected_edition_counts_with_no_command_and_an_earlier_one_can_be_restored(lab):
    failed, passed = (
        [row("1", 2022, certificate="A"), row("1", 2023, result, certificate="B")] for result in ("fail", "pass")
    )
    lab.save(failed)
    lab.save([*passed, row("2", 2024)])
    assert lab.cleaned() == visits_of([*passed, row("2", 2024)])
    assert "New rows: 1. Earlier rows that it repeats: 1; changes: 1; removes: 0" in lab.notes[-1]
    lab.save(failed)
    assert "it is an earlier edition, and its rows count again" in lab.notes[-2]
    n_notes = len(lab.notes)
    lab.save()
    assert (lab.cleaned(), len(lab.notes)) == (visits_of([*failed, row("2", 2024)]), n_notes)


def test_an_edition_named_in_a_command_is_not_undone_by_the_one_in_the_inbox(lab):
    lab.save([row("1", 2022), row("1", 2023, "fail")])
    (named := lab.folder / "log.csv").write_text(csv_text([row("1", 2022), row("1", 2023)]))
    lab.save(paths=[named])
    lab.save()
    assert lab.cleaned() == visits_of([row("1", 2022), row("1", 2023)])


def test_cumulative_exports_are_stored_and_rejected_once(lab):
    rows = [row("/", 2020), row("/", 2020), row("9", 2020, "see note")]
    for year in range(2020, 2025):
        rows += [row(str(unit), year, error=0.1 * unit, limit=1) for unit in range(5)]
        lab.save(rows)
    counts = "select (select count(*) from raw.log_rows), (select count(*) from raw.reading_rows)"
    assert (lab.cleaned(REJECTED), lab.cleaned(counts)) == ([(3,)], [(28, 25)])
    publish(lab.workspace)
    free = "select free_blocks * 10 < total_blocks from pragma_database_size()"
    assert (select(lab.folder, counts), select(lab.folder, free)) == ([(28, 25)], [(True,)])


@pytest.mark.parametrize(
    ("later_name", "is_sheet_late"), [("log.csv", False), ("log.csv", True), ("another export.csv", True)]
)
def test_a_correction_outlives_the_file_that_it_was_made_on(lab, later_name, is_sheet_late):
    rows = [row("1", 2022), row("2", 2022), row("/", 2023, "fail"), row("/", 2023, "fail")]
    first = lab.save(rows)
    sheet = lab.sheet("serial", lambda listed: listed["row"] - 3)
    for step in (lambda: lab.send(sheet), lambda: lab.save([row("3", 2021), *rows], later_name))[
        :: -1 if is_sheet_late else 1
    ]:
        step()
    lab.withdraw(first)
    expected = visits_of([row("3", 2021), *rows[:2], row("1", 2023, "fail"), row("2", 2023, "fail")])
    assert (lab.cleaned(), select(lab.folder, REJECTED)) == (expected, [(0,)])


def test_a_correction_follows_its_row_when_the_export_gains_a_column(lab):
    rows = [row("1", 2022), row("1", 2023, "NG")]
    lab.save(rows)
    lab.send(lab.sheet("result", lambda _: "fail"))
    lab.save([each | {"asset_id": "A-1"} for each in rows])
    assert lab.cleaned() == visits_of([rows[0], row("1", 2023, "fail")])


def test_a_wrong_model_is_replaced_through_its_certificate(lab):
    lab.save([row("1", 2022), row("1", 2023, "fail", model="N", certificate="C")])
    lab.cleaned()
    lab.save([row("1", 2023, "fail", certificate="C")], "corrections.csv")
    assert lab.cleaned("select instrument_id, in_tolerance from core.spans") == [("|M|1", False)]
    assert select(lab.folder, "select count(*) from core.instruments") == [(1,)]


class Source:
    """The laboratory's own records. Some have a result that we cannot read, and that the sheet makes a failure."""

    def __init__(self, chance):
        self.chance, self.rows, self.n_sent = chance, [], 0
        self.add()

    def add(self):
        start = len(self.rows)
        for number in range(start, start + 24):
            result = "NG" if number % 11 == 0 else "pass"
            self.rows.append({"serial": f"S{number % 12}", "model": "M", "date": day(30 * number), "result": result})

    def export(self):
        """Everything, the last rows or the new ones, after one of them has been corrected."""
        self.add()
        start = self.chance.choice([0, max(self.n_sent - 18, 0), self.n_sent])
        at = self.chance.choice([at for at in range(start, len(self.rows)) if self.rows[at]["result"] != "NG"])
        self.rows[at] = self.rows[at] | {"result": "fail"}
        self.n_sent = len(self.rows)
        return self.rows[start:]


@pytest.mark.parametrize("seed", range(N_HISTORIES))
def test_any_order_of_editions_sheets_withdrawals_and_rebuilds_ends_as_a_fresh_load(lab, seed):
    chance = random.Random(seed)
    source, editions, sheets = Source(chance), {}, {}

    def export():
        rows = source.export()
        editions[lab.save(rows)] = rows

    def go_back():
        rows = editions.pop(digest := chance.choice(list(editions)))
        lab.save(rows)
        editions[digest] = rows

    def correct():
        mended = set()
        if sheet := lab.sheet("result", lambda listed: mended.add(listed["date"]) or "fail"):
            sheets[lab.send(sheet)] = mended

    def take_out():
        if len(editions) > 1:
            (lab.folder / "inbox/log.csv").unlink(missing_ok=True)
            editions.pop(digest := chance.choice(list(editions)))
            lab.withdraw(digest)

    def take_sheet_out():
        if len(sheets) > 1:
            sheets.pop(digest := list(sheets)[-1])
            lab.withdraw(digest)

    def take_out_and_back():
        digest = chance.choice(list(editions))
        withdraw(lab.workspace, digest, None, SETTINGS, lab)
        restore(lab.workspace, digest, SETTINGS, lab)
        lab.save()

    def rebuilt():
        rebuild(lab.workspace, SETTINGS, lab)
        lab.save()

    export()
    steps = [export, export, export, go_back, correct, correct, take_out, take_sheet_out, take_out_and_back, rebuilt]
    for step in chance.sample(steps, len(steps)):
        step()

    latest = {(row["serial"], row["date"]): row for rows in editions.values() for row in rows}
    mended = set().union(*sheets.values())
    final = [row | {"result": "fail"} if str(row["date"]) in mended else row for row in latest.values()]
    assert lab.cleaned() == visits_of(row for row in final if row["result"] != "NG")
    assert select(lab.folder, REJECTED) == [(sum(row["result"] == "NG" for row in final),)]
    stepwise = lab.contents()
    rebuilt()
    assert {name: rows for name, rows in lab.contents().items() if rows != stepwise[name]} == {}
