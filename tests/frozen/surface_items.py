"""The items of a surface that commands, settings, JSON, databases and modules have. Each comes with its traits."""

import dataclasses
import inspect
from enum import Enum
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import typer

from frozen.surface_file import ALSO, REQUIRED

_JSON_TYPES = {bool: "boolean", int: "number", float: "number", str: "string", list: "array", dict: "object"}
_TAKEN = {int: "takes integer", float: "takes number", str: "takes any text", Path: "takes any text"}


def command_items(item, command):
    yield item, _those({"subcommands in any case": "token_normalize_func" in command.context_settings})
    position = 0
    for parameter in command.get_params(typer.Context(command)):
        traits = _parameter_traits(parameter)
        if parameter.param_type_name == "argument":
            position += 1
            yield (*item, (parameter.metavar or parameter.name).strip("[].").upper()), {f"position {position}", *traits}
        else:
            spellings = {*parameter.opts, *parameter.secondary_opts}
            for spelling in spellings:
                yield (*item, spelling), traits | {ALSO + other for other in spellings - {spelling}}
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from command_items((*item, name), subcommand)


def _parameter_traits(parameter):
    variables = [parameter.envvar] if isinstance(parameter.envvar, str) else parameter.envvar or ()
    traits = _those({REQUIRED: parameter.required, "repeats": parameter.multiple or parameter.nargs == -1})
    traits |= {f"variable {name}" for name in variables}
    if getattr(parameter, "is_flag", False):
        return traits | {"no value"}
    # An option that checks its own value lists the choices in its help.
    if "|" in (parameter.metavar or ""):
        return traits | choice_traits(parameter.metavar.split("|"))
    described = parameter.type_descriptor
    kinds = [kind for kind in _parts(described.annotation) if isinstance(kind, type) and kind is not type(None)]
    formats = {f"takes {form}" for form in described.parameter_info.formats or ()}
    taken = {_TAKEN.get(kind, f"takes {kind.__name__}") for kind in kinds}
    return traits | (_enumerated(described.annotation) or formats or taken)


def key_items(item, model):
    """The keys of a TOML file that this Pydantic model reads. `*` stands for a name that the user chooses."""
    schema = model.model_json_schema()
    return _schema_items(item, schema, schema.get("$defs", {}))


def _schema_items(item, schema, definitions):
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    for alternative in schema.get("anyOf", ()):
        yield from _schema_items(item, alternative, definitions)
    if choices := schema.get("enum", [schema["const"]] if "const" in schema else ()):
        yield item, choice_traits(choices)
    elif schema.get("type", "null") != "null":
        yield item, {f"takes {schema.get('format', schema['type'])}"}
    for key, part in schema.get("properties", {}).items():
        yield (*item, key), _those({REQUIRED: key in schema.get("required", ())})
        yield from _schema_items((*item, key), part, definitions)
    if part := schema.get("items"):
        yield from _schema_items((*item, "[]"), part, definitions)
    if isinstance(part := schema.get("additionalProperties"), dict):
        for key in schema.get("propertyNames", {}).get("enum", ["*"]):
            yield from _schema_items((*item, key), part, definitions)


def json_items(item, value):
    """A null says nothing of a key's type, and JSON does not tell whole numbers from others."""
    yield item, set() if value is None else {f"is {_JSON_TYPES[type(value)]}"}
    if isinstance(value, dict):
        for key, part in value.items():
            yield from json_items((*item, key), part)
    elif isinstance(value, list):
        for part in value:
            yield from json_items((*item, "[]"), part)


def table_items(item, connection):
    """A table may become a view, since a reader cannot tell."""
    columns = connection.execute(
        "select schema_name || '.' || table_name, column_name, data_type from duckdb_columns() where not internal"
    )
    for table, column, kind in columns.fetchall():
        yield (*item, table), set()
        yield (*item, table, column), {f"is {kind}"}


def module_items(item, module):
    public = {name: getattr(module, name) for name in module.__all__ if hasattr(module, name)}
    classes = {value: name for name, value in public.items() if inspect.isclass(value)}
    # Callers construct only the classes that a function takes, so any other may gain fields.
    taken = [
        part
        for function in filter(inspect.isroutine, public.values())
        for name, annotation in get_type_hints(function).items()
        for part in _parts(annotation)
        if name != "return"
    ]
    yield item, set()
    for name, value in public.items():
        yield (*item, name), set()
        if inspect.isclass(value):
            yield from _class_items((*item, name), value, classes)
            if value in taken:
                yield from _call_items((*item, name, "__init__"), value.__init__, classes, is_method=True)
        elif callable(value):
            yield from _call_items((*item, name), value, classes)


def _class_items(item, kind, classes):
    """A field may become a property, since a reader cannot tell."""
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    yield item, {"class", *(f"subclass of {classes[base]}" for base in kind.__mro__[1:] if base in classes)}
    for name in {*fields, *dir(kind)}:
        if name.startswith("_"):
            continue
        if inspect.isfunction(member := getattr(kind, name, None)):
            yield from _call_items((*item, name), member, classes, is_method=True)
        else:
            yield (*item, name), {"attribute"}


def _call_items(item, function, classes, *, is_method=False):
    hints = get_type_hints(function)
    returned = [name for kind, name in classes.items() if kind in _parts(hints.get("return"))]
    yield item, {"callable", *(f"returns {name}" for name in returned)}
    for position, parameter in enumerate(list(inspect.signature(function).parameters.values())[is_method:], 1):
        is_variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        traits = {
            f"position {position}": parameter.kind <= parameter.VAR_POSITIONAL,
            "by name": parameter.kind not in (parameter.POSITIONAL_ONLY, parameter.VAR_POSITIONAL),
            REQUIRED: parameter.default is parameter.empty and not is_variadic,
        }
        yield (*item, parameter.name), _those(traits) | _enumerated(hints.get(parameter.name))


def _parts(annotation):
    """An annotation and all that are nested in it."""
    return [annotation, *(part for inner in get_args(annotation) for part in _parts(inner))]


def _enumerated(annotation):
    values = []
    for part in _parts(annotation):
        if get_origin(part) is Literal:
            values += get_args(part)
        elif isinstance(part, type) and issubclass(part, Enum):
            values += [member.value for member in part]
    return choice_traits(values)


def choice_traits(values):
    return {f"choice {value!r}" for value in values}


def _those(traits):
    return {trait for trait, holds in traits.items() if holds}
