"""Reading a settings file, with errors that name the file, the key and the cause."""

import codecs
import tomllib
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError
from metrospan.workspace import Workspace

Model = TypeVar("Model", bound=BaseModel)


def load_settings(path: Path) -> Settings:
    return load_toml(path, Settings)


def load_toml(path: Path, model: type[Model]) -> Model:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise MetrospanError(f"{path}: the settings cannot be read: {error.strerror}") from None
    return parse_toml(content, path, model)


def parse_toml(content: bytes, path: Path, model: type[Model]) -> Model:
    """`path` is for the messages."""
    try:
        return model.model_validate(tomllib.loads(read_text(content)))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise MetrospanError(f"{path}, line {line}: not UTF-8. Save the settings as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise MetrospanError(f"{path}: not valid TOML: {error}") from None
    except ValidationError as error:
        raise MetrospanError("\n".join(f"{path}: {_explain(fault)}" for fault in error.errors())) from None


def read_text(content: bytes) -> str:
    return content.decode("utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")


def _explain(fault: ErrorDetails) -> str:
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in fault["loc"]).lstrip(".")
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        cause = "is needed"
    elif fault["type"] in ("model_type", "dict_type"):
        cause = f"should be a section, [{key}], not {fault['input']!r}"
    else:
        cause = f"{fault['msg'].removeprefix('Input ')}, not {fault['input']!r}"
    return f"{key}: {cause}" if key else cause


def choose_settings(workspace: Workspace, config: Path | None) -> Settings:
    if config or workspace.settings_file.exists():
        return load_settings(config or workspace.settings_file)
    return Settings()
