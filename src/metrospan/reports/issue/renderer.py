"""Rendering the reports that have changed, here or on an executor, and issuing them."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import get_args

from metrospan.config.settings import Language
from metrospan.errors import MetrospanError
from metrospan.progress import Progress
from metrospan.reports.document import Rendered, render_reports
from metrospan.reports.evidence import Evidence
from metrospan.reports.issue.ledger import Keys, Ledger, keys_of
from metrospan.reports.issue.revisions import issue
from metrospan.reports.pdf.letterhead import load_letterhead

# Each holds its evidence in memory until it is done.
_MOST_UNDER_WAY = 8


@dataclass(frozen=True)
class Order:
    """One report, with its place under `reports` in each language. `complete` adds evidence that is slow to gather."""

    evidence: Evidence
    places: Mapping[Language, Path]
    complete: Callable[[Evidence], Evidence] | None = None


@dataclass
class Renderer:
    """`rendered` are the PDFs that it has made, and `failed` gives the cause for each report that it could not."""

    ledger: Ledger
    progress: Progress = field(default_factory=Progress)
    executor: Executor | None = None
    rendered: list[Path] = field(default_factory=list)
    failed: dict[str, Exception] = field(default_factory=dict)

    def write(self, order: Order) -> list[Path]:
        """The PDF that now stands in each language."""
        return self._start(order, "the report")()

    def write_each(self, orders: Iterable[tuple[str, Callable[[], Order]]]) -> dict[str, list[Path]]:
        """As `write`, by each order's description. One that fails is reported, and does not stop the others."""
        written: dict[str, list[Path]] = {}
        under_way: deque[tuple[str, Callable[[], list[Path]]]] = deque()

        def finish_all_but(count: int) -> None:
            while len(under_way) > count:
                name, finish = under_way.popleft()
                try:
                    written[name] = finish()
                except Exception as error:
                    self._fail(name, error)

        for name, prepare in orders:
            try:
                under_way.append((name, self._start(prepare(), name)))
            except Exception as error:
                self._fail(name, error)
            finish_all_but(_MOST_UNDER_WAY if self.executor else 0)
        finish_all_but(0)
        return written

    def _start(self, order: Order, name: str) -> Callable[[], list[Path]]:
        letterhead = load_letterhead(self.ledger.workspace.root, order.evidence.settings.report)
        keys = keys_of(order.evidence, letterhead.hashes)
        standing = {language: self.ledger.standing(place, keys) for language, place in order.places.items()}
        self._note_other_languages(order, keys)
        if not (due := [language for language, path in standing.items() if path is None]):
            return partial(self._finish, order, keys, standing, list)
        self.progress.step(f"Rendering {name} ({', '.join(due)})")
        render = partial(render_reports, order.complete(order.evidence) if order.complete else order.evidence)
        if self.executor is None:
            return partial(self._finish, order, keys, standing, partial(render, due, letterhead))
        future: Future[list[Rendered]] = self.executor.submit(render, due, letterhead)
        return partial(self._finish, order, keys, standing, future.result)

    def _note_other_languages(self, order: Order, keys: Keys) -> None:
        """An earlier issue in a language that is not ordered now would pass for the current one."""
        for place in list(order.places.values())[:1]:
            for language in (other for other in get_args(Language) if other not in order.places):
                twin = place.with_suffix("").with_suffix(f".{language}.pdf")
                path = self.ledger.workspace.reports / twin
                if path.exists() and not self.ledger.standing(twin, keys):
                    self.progress.note(f"{path} is out of date, and its language was not asked for")

    def _finish(
        self,
        order: Order,
        keys: Keys,
        standing: Mapping[Language, Path | None],
        outcome: Callable[[], Sequence[Rendered]],
    ) -> list[Path]:
        rendered, paths = iter(outcome()), []
        for language, path in standing.items():
            if path is None:
                path = issue(self.ledger.workspace, order.evidence.subject, order.places[language], next(rendered))
                self.ledger.enter(order.places[language], keys, path)
                self.rendered.append(path)
            paths.append(path)
        return paths

    def _fail(self, name: str, error: Exception) -> None:
        self.failed[name] = error
        cause = str(error) if isinstance(error, MetrospanError | OSError) else f"{type(error).__name__}: {error}"
        self.progress.problem(f"Could not write {name}. {cause}")
