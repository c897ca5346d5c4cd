"""Cleaning file by file, or table by table, gives the same rows as cleaning everything at once."""

import os
import random
import shutil
from collections import Counter

import pytest

from metrospan.config.settings import Settings
from metrospan.intake.discovery import find_files
from metrospan.intake.logs.file import read_log
from metrospan.progress import Progress
from metrospan.store import models
from metrospan.store.cleaning import clean, cleaned_as_of, distrust_core, is_cleaned
from metrospan.store.connection import kept_open, writing
from metrospan.store.loading import load_files
from metrospan.store.raw import store_file, stored_files
from metrospan.workspace import Workspace
from support import csv_text, day, readings, two_visit_rows

N_HISTORIES = int(os.environ.get("METROSPAN_HISTORIES", "1"))
# Its history adds a log, readings, a log with readings, and a register of models.
FIRST_SEED = 2
REGIONS = ("north", "south", "east")


class Steps(Progress):
    def __init__(self):
        self.activities = []

    def step(self, activity):
        self.activities.append(activity)

    def problem(self, message):
        raise AssertionError(message)


class Store:
    """Intake and cleaning without the rest of a run."""

    def __init__(self, folder):
        self.workspace, self.n_files = Workspace(folder), 0
        self.settings, self.as_of = Settings(), day(4000)

    def load(self, rows, name="log"):
        self.n_files += 1
        path = self.workspace.inbox / f"{name} {2000 + self.n_files}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(csv_text(rows), encoding="utf-8")
        load_files(self.workspace, find_files((path,), self.workspace), self.settings, Steps())

    def clean(self):
        """Returns how much was cleaned."""
        clean(self.workspace, self.settings, self.as_of, steps := Steps())
        verbs = {activity.split()[0] for activity in steps.activities}
        return "all" if "Building" in verbs else "part" if verbs else "nothing"

    def clean_only(self, *tables):
        """Returns the row counts, and the tables that were built."""
        counts = clean(self.workspace, self.settings, self.as_of, steps := Steps(), only=tables)
        return counts, [activity.split()[1] for activity in steps.activities]

    def is_cleaned(self):
        return is_cleaned(self.workspace, self.settings, self.as_of)

    def rows(self):
        with writing(self.workspace) as connection:
            return {
                table: Counter(map(repr, connection.sql(f"from {table}").fetchall()))
                for table in models.sql_names("core")
            }

    def assert_is_as_rebuilt(self):
        rows = self.rows()
        distrust_core(self.workspace)
        assert self.clean() == "all"
        for table, rebuilt in self.rows().items():
            assert (table, rows[table] - rebuilt, rebuilt - rows[table]) == (table, {}, {})


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path / "it's [a] *")
    with store.workspace.claimed(), kept_open(store.workspace):
        yield store


def simulated_log(chance):
    """Models share serials, and half of them state no interval."""
    rows = []
    for number in range(90):
        model = number % 6
        instrument = {
            "asset_id": f"A{number}" if number % 7 == 0 else "",
            "serial": str(chance.randrange(1, 60)),
            "model": f"PG-{model}0" if chance.random() < 0.9 else "",
            "instrument_class": chance.choice(["gauge", "gauge", ""]),
            "region": chance.choice(REGIONS[:2]),
        }
        days = chance.randrange(400)
        for visit in range(chance.randrange(1, 7)):
            days += chance.choice([0, 10, 1300, *[chance.randrange(300, 430)] * 9])
            rows.append(
                instrument
                | {
                    "date": day(days),
                    "kind": chance.choice(["periodic"] * 12 + ["after_repair", "initial", "?!x"]),
                    "result": chance.choice(["pass"] * 12 + ["fail"] * 3 + ["pending", "murky"]),
                    "adjusted": chance.choice(["yes", "no", "", "perhaps"]),
                    "interval_months": chance.choice(["12", "12", "6", ""]) if model % 2 else "",
                    "certificate": f"C{number}-{visit}",
                    "limit": chance.choice(["1"] * 20 + ["2"]),
                    "procedure": "AB"[days > 1200],
                    "service_status": "retired" if number % 11 == 0 else "",
                }
            )
    return rows


def amended(row, chance):
    """As another file has it: copied, corrected, moved, respelt or damaged."""
    later = {"date": day(2500 + chance.randrange(1800)), "certificate": ""}
    return row | chance.choice(
        [
            {},
            {"result": "fail"},
            {"serial": str(chance.randrange(1, 60))},
            {"serial": "0" + row["serial"]},
            {"serial": "n/a", "asset_id": ""},
            {"model": row["model"].lower()},
            {"model": "GP-10"},
            {"date": later["date"]},
            {"date": "soon", "result": "fail", "region": "east"},
            later,
            later | {"region": chance.choice(REGIONS)},
            later | {"instrument_class": "balance"},
        ]
    )


