"""What a program could use in an earlier release is still there."""

from dataclasses import make_dataclass
from enum import StrEnum
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated, Literal

import duckdb
import pytest
import typer
from pydantic import create_model

from frozen.surface import collect
from frozen.surface_file import as_text, from_text, gathered, losses
from frozen.surface_items import command_items, json_items, key_items, module_items, table_items

FROZEN = sorted(Path(__file__).parent.glob("surface-*.txt"))


def test_nothing_of_a_released_surface_is_lost(demo, tmp_path):
    assert "surface-0.1.0.txt" in [path.name for path in FROZEN]
    today, failures = collect(demo, tmp_path)
    lost = [f"{path.name}: {loss}" for path in FROZEN for loss in losses(from_text(path.read_text("utf-8")), today)]
    if lost or failures:
        pytest.fail("\n".join(["A program written for a release could break.", *lost, *failures]), pytrace=False)


def command(function):
    app = typer.Typer(add_completion=False)
    app.command()(function)
    return command_items(("run",), typer.main.get_command(app))


def flag(kind, *spellings, is_required=False, **options):
    def run(value: Annotated[kind, typer.Option(*spellings, **options)] = ... if is_required else None):
        pass

    return command(run)


def choice(*values):
    return StrEnum("Choice", values)


def keys(**fields):
    return key_items(("toml",), create_model("Keys", **fields))


def section(**fields):
    return create_model("Section", **fields) | None, None


def answer(value):
    return json_items(("json",), value)


def tables(*definitions):
    with duckdb.connect() as connection:
        for definition in definitions:
            connection.execute(f"create {definition}")
        yield from table_items(("table",), connection)


def module(**names):
    return module_items(("api",), SimpleNamespace(__all__=list(names), **names))


def returning(*fields):
    kind = make_dataclass("Fit", [(field, float) for field in fields])

    def f() -> kind:
        pass

    return module(f=f, Fit=kind)


def taking(*fields):
    kind = make_dataclass("Fit", [(field, float) for field in fields])

    def f(given: kind | None):
        pass

    return module(f=f, Fit=kind)


def choosing(kind):
    def f(form: kind):
        pass

    return module(f=f)


def compared(before, after):
    return losses(from_text(as_text(gathered(before))), gathered(after))


# Each has the surface before, the surface after, and how each message begins.
LOSSES = [
    (flag(int, "--port"), flag(int, "--socket"), ["run > --port is gone"]),
    (flag(int, "--port", "-p"), flag(int, "--port"), ["run > -p is gone"]),
    (flag(int, "--port"), flag(int, "--port", is_required=True), ["run > --port is newly required"]),
    (flag(int, "--port", envvar="PORT"), flag(int, "--port"), ["run > --port has lost [variable PORT]"]),
    (flag(bool, "--json"), flag(str, "--json"), ["run > --json has lost [no value]"]),
    (flag(float, "--days"), flag(int, "--days"), ["run > --days has lost [takes number]"]),
    (flag(list[str], "--region"), flag(str, "--region"), ["run > --region has lost [repeats]"]),
    (flag(choice("en", "ru"), "--in"), flag(choice("en", "zh"), "--in"), ["run > --in has lost [choice 'ru']"]),
    (command(lambda old: 0), command(lambda old, new: 0), ["run > NEW is newly required"]),
    (
        command(lambda old, new: 0),
        command(lambda new, old: 0),
        ["run > NEW has lost [position 2]", "run > OLD has lost [position 1]"],
    ),
    (keys(part=section(days=(int, 1))), keys(), ["toml > part is gone"]),
    (keys(part=section(days=(int, 1))), keys(part=section(span=(int, 1))), ["toml > part > days is gone"]),
    (keys(part=section()), keys(part=section(days=int)), ["toml > part > days is newly required"]),
    (keys(days=float), keys(days=int), ["toml > days has lost [takes number]"]),
    (keys(form=list[Literal[3, 4]]), keys(form=list[Literal[3]]), ["toml > form > [] has lost [choice 4]"]),
    (answer({"fits": [{"aic": None}]}), answer({"fits": [{"bic": 1}]}), ["json > fits > [] > aic is gone"]),
    (answer({"days": 1}), answer({"days": "1"}), ["json > days has lost [is number], and now has [is string]"]),
    (tables("table t (a int)"), tables("table u (a int)"), ["table > main.t is gone"]),
    (tables("table t (a int, b int)"), tables("table t (a int)"), ["table > main.t > b is gone"]),
    (tables("table t (a int)"), tables("table t (a bigint)"), ["table > main.t > a has lost [is INTEGER]"]),
    (module(f=lambda a: 0), module(g=lambda a: 0), ["api > f is gone"]),
    (module(f=lambda a=1: 0), module(f=lambda b=1: 0), ["api > f > a is gone"]),
    (module(f=lambda a=1: 0), module(f=lambda a: 0), ["api > f > a is newly required"]),
    (module(f=lambda a: 0), module(f=lambda a, *, b: 0), ["api > f > b is newly required"]),
    (module(f=lambda a=1: 0), module(f=lambda b=1, a=1: 0), ["api > f > a has lost [position 1]"]),
    (module(f=lambda a: 0), module(f=lambda *, a: 0), ["api > f > a has lost [position 1]"]),
    (module(f=lambda a: 0), module(f=lambda a, /: 0), ["api > f > a has lost [by name]"]),
    (choosing(Literal["aic", "draft"]), choosing(Literal["aic"]), ["api > f > form has lost [choice 'draft']"]),
    (returning("life", "sd"), returning("life"), ["api > Fit > sd is gone"]),
    (taking("life"), taking("life", "sd"), ["api > Fit > __init__ > sd is newly required"]),
]
ADDITIONS = {
    "a flag": (command(lambda: 0), flag(int, "--port")),
    "a spelling": (flag(int, "--port", is_required=True), flag(int, "--socket", "--port", is_required=True)),
    "a default": (flag(int, "--port", is_required=True), flag(int, "--port")),
    "a choice": (flag(choice("en"), "--in"), flag(choice("en", "zh"), "--in")),
    "any text for a choice": (flag(choice("en"), "--in"), flag(str, "--in")),
    "fractions": (keys(days=int), keys(days=float)),
    "a section with a required key": (keys(), keys(part=section(days=int))),
    "a key and a value": (answer({"aic": None}), answer({"aic": 1.5, "bic": 2})),
    "a column and a view": (tables("table t (a int)"), tables("view t as select 1 as b, 2 as a")),
    "a function": (module(f=lambda a: 0), module(f=lambda a: 0, g=lambda b: 0)),
    "optional parameters": (module(f=lambda a, *, b=1: 0), module(f=lambda a, b=1, c=2, **others: 0)),
    "a field of an answer": (returning("life"), returning("sd", "life")),
}


@pytest.mark.parametrize(("before", "after", "beginnings"), LOSSES, ids=[case[2][0] for case in LOSSES])
def test_each_kind_of_loss_is_named(before, after, beginnings):
    found = compared(before, after)
    assert len(found) == len(beginnings), found
    assert all(map(str.startswith, found, beginnings)), found


@pytest.mark.parametrize(("before", "after"), ADDITIONS.values(), ids=ADDITIONS)
def test_an_addition_passes_and_cannot_be_taken_back(before, after):
    before, after = list(before), list(after)
    assert compared(before, after) == []
    assert compared(after, before) != []
