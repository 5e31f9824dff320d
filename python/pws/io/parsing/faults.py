"""Collects what is wrong with the tables, so that a user sees it all at once."""

from collections.abc import Iterator
from contextlib import contextmanager

from pws.model import InputError, Issue


class Faults:
    """The faults found so far.

    With `by_item`, a fault of one item goes into `items` under its name, without a cap on their
    number, and tables read afterwards leave that item's rows out.
    """

    def __init__(self, *, by_item: bool = False) -> None:
        self.by_item = by_item
        self.items: dict[str, str] = {}
        self.issues: list[Issue] = []

    def add(self, issue: Issue) -> None:
        """Records one fault."""
        if self.by_item and issue.item is not None:
            self.items.setdefault(issue.item, issue.message)
        self.issues.append(issue)

    def raise_any(self) -> None:
        """Raises an InputError that lists the faults, if there are any."""
        if self.issues:
            raise InputError(*self.issues) from None

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Records an InputError from the block, and goes on after it."""
        try:
            yield
        except InputError as error:
            known = set(self.issues)
            self.issues += [issue for issue in error.issues if issue not in known]
