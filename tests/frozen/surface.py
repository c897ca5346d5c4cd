"""Collects today's surface. Of the surface's files only this one knows the internal modules, and moves with them."""

import json
import re
import shutil
import tomllib
from contextlib import chdir, suppress
from importlib import import_module
from importlib.resources import files
from itertools import chain
from pathlib import Path
from unittest.mock import patch

import duckdb
import typer
from jinja2 import Template
from pyarrow import parquet
from pydantic import ValidationError
from typer.testing import CliRunner

from frozen.surface_examples import CALLS, TABLES
from frozen.surface_file import gathered
from frozen.surface_items import choice_traits, command_items, json_items, key_items, module_items, table_items
from metrospan import intervals
from metrospan.cli.main import app
from metrospan.config.campaign import CampaignKeys
from metrospan.config.fields import FIELDS, REGISTER_FIELDS
from metrospan.config.settings import Settings
from metrospan.intake.campaigns.kinds import KIND_FIELDS
from metrospan.transforms.sampling.bands import ANNEX_A

MODULES = ("metrospan", "metrospan.intervals", "metrospan.margins", "metrospan.life")
# A schema does not show that one value may stand for a list or a section.
SHORT_FORMS = {
    ("columns", "serial"): "No.",
    ("values", "result", "pass"): "good",
    ("report", "issuer"): "Institute",
    ("schedule", "languages"): "zh",
}
OWN_TEMPLATES = ("cover.html.jinja", "closing.html.jinja", "style.css")
# The demo's own names in a path, and what the manual calls them.
PLACEHOLDERS = {
    r"\d{4}-\d\d-\d\d": "AS_OF",
    r"(?<=/passports/)[^.]+|(?<=/groups/)[^.]+|(?<=sampling/)[^/]+": "NAME",
    r"\b(Coast|North|Plain)\b": "REGION",
    r"(?<=round-)\d+": "N",
    r"(?<=\.)en(?=\.)": "LANGUAGE",
}
_failures = []


def collect(demo, scratch):
    """The surface, and a message for each command that failed on the way.

    `demo` is the workspace of `metrospan demo --language en`, and is only read. `scratch` is an empty folder.
    """
    _failures.clear()
    with chdir(scratch):
        parts = (_commands(), _keys(), _inputs(), _answers(), _python(), _database(demo), _outputs(demo))
        return gathered(chain(*parts)), list(_failures)


def _invoke(*arguments):
    """None if the command fails, so that the comparison can go on and name all that is lost."""
    words = list(map(str, arguments))
    done = CliRunner().invoke(app, words)
    if done.exit_code == 0:
        return done
    _failures.append(f"`metrospan {' '.join(words)}` failed with {done.exception!r}\n{done.output}")
    return None


def _commands():
    return command_items(("command",), typer.main.get_command(app))


def _keys():
    yield from key_items(("metrospan.toml",), Settings)
    # The models check the names of columns and of bands in code, so their schemas lack them.
    yield from ((("metrospan.toml", "columns", field), set()) for field in FIELDS)
    for item, traits in key_items(("campaign.toml",), CampaignKeys):
        is_band = item[1:] == ("indices", "*", "bands") and traits == {"takes string"}
        yield item, choice_traits(ANNEX_A) if is_band else traits
    for keys, value in SHORT_FORMS.items():
        for key in reversed(keys):
            value = {key: value}
        with suppress(ValidationError):
            Settings.model_validate(value)
            yield ("metrospan.toml", *keys), {"short form"}


def _inputs():
    yield from _written(Path("new"), "init")
    blanks = {path.stem: path.read_text("utf-8-sig").strip().split(",") for path in Path("new/templates").glob("*.csv")}
    campaigns = {f"campaign {kind}": columns for kind, columns in KIND_FIELDS.items()}
    for table, columns in (blanks | campaigns | {"register": REGISTER_FIELDS}).items():
        yield from ((("input", table, column), set()) for column in columns)


