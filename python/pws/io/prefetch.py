"""Overlaps the making of each run of rows with the use of the one before."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_Run = TypeVar("_Run")


def prefetch(runs: Iterable[_Run]) -> Iterator[_Run]:
    """The same runs, each made on another thread. Much of that work can use only one core."""
    waiting = iter(runs)
    with ThreadPoolExecutor(1) as helper:
        coming = helper.submit(next, waiting, None)
        while (run := coming.result()) is not None:
            coming = helper.submit(next, waiting, None)
            yield run
