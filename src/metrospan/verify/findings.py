"""What one of the three checks found."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Literal

from metrospan.errors import MetrospanError
from metrospan.report_format.container import failing_as

Answer = Literal["yes", "no", "not_checked"]


@dataclass
class Finding:
    """`statement` says what holds unless there are `differences`, or why the check could not be made.

    `remarks` say what lies outside the check.
    """

    statement: str = ""
    is_checked: bool = True
    differences: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @property
    def answer(self) -> Answer:
        return "no" if self.differences else "yes" if self.is_checked else "not_checked"


def differences_in(what: str, check: Callable[[], Iterable[str]]) -> list[str]:
    """Run the check. If the file is so damaged that the check cannot finish, that counts as a difference too."""
    differences: list[str] = []
    try:
        with failing_as(f"{what} cannot be checked"):
            for difference in check():
                differences.append(difference)
    except MetrospanError as error:
        differences.append(str(error))
    return list(dict.fromkeys(differences))