def _answers():
    for name, text in TABLES.items():
        Path(name).write_text(text, encoding="utf-8")
    for call in CALLS:
        method, *arguments = call.split()
        if done := _invoke("calc", method, *arguments, "--json"):
            yield from json_items(("json", f"calc {method}"), json.loads(done.stdout))
            header = TABLES.get(arguments[0], "").partition("\n")[0]
            # A note names the columns that were not used.
            used = [column for column in header.split(",") if column and repr(column) not in done.stderr]
            yield from ((("input", f"calc {method}", column), set()) for column in used)


def _python():
    for name in MODULES:
        yield from module_items(("python", name), import_module(name))
    found = intervals.fit_groups(["A", "A"], [100, 300], passes=[95, 70], trials=[100, 100])
    for frame in ("intervals", "fits"):
        for column, kind in getattr(found, frame).schema.items():
            yield ("python", "metrospan.intervals", "GroupEstimates", frame, column), {f"is {kind}"}


def _database(demo):
    with duckdb.connect(demo / "metrospan.duckdb", read_only=True) as connection:
        yield from table_items(("table",), connection)
        with suppress(duckdb.Error):
            for rule, status in connection.execute("select rule, status from core.rules").fetchall():
                yield ("rule", rule), {f"is {status}"}
    sql = "select 1.5 as decimal, 2 as integer, true as boolean, date '2026-06-30' as date, ['a'] as list"
    if done := _invoke("query", sql, "--format", "json", "--workspace", demo):
        yield from json_items(("json", "query"), json.loads(done.stdout))


def _outputs(demo):
    """The demo's files, and those that the commands which it does not use add to a copy of its database."""
    yield from _paths("demo", demo, demo.rglob("*"))
    copy = Path("copy")
    copy.mkdir()
    shutil.copyfile(demo / "metrospan.duckdb", copy / "metrospan.duckdb")
    yield from _own_report(copy)
    yield from _written(copy, "sampling start", "new", "--group", "DT-4")
    yield from _written(copy, "export", "core.rules")
    for path in copy.rglob("*.parquet"):
        keys = map(bytes.decode, parquet.read_metadata(path).metadata)
        yield from ((("export metadata", key), set()) for key in keys if key.startswith("metrospan."))


def _written(workspace, command, *arguments):
    before = set(workspace.rglob("*"))
    _invoke(*command.split(), *arguments, "--workspace", workspace)
    return list(_paths(command, workspace, set(workspace.rglob("*")) - before))


def _paths(command, workspace, paths):
    for path in paths:
        name = path.relative_to(workspace).as_posix()
        # The store is private, and the inbox holds the user's own files.
        if name == "inbox" or (path.is_file() and not name.startswith(("store/", "inbox/"))):
            for pattern, placeholder in PLACEHOLDERS.items():
                name = re.sub(pattern, placeholder, name)
            yield ("path", command, name), set()


def _own_report(workspace):
    """A group's report with an issuer's templates: where it goes, and what the templates are given."""
    (workspace / "own").mkdir()
    for name in OWN_TEMPLATES:
        (workspace / "own" / name).write_text("/* Own */" if name.endswith(".css") else "<p>Own</p>")
    # `report` uses the settings of the run, and a second run would take far longer than this.
    with duckdb.connect(workspace / "metrospan.duckdb") as connection, suppress(duckdb.Error):
        added = json.dumps({"report": {"templates": "own"}})
        connection.execute("update history.runs set settings = json_merge_patch(settings, ?)", [added])
    with patch.object(Template, "render", autospec=True, side_effect=Template.render) as render:
        paths = _written(workspace, "report", "BL-900", "--region", "North")
    yield from paths
    for call in render.call_args_list:
        template, *given = call.args
        if template.environment.sandboxed:
            yield ("template", template.name), set()
            yield from ((("template", template.name, name), set()) for name in dict(*given, **call.kwargs))
    # An issuer's cover starts as a copy of the built-in one, so it says these messages.
    messages = tomllib.loads(files("metrospan.report_templates").joinpath("messages/en.toml").read_text("utf-8"))
    keys = [f"cover.{key}" for key in messages.get("cover", ())]
    keys += ["head.simulated"] * ("simulated" in messages.get("head", ()))
    yield from ((("message", key), set()) for key in keys)
