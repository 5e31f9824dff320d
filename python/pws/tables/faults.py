"""Collects what is wrong with the tables, so that a user sees it all at once."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice

from pws.model import InputError, InputWarning

_NAMES_SHOWN = 5
_silent = ContextVar("silent", default=False)


class Faults:
    """The faults found so far.

    With `by_item`, a fault of one item goes into `items` under its name, without a cap on their
    number, and tables read afterwards leave that item's rows out.
    """

    def __init__(self, *, by_item: bool = False) -> None:
        self.by_item = by_item
        self.items: dict[str, str] = {}
        self.messages: list[str] = []

    def add(self, message: str, item: str | None = None) -> None:
        """Records one fault."""
        if self.by_item and item is not None:
            self.items.setdefault(item, message)
        self.messages.append(message)

    def raise_any(self) -> None:
        """Raises an InputError that lists the faults, if there are any."""
        if self.messages:
            raise InputError(*self.messages) from None

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Records an InputError from the block, and goes on after it."""
        try:
            yield
        except InputError as error:
            known = set(self.messages)
            self.messages += [f.message for f in error._faults if f.message not in known]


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


def quoted(value: object) -> str:
    """A cell as a message shows it: short, and with control characters spelt out."""
    if isinstance(value, float):
        return f"{value:.10g}"
    if not isinstance(value, str):
        return str(value)
    return repr(value if len(value) <= 60 else value[:57] + "...")


def listed(values: Iterable[object], count: int, most: int = _NAMES_SHOWN) -> str:
    """The first few of `count` values."""
    shown = [quoted(value) for value in islice(values, most)]
    more = f" and {count - len(shown):,} more" if count > len(shown) else ""
    return ", ".join(shown) + more


def counted(count: int, noun: str) -> str:
    """'1 item' or '2,360 items'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
