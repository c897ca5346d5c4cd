"""What every section of a TOML file has: strict types, and no unknown keys."""

import json
from difflib import get_close_matches
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, model_validator


def _not_blank(text: str) -> str:
    if not text.strip():
        raise ValueError("must not be blank")
    return " ".join(text.split())


Sentence = Annotated[str, AfterValidator(_not_blank)]


def toml_text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def refuse_unknown(given: Any, known: list[str]) -> None:
    for key in given if isinstance(given, dict) else ():
        if key not in known:
            close = get_close_matches(key, known, n=1)
            hint = f"did you mean '{close[0]}'?" if close else f"the keys here are {', '.join(known)}"
            raise ValueError(f"unknown key '{key}'; {hint}")


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, given: Any) -> Any:
        refuse_unknown(given, [field.alias or name for name, field in cls.model_fields.items()])
        return given
