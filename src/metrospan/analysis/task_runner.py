"""Running the analysis's tasks on an executor, unless their outputs are in the cache."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from dataclasses import dataclass, field

from metrospan.analysis.task_cache import TaskCache, task_key
from metrospan.errors import MetrospanError
from metrospan.transforms.tasks import Tables, Task, perform

# Tasks are made faster than they run. Without a limit, all their inputs would be in memory at once.
_MAX_PENDING_BYTES = 300_000_000


class TasksFailedError(Exception):
    """`causes` describes the first error of each scope."""

    def __init__(self, errors: dict[str | None, Exception]) -> None:
        self.causes = {scope: f"{type(error).__name__}: {error}" for scope, error in errors.items()}
        super().__init__(self.causes)


@dataclass
class _Submitted:
    key: str
    future: Future[Tables]
    n_bytes: float
    scopes: list[str | None] = field(default_factory=list)


class TaskRunner:
    """A `Runner` with a cache. `asked` has the scopes of all its tasks, and `computed` those with a cache miss."""

    def __init__(self, cache: TaskCache, executor: Executor) -> None:
        self.asked: set[str | None] = set()
        self.computed: set[str | None] = set()
        self._cache, self._executor = cache, executor
        self._pending: dict[str, _Submitted] = {}

    def __call__(self, tasks: Iterable[Task]) -> Iterator[Tables]:
        started = deque(map(self._start, tasks))
        return (self._finish(started.popleft()) for _ in range(len(started)))

    def cancel(self) -> None:
        while self._pending:
            self._pending.popitem()[1].future.cancel()

    def _start(self, task: Task) -> _Submitted | Tables:
        self.asked.add(task.scope)
        key = task_key(task)
        if key not in self._pending:
            if (tables := self._cache.load(key)) is not None:
                return tables
            self._wait_for_memory()
            n_bytes = sum(frame.estimated_size() for frame in task.inputs.values())
            self._pending[key] = _Submitted(key, self._executor.submit(perform, task), n_bytes)
        self.computed.add(task.scope)
        self._pending[key].scopes.append(task.scope)
        return self._pending[key]

    def _wait_for_memory(self) -> None:
        running = list(self._pending.values())
        while sum(each.n_bytes for each in running) > _MAX_PENDING_BYTES:
            wait([each.future for each in running], return_when=FIRST_COMPLETED)
            running = [each for each in running if not each.future.done()]

    def _finish(self, started: _Submitted | Tables) -> Tables:
        if not isinstance(started, _Submitted):
            return started
        if (error := self._collect(started)) is None:
            return started.future.result()
        # Finish and cache the other tasks, so that a retry without the failed regions repeats none of them.
        errors = dict.fromkeys(started.scopes, error)
        for other in list(self._pending.values()):
            if (error := self._collect(other)) is not None:
                errors = dict.fromkeys(other.scopes, error) | errors
        raise TasksFailedError(errors) from errors[started.scopes[0]]

    def _collect(self, submitted: _Submitted) -> Exception | None:
        """Wait for a task and cache its output. The task's own error is returned, and any other is raised."""
        is_first = self._pending.pop(submitted.key, None) is not None
        try:
            tables = submitted.future.result()
        except (BrokenExecutor, MetrospanError):
            # These come from the executor, as when a cluster is lost, and are no region's fault.
            raise
        except Exception as error:
            return error
        if is_first:
            self._cache.save(submitted.key, submitted.scopes[0], tables)
        return None
