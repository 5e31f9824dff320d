"""Polars' threads do not survive a fork, and work sent to them would wait for ever."""

import os
import time
from pathlib import Path

import polars as pl

_FORKED_WITHOUT_EXEC = 0x40  # PF_FORKNOEXEC, among the flags in /proc/self/stat.
_NAMING_SECONDS = 0.5

_checked_in: int | None = None


def require_threads() -> None:
    """Raises a RuntimeError in a process that was forked after Polars had started its threads."""
    global _checked_in
    if _checked_in == os.getpid():
        return
    try:
        flags = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6])
        lost = bool(flags & _FORKED_WITHOUT_EXEC) and not _has_threads()
    except OSError:  # Not Linux: only pws's own use of Polars is known.
        lost = False
    # Another thread of this process may have made the same check meanwhile.
    if lost or _checked_in not in (None, os.getpid()):
        raise RuntimeError(
            "pws cannot read or write tables here: this process was forked after its parent had "
            "used Polars, which would hang. Start workers with "
            "multiprocessing.get_context('spawn'), or read the tables in the parent and hand over "
            "the Scenario, or use no tables before the fork (with gunicorn, leave out --preload)."
        )
    _checked_in = os.getpid()


def _has_threads() -> bool:
    tasks = Path("/proc/self/task")
    before = set(tasks.iterdir())
    pl.thread_pool_size()  # Starts the threads, unless Polars believes that it has them.
    if set(tasks.iterdir()) - before:
        return True
    # They were started earlier, here or in the parent. A new thread takes a moment to name itself.
    deadline = time.monotonic() + _NAMING_SECONDS
    while not any(_name(task).removeprefix(b"polars-").isdigit() for task in tasks.iterdir()):
        if time.monotonic() > deadline:
            return False
        time.sleep(0.01)
    return True


def _name(task: Path) -> bytes:
    try:
        return (task / "comm").read_bytes().strip()
    except OSError:  # The thread has ended.
        return b""
