"""The tables' columns, types and descriptions: the one source of the schema, its comments and the docs."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

# Where each folder lies within sql/. Those that are not listed are in queries/.
_PARENT_FOLDERS = {"staging": "models/", "core": "models/", "macros.sql": "models/", "checks": "", "migrations": ""}


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    description: str


@dataclass(frozen=True)
class Table:
    name: str
    description: str
    columns: tuple[Column, ...]
    is_view: bool = False

    def definition(self) -> str:
        """SQL that creates or replaces the empty table, or the view, with its comments."""
        columns = ", ".join(f'"{column.name}" {column.type}' for column in self.columns)
        kind, body = ("view", f"as\n{sql_text(self.name)}") if self.is_view else ("table", f"({columns})")
        return f"create or replace {kind} {self.name} {body};{self.comments()}"

    def comments(self) -> str:
        """SQL that puts the descriptions into the database."""
        own = f"comment on {'view' if self.is_view else 'table'} {self.name} is {quoted(self.description)};"
        return own + "".join(
            f'comment on column {self.name}."{column.name}" is {quoted(column.description)};' for column in self.columns
        )


@cache
def sql_text(name: str) -> str:
    """The SQL of a dotted name.

    "core.spans" is sql/models/core/spans.sql, and "reports.due" is sql/queries/reports/due.sql.
    """
    return _sql_path(f"{name.replace('.', '/')}.sql").read_text(encoding="utf-8")


def sql_names(*folders: str) -> list[str]:
    """The dotted names of the files in these folders, such as "core" or "reports"."""
    return sorted(
        f"{folder}.{file.name.removesuffix('.sql')}" for folder in folders for file in _sql_path(folder).iterdir()
    )


def quoted(text: str) -> str:
    """A string literal, for the few statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"


@cache
def tables() -> dict[str, Table]:
    """Every published table, by its name with the schema."""
    defined = _read("columns.toml")
    found: dict[str, Table] = {}
    for schema, members in _read("tables.toml").items():
        for name, table in members.items():
            keys = table["columns"]
            if isinstance(keys, str):
                columns = found[keys].columns
            else:
                columns = tuple(
                    Column(column, *(defined.get(key) or defined[at + sense]))
                    for key in keys
                    for column, at, sense in [key.partition("@")]
                )
            found[f"{schema}.{name}"] = Table(f"{schema}.{name}", table["description"], columns, "is_view" in table)
    return found


def data_dictionary() -> str:
    """The text of docs/data-dictionary.md."""
    lines = [
        "# Data dictionary",
        "",
        "The tables of `metrospan.duckdb`. The same text is in the database as comments. Durations are in days and",
        "shares in 0 to 1. What cannot be estimated is NULL, never 0, infinity or NaN.",
        "",
        "Generated from `sql/catalog/` by `python -m metrospan.store.catalog > docs/data-dictionary.md`.",
    ]
    for table in tables().values():
        lines += [
            "",
            f"## {table.name}",
            "",
            table.description,
            "",
            "| Column | Type | Meaning |",
            "|---|---|---|",
        ]
        for column in table.columns:
            meaning = column.description.replace("|", r"\|")
            lines.append(f"| `{column.name}` | {column.type} | {meaning} |")
    return "\n".join(lines)


def _sql_path(path: str) -> Traversable:
    parent = _PARENT_FOLDERS.get(path.partition("/")[0], "queries/")
    return files("metrospan.sql").joinpath(parent + path)


def _read(name: str) -> dict[str, Any]:
    return tomllib.loads((files("metrospan.sql") / "catalog" / name).read_text(encoding="utf-8"))


if __name__ == "__main__":
    print(data_dictionary())
