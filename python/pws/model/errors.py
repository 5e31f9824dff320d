"""What pws raises and warns when its input is at fault."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

_SHOWN = 20
_silent = ContextVar("silent", default=False)


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input.

    `field` and `item` (a position in the scenario) let a caller point to its own source.
    """

    message: str
    field: str | None = None
    item: int | None = None


class InputError(ValueError):
    """Bad input. The message lists the faults found, each with its cure."""

    def __init__(self, *faults: str | Fault) -> None:
        super().__init__(*faults)
        self._faults = tuple(Fault(f) if isinstance(f, str) else f for f in faults)

    def __str__(self) -> str:
        lines = [fault.message for fault in self._faults[:_SHOWN]]
        if len(self._faults) > _SHOWN:
            lines.append(f"... and {len(self._faults) - _SHOWN:,} more.")
        return "\n".join(lines)


class InputWarning(UserWarning):
    """Input that pws can plan, though perhaps not as its author meant."""


def warn(message: str) -> None:
    """Tells the user of something that was read, though perhaps not as they meant it."""
    if not _silent.get():
        warnings.warn(message, InputWarning, stacklevel=2)


@contextmanager
def silenced() -> Iterator[None]:
    """Drops this thread's warnings. Changing the filters would affect every thread."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)
