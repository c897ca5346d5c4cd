"""The numbers of a document's sections, tables and figures, counted as its template is filled."""

from collections import Counter
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Heading:
    number: str
    title: str
    is_part: bool

    @property
    def anchor(self) -> str:
        return f"section-{self.number}"


@dataclass
class Outline:
    headings: list[Heading] = field(default_factory=list)
    _counts: Counter[str] = field(default_factory=Counter)

    def next(self, kind: str) -> int:
        self._counts[kind] += 1
        return self._counts[kind]

    def heading(self, title: str, is_part: bool) -> Heading:
        if is_part:
            section = self._counts["section"]
            number = f"{section}.{self.next(f'part of {section}')}"
        else:
            number = str(self.next("section"))
        self.headings.append(Heading(number, title, is_part))
        return self.headings[-1]