def add_a_file(store, log, late, chance):
    some = chance.sample(log, 4)
    match chance.choice(["log"] * 3 + ["register", "models", "readings", "both"]):
        case "log":
            store.load([late.pop(), late.pop(), *(amended(row, chance) for row in some)])
        case "register":
            store.load(
                [
                    {
                        "serial": row["serial"],
                        "model": chance.choice([row["model"], ""]),
                        "similar_group": "G",
                        "interval_months": 24,
                    }
                    for row in some
                ],
                "register",
            )
        case "models":
            store.load([{"model": f"PG-{chance.randrange(6)}0", "interval_months": chance.choice([3, 18])}], "register")
        case "readings":
            sets = (readings(row["serial"], 0, [0.1, chance.choice([0.2, 3, "x"])]) for row in some)
            store.load([one | {"date": row["date"]} for row, found in zip(some, sets, strict=True) for one in found])
        case "both":
            store.load([amended(row, chance) | {"error": chance.choice([0.2, 3])} for row in some])


def test_any_history_of_files_ends_as_a_rebuild_does(tmp_path):
    done = Counter()
    for seed in range(FIRST_SEED, FIRST_SEED + N_HISTORIES):
        chance, store = random.Random(seed), Store(tmp_path / str(seed))
        log = simulated_log(chance)
        chance.shuffle(log)
        log, late = log[20:], log[:20]
        with store.workspace.claimed(), kept_open(store.workspace):
            store.load(log)
            store.clean()
            for _ in range(2):
                for _ in range(2):
                    add_a_file(store, log, late, chance)
                    store.as_of = chance.choice([store.as_of, day(chance.randrange(2300, 4300))])
                    done[store.clean()] += 1
                store.assert_is_as_rebuilt()
    assert done["part"] >= 0.7 * done.total()


LOG = two_visit_rows(8, 2, model="M")
LATER = [{"serial": "1", "model": "M", "date": day(800), "result": "pass"}]


@pytest.fixture(scope="module")
def first_cleaning(tmp_path_factory):
    store = Store(tmp_path_factory.mktemp("first"))
    with store.workspace.claimed(), kept_open(store.workspace):
        store.load(LOG)
        assert not store.is_cleaned()
        assert [store.clean(), store.clean()] == ["all", "nothing"]
    return store


@pytest.fixture
def cleaned_store(first_cleaning, store):
    """A test's own copy of a store in which LOG is loaded and cleaned."""
    ignored = shutil.ignore_patterns("*.lock")
    shutil.copytree(first_cleaning.workspace.root, store.workspace.root, ignore=ignored, dirs_exist_ok=True)
    store.n_files = first_cleaning.n_files
    return store


def test_nothing_is_done_until_something_changes(cleaned_store):
    store = cleaned_store
    assert store.clean() == "nothing"
    store.settings = Settings(interval_months=6)
    assert [store.clean(), store.clean()] == ["all", "nothing"]


def test_core_is_cleaned_only_for_the_same_files_settings_and_date(cleaned_store):
    store, workspace = cleaned_store, cleaned_store.workspace
    assert (store.is_cleaned(), cleaned_as_of(workspace)) == (True, store.as_of)
    assert not is_cleaned(workspace, Settings(interval_months=6), store.as_of)
    assert not is_cleaned(workspace, store.settings, day(4001))
    store.load(LATER)
    assert not store.is_cleaned()
    distrust_core(workspace)
    assert cleaned_as_of(workspace) is None


def test_asking_whether_core_is_cleaned_creates_no_store(store):
    assert (store.is_cleaned(), cleaned_as_of(store.workspace)) == (False, None)
    assert not store.workspace.working_database.exists()


def test_one_table_is_built_from_its_stored_inputs(cleaned_store):
    with writing(cleaned_store.workspace) as connection:
        connection.execute("delete from core.visits where result = 'fail'")
    assert cleaned_store.clean_only("core.spans") == ({"core.spans": 8}, ["core.spans"])
    assert cleaned_store.clean_only("core.readings") == ({"core.readings": None}, ["core.readings"])
    assert cleaned_store.clean_only() == ({}, [])
    with pytest.raises(ValueError, match=r"not tables of core: staging\.names"):
        cleaned_store.clean_only("staging.names")


