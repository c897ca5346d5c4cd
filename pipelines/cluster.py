"""An existing Dask cluster as an executor. Its workers get frames and give frames or PDFs, and need no shared disk."""

import logging
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from functools import partial
from threading import Event, Thread
from typing import Any, ParamSpec, TypeVar
from uuid import uuid4

from metrospan.errors import MetrospanError
from metrospan.fingerprint import code_fingerprint, with_same_code

PATIENCE_SECONDS = 60.0
_CONNECT_SECONDS = 10
Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise MetrospanError("--cluster needs Dask. In a clone of Metrospan: pip install '.[cluster]'") from None
    # Whatever goes wrong is reported once, in words.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, RuntimeError) as error:
        raise MetrospanError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        _require_workers(client, address)
        with _Cluster(client, address) as executor:
            yield executor


def _require_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=PATIENCE_SECONDS)
    except TimeoutError:
        raise MetrospanError(f"The cluster at {address} has no workers.") from None
    try:
        client.run(with_same_code, code_fingerprint(), int)
    except ImportError as error:
        raise MetrospanError(f"A worker of the cluster at {address} lacks Metrospan: {error}") from None


class _Cluster(Executor):
    """Dask gives a dead worker's tasks to the others, but would wait for ever once the last has gone."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._waiting: dict[Future[Any], Any] = {}
        self._is_lost, self._closed = False, Event()
        self._watcher = Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def submit(
        self, task: Callable[Arguments, Outcome], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Outcome]:
        if self._is_lost:
            raise self._loss()
        future: Future[Outcome] = Future()
        # As one object, or Dask would search the arguments for keys of its own. It warns that frames are large.
        call = partial(with_same_code, code_fingerprint(), partial(task, *args, **kwargs))
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            self._waiting[future] = remote = self._client.submit(call, key=f"metrospan-{uuid4().hex}")
        remote.add_done_callback(lambda _: self._deliver(future))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._closed.set()
        self._watcher.join()

    def _deliver(self, future: Future[Any]) -> None:
        if (remote := self._waiting.get(future)) is None:
            return
        with suppress(InvalidStateError):
            try:
                future.set_result(remote.result())
            except BaseException as error:
                future.set_exception(self._loss() if remote.cancelled() else error)
        self._waiting.pop(future, None)

    def _watch(self) -> None:
        last_seen = time.monotonic()
        while not self._closed.wait(1):
            with suppress(Exception):
                if self._client.nthreads():
                    last_seen = time.monotonic()
            if time.monotonic() - last_seen > PATIENCE_SECONDS:
                self._is_lost = True
                for future in list(self._waiting):
                    with suppress(InvalidStateError):
                        future.set_exception(self._loss())

    def _loss(self) -> MetrospanError:
        return MetrospanError(f"The cluster at {self._address} has lost its scheduler or all of its workers.")
