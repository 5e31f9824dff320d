"""What the user sees. Names from files are printed as text, never as markup or escape codes."""

import shlex
import shutil
import sys
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TextIO

from pws.model.issues import Option, worded
from pws.model.options import Progress

_SINGULAR = {"columns": "column", "short_modes": "short_mode", "service_floors": "service_floor"}


def as_flag(option: Option) -> str:
    """An option as it is typed on the command line."""
    flag = "--" + _SINGULAR.get(option.name, option.name).replace("_", "-")
    if option.value is None or option.value is True:
        return flag
    if isinstance(option.value, Mapping):
        values = [f"{name}={value}" for name, value in option.value.items()]
    else:
        values = list(option.value) if isinstance(option.value, list | tuple) else [option.value]
    return " ".join(f"{flag} {shlex.quote(str(value))}" for value in values)


def complain(kind: str, *messages: str) -> None:
    """Errors or warnings, one a line, on standard error."""
    for message in messages:
        _print(f"{kind}: {worded(message, as_flag)}", sys.stderr)


def say(*lines: str) -> None:
    """Lines on standard output."""
    for line in lines:
        _print(worded(line, as_flag), sys.stdout)


def summary_lines(title: str, facts: Mapping[str, str]) -> list[str]:
    """A title, then each fact beside its label. An empty fact is left out."""
    indent = max(map(len, facts), default=0) + 4
    width = max(min(shutil.get_terminal_size((100, 0)).columns, 100), indent + 30)
    wrapper = textwrap.TextWrapper(
        width, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False
    )
    lines = [title]
    for label, fact in facts.items():
        wrapper.initial_indent = f"  {label}".ljust(indent)
        lines += wrapper.wrap(worded(fact, as_flag))
    return lines


def table_lines(rows: Sequence[Sequence[str]]) -> list[str]:
    """A small table whose first row is its header: one column of names, then numbers."""
    first, *rest = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join(["", row[0].ljust(first), *map(str.rjust, row[1:], rest)]) for row in rows]


@contextmanager
def progress_bar(description: str, *, quiet: bool) -> Iterator[Progress | None]:
    """A callback that draws a bar on standard error; None if quiet or that is no terminal."""
    if quiet or not sys.stderr.isatty():
        yield None
        return
    from rich import console, progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    terminal = console.Console(stderr=True, markup=False, highlight=False)
    with progress.Progress(*columns, console=terminal, transient=True) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _print(line: str, stream: TextIO) -> None:
    text = "".join(mark if mark.isprintable() else ascii(mark)[1:-1] for mark in line)
    encoding = getattr(stream, "encoding", None) or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream)
