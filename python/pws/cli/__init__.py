"""The `pws` command: arguments, progress and messages."""

import os
import signal
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pws.cli.console import as_flag, complain
from pws.model import InputError, InputWarning

__all__ = ["main"]

_MOST_WARNINGS = 20


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs a command and gives its exit status: 0, 2 for bad input, or 1 for anything else."""
    from pws.cli.app import build_app

    try:
        with _plain_warnings(), _terminating_cleanly():
            build_app()(args=arguments, prog_name="pws")
    except SystemExit as end:
        return end.code if end.code in (0, 2) and isinstance(end.code, int) else 1
    except InputError as error:
        complain("error", *error.lines(as_flag))
        return 2
    except OSError as error:
        where = f" ({error.filename})" if error.filename else ""
        complain("error", f"{error.strerror or error}{where}. No partial output was kept.")
    except MemoryError:
        complain("error", "There is not enough memory: plan fewer items at a time.")
    except Exception as error:
        if os.environ.get("PWS_DEBUG"):
            raise
        complain("error", f"pws failed: {error!r:.300}. Set PWS_DEBUG=1 to see where.")
    return 1


@contextmanager
def _plain_warnings() -> Iterator[None]:
    shown: set[str] = set()

    def show(message: Warning | str, *_where: object, **_more: object) -> None:
        if str(message) not in shown and len(shown) <= _MOST_WARNINGS:
            shown.add(str(message))
            more = len(shown) > _MOST_WARNINGS
            text = message.issue.message if isinstance(message, InputWarning) else str(message)
            complain("warning", "There are more, not shown." if more else text)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show
        yield


@contextmanager
def _terminating_cleanly() -> Iterator[None]:
    """Lets a scheduler's SIGTERM clear half-written files, as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
