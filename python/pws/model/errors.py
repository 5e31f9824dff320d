"""What pws raises when its input is at fault."""

from typing import Any

from pws.model.issues import Issue, Spelling, invalid_value, worded
from pws.model.stored import stored_class

_SHOWN = 20


class InputError(ValueError):
    """Bad input. The message lists the faults found, each with its cure; `issues` has them as data.

    Plain text stands for an invalid argument, which has no place in a table.
    """

    def __init__(self, *faults: Issue | str) -> None:
        super().__init__(*faults)
        self.issues = tuple(invalid_value(i) if isinstance(i, str) else i for i in faults)

    def lines(self, spelling: Spelling = str) -> list[str]:
        """The first messages, with their options as one front end writes them."""
        lines = [worded(issue.message, spelling) for issue in self.issues[:_SHOWN]]
        if len(self.issues) > _SHOWN:
            lines.append(f"... and {len(self.issues) - _SHOWN:,} more.")
        return lines

    def __str__(self) -> str:
        return "\n".join(self.lines())


def __getattr__(name: str) -> Any:
    """A stored error names this module for the class of its issues."""
    return stored_class(name)
