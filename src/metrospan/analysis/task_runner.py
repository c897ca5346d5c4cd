"""Running the analysis's tasks on an executor, unless their outputs were put by."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from dataclasses import dataclass, field

from metrospan.analysis.task_cache import TaskCache, task_key
from metrospan.errors import MetrospanError
from metrospan.transforms.tasks import Tables, Task, perform

# Inputs are cut out faster than they are worked through, and would otherwise all be held at once.
_MOST_BYTES_UNDER_WAY = 300_000_000


class TasksFailedError(Exception):
    """`causes` words the first error of each scope."""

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
    """A `Runner`. It notes the scopes that were `asked` for, and those for which something had to be `computed`."""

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
            self._await_room()
            n_bytes = sum(frame.estimated_size() for frame in task.inputs.values())
            self._pending[key] = _Submitted(key, self._executor.submit(perform, task), n_bytes)
        self.computed.add(task.scope)
        self._pending[key].scopes.append(task.scope)
        return self._pending[key]

    def _await_room(self) -> None:
        under_way = list(self._pending.values())
        while sum(each.n_bytes for each in under_way) > _MOST_BYTES_UNDER_WAY:
            wait([each.future for each in under_way], return_when=FIRST_COMPLETED)
            under_way = [each for each in under_way if not each.future.done()]

    def _finish(self, started: _Submitted | Tables) -> Tables:
        if not isinstance(started, _Submitted):
            return started
        if (error := self._settle(started)) is None:
            return started.future.result()
        # The others are seen through and put by, so that going on without the failed ones repeats none of them.
        errors = dict.fromkeys(started.scopes, error)
        for other in list(self._pending.values()):
            if (error := self._settle(other)) is not None:
                errors = dict.fromkeys(other.scopes, error) | errors
        raise TasksFailedError(errors) from errors[started.scopes[0]]

    def _settle(self, submitted: _Submitted) -> Exception | None:
        """Wait, and put the output by. Only the task's own error is returned; any other is raised."""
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
