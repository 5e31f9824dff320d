"""Work on long columns a block at a time, on every core and with no large temporary arrays.

The blocks do not depend on the number of threads, so neither do the results.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pws import _core
from pws.model.checks import Floats, Integers
from pws.model.options import thread_count

Mask = NDArray[np.bool_]
Numbers = NDArray[np.integer[Any]]
"""Positions in some short list, in a type that is no wider than they need."""

BLOCK_LINES = 1 << 18

_threads = ContextVar("threads", default=0)
_Part = TypeVar("_Part")
_Done = TypeVar("_Done")


@contextmanager
def limited_to(threads: int | None) -> Iterator[None]:
    """Within this, order lines are worked on by so many threads; with None, by every core."""
    token = _threads.set(thread_count(threads))
    try:
        yield
    finally:
        _threads.reset(token)


def thread_limit() -> int:
    """The threads that work on order lines may use just now."""
    return _threads.get() or _core.default_threads()


def on_threads(work: Callable[[_Part], _Done], parts: Iterable[_Part]) -> list[_Done]:
    """What `work` gives for each part."""
    parts = list(parts)
    threads = min(len(parts), thread_limit()) if len(parts) > 1 else 1
    if threads == 1:
        return list(map(work, parts))
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(work, parts))
    finally:
        pool.shutdown(cancel_futures=True)


def blocks(count: int, least: int = 0) -> list[slice]:
    """Cuts `count` lines into blocks of at least `least`. No lines are one empty block."""
    step = max(BLOCK_LINES, least)
    return [slice(first, min(first + step, count)) for first in range(0, max(count, 1), step)]


def computed(count: int, kind: DTypeLike, work: Callable[[slice], Any]) -> NDArray[Any]:
    """The column of which `work` gives each block."""
    column = np.empty(count, kind)
    on_threads(lambda rows: column.__setitem__(rows, work(rows)), blocks(count))
    return column


def looked_up(table: NDArray[Any], numbers: Numbers) -> NDArray[Any]:
    """`table[numbers]`."""
    if len(table) and (table == table[0]).all():
        return np.full(len(numbers), table[0]) if table[0] else np.zeros(len(numbers), table.dtype)
    return computed(len(numbers), table.dtype, lambda rows: table.take(numbers[rows]))


def totals(
    numbers: Numbers | Callable[[slice], Numbers],
    size: int,
    marked: Mask,
    weights: Callable[[slice], Floats] | None = None,
) -> Floats:
    """For each number below `size`, the marked lines that have it, or the sum of their weights."""

    def part(rows: slice) -> NDArray[Any]:
        some = slice(None) if marked[rows].all() else marked[rows]
        own = numbers(rows) if callable(numbers) else numbers[rows]
        return np.bincount(own[some], weights(rows)[some] if weights else None, size)

    parts = [rows for rows in blocks(len(marked), 8 * size) if marked[rows].any()]
    return sum(on_threads(part, parts), np.zeros(size))


def combinations(*columns: Numbers) -> tuple[NDArray[np.int32], Integers]:
    """A number for each line's combination of values, and the first line that has each."""
    numbers = np.zeros(len(columns[0]), np.int32)
    for column in columns:
        numbering, firsts = _core.history.Numbering(), []
        for rows in blocks(len(numbers)):
            keys = numbers[rows].astype(np.uint64) << np.uint64(32) | column[rows].astype(np.uint32)
            numbers[rows], new = numbering.add(keys)
            firsts.append(rows.start + new)
    return numbers, np.concatenate(firsts)


def narrowest(count: int) -> type[np.integer[Any]]:
    """The type that numbers `count` things in the fewest bytes."""
    return np.uint8 if count <= 1 << 8 else np.uint16 if count <= 1 << 16 else np.int32
