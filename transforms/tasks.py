"""Pieces of an analysis that any process can do, and none need do again while their inputs stay the same."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import polars as pl

from metrospan.transforms.policy import Policy

Tables = dict[str, pl.DataFrame]
Method = Callable[[Tables, Policy], Tables]


@dataclass(frozen=True)
class Task:
    """`method` is a module's function that depends on its arguments alone.

    `scope` is the region that the task serves, or None if all of them need it.
    """

    scope: str | None
    method: Method
    inputs: Tables
    policy: Policy


# Starts all the tasks, and gives their outputs in the same order, waiting for each only when it is asked for.
Runner = Callable[[Iterable[Task]], Iterator[Tables]]


def perform(task: Task) -> Tables:
    return task.method(task.inputs, task.policy)