def test_building_some_tables_from_new_rows_makes_the_next_cleaning_a_full_one(cleaned_store):
    store = cleaned_store
    store.load([row | {"serial": "new"} for row in LATER])
    counts, built = store.clean_only("core.instruments")
    assert counts == {"core.instruments": 11}
    assert "staging.parsed_rows" in built
    assert [table for table in built if table.startswith("core.")] == ["core.instruments"]
    assert (store.rows()["core.visits"].total(), store.is_cleaned()) == (20, False)
    assert store.clean() == "all"
    assert store.rows()["core.visits"].total() == 21


def test_building_some_tables_that_breaks_off_leaves_core_uncleaned(cleaned_store, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Steps, "step", stop)
    with pytest.raises(KeyboardInterrupt):
        cleaned_store.clean_only("core.spans")
    assert not cleaned_store.is_cleaned()


def test_a_change_reaches_instruments_that_no_new_row_names(store):
    def spans_of(serial):
        with writing(store.workspace) as connection:
            sql = "select days, assigned_days, is_renewed from core.spans where serial = ?"
            return connection.execute(sql, [serial]).fetchall()

    store.as_of = day(500)
    late = [{"serial": "late", "model": "N", "date": day(days), "result": "pass"} for days in (200, 565)]
    own_models = (row for model in "MRS" for row in two_visit_rows(1, 0, model, model=model))
    store.load([*own_models, *late, *two_visit_rows(20, 0, model="N")])
    store.clean()
    assert [spans_of(serial) for serial in ("M0", "R0", "S0", "late")] == [[(365, 365, False)]] * 3 + [[]]
    store.load([{"serial": "new", "model": "M", "date": day(days), "result": "pass"} for days in (0, 465)])
    store.load([{"model": "R", "interval_days": 400}], "register")
    store.load(readings("S0", 365, [0.1], stage="as left"))
    store.as_of = day(600)
    assert store.clean() == "part"
    assert spans_of("M0") == [(365, 415, False)], "the group's median"
    assert spans_of("R0") == [(365, 400, False)], "the register"
    assert spans_of("S0") == [(365, 365, True)], "readings that name only the serial"
    assert spans_of("late") == [(365, 365, False)], "the as-of date"

    # This store has a log, a register and readings, so it also shows that tables built apart get the same rows.
    rows, core = store.rows(), models.sql_names("core")
    for tables in (core[::2], core[1::2]):
        assert set(store.clean_only(*tables)[0]) == set(tables)
    assert (store.rows(), store.is_cleaned(), store.clean()) == (rows, True, "nothing")


def test_a_file_that_renames_earlier_rows_has_all_rebuilt(store):
    store.load([row | {"approved_type": "T1"} for row in LOG])
    store.clean()
    store.load([row | {"approved_type": "T2"} for row in LATER])
    assert store.clean() == "all"


def test_a_cache_that_does_not_fit_the_store_is_not_used(cleaned_store, tmp_path):
    store, cache = cleaned_store, cleaned_store.workspace.cache
    shutil.copytree(cache, tmp_path / "earlier")
    store.load([row | {"serial": "new"} for row in LATER])
    assert store.clean() == "part"
    shutil.copytree(tmp_path / "earlier", cache, dirs_exist_ok=True)
    assert store.clean() == "all"
    max(cache.rglob("*.arrow")).write_bytes(b"ARROW1")
    assert store.clean() == "all"
    shutil.rmtree(cache)
    assert store.clean() == "all"


def test_an_update_that_breaks_off_is_not_built_upon(cleaned_store, monkeypatch):
    store = cleaned_store
    store.load(LATER)

    def stop_halfway(_, activity):
        if activity == "Updating core.spans":
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Steps, "step", stop_halfway)
        store.clean()
    assert store.clean() == "all"
    assert store.rows()["core.spans"].total() == 11


def test_a_file_that_is_read_again_has_all_rebuilt(cleaned_store):
    """Even under the same record, as when a sheet of rows to fix corrects it."""
    store = cleaned_store
    (record,) = stored_files(store.workspace).values()
    content = (store.workspace.originals / record.sha256).read_bytes()
    store_file(store.workspace, record, content, read_log(content.replace(b"fail", b"pass"), store.settings))
    assert store.clean() == "all"


def test_a_table_that_cannot_be_built_within_the_memory_limit_is_built_beyond_it(store):
    with models.building(store.workspace, store.settings, store.as_of) as builder:
        builder.run("set memory_limit = '40MiB'")
        builder.replace_table("staging.middle", "select median(range) as middle from range(8_000_001)")
        assert builder.run("from staging.middle").fetchall() == [(4_000_000,)]
