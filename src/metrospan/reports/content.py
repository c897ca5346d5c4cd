"""What every kind of report gives to the parts that they share."""

from dataclasses import dataclass
from datetime import date
from typing import Any


@dataclass(frozen=True)
class Content:
    """`slots` fill the kind's template. Those that are a `Listing` are also sheets of the workbook."""

    title: str
    scope: str
    basis: str
    first_on: date | None
    last_on: date | None
    slots: dict[str, Any]
    is_simulated: bool
