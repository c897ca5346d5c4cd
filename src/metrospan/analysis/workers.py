"""Where the analysis's tasks run when no cluster is given."""

import multiprocessing
import os
import signal
import threading
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress

# A smaller fleet is analysed in about the time that it takes other processes to start.
_FEWEST_SPANS = 50_000
# More workers would only wait for the process that reads and writes the store.
_MOST_PROCESSES = 4


def local_executor(n_spans: int) -> Executor:
    """Processes for a large fleet, or else one thread. Several threads would lose more to the GIL than they gain."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if n_spans >= _FEWEST_SPANS and cores > 1 and not multiprocessing.current_process().daemon:
        # Some containers lack the shared memory that a pool's locks need.
        with suppress(OSError, NotImplementedError):
            # A fork would copy locks that DuckDB's and Polars' threads hold.
            return ProcessPoolExecutor(min(cores, _MOST_PROCESSES), multiprocessing.get_context("spawn"), _prepare)
    return ThreadPoolExecutor(1)


def _prepare() -> None:
    """A worker uses one core, leaves Ctrl-C to its parent, and does not outlive a parent that is killed."""
    os.environ.update(POLARS_MAX_THREADS="1", OPENBLAS_NUM_THREADS="1")
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
