"""Tasks: pieces of an analysis that can run in any process, and whose outputs can be cached by their inputs."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import polars as pl

from metrospan.transforms.policy import Policy

Tables = dict[str, pl.DataFrame]
Method = Callable[[Tables, Policy], Tables]


@dataclass(frozen=True)
class Task:
    """One call of `method`, which must be a module-level function that depends on its arguments alone.

    `scope` is the region that the task serves, or None if all regions need it.
    """

    scope: str | None
    method: Method
    inputs: Tables
    policy: Policy


# A runner starts all the tasks and yields their outputs in the same order, waiting for each only when it is needed.
Runner = Callable[[Iterable[Task]], Iterator[Tables]]


def perform(task: Task) -> Tables:
    return task.method(task.inputs, task.policy)
