"""A folder of results that appears whole or not at all."""

import contextlib
import filecmp
import os
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from pws._options import one_of
from pws._result import Result
from pws.model import InputError
from pws.tables.results import polars_frame
from pws.tables.staging import staged
from pws.tables.writers import WRITERS, Writer


class Output:
    """The files of one run.

    Attributes:
        files: Where each will be once the run has succeeded.
    """

    def __init__(self, folder: Path, work: Path, format: str) -> None:
        self.files: list[Path] = []
        self._folder, self._work, self._format = folder, work, format
        self._writers: dict[str, Writer] = {}
        self._protected: set[str] = set()

    def write(self, name: str, table: Result | pl.DataFrame, *, replace: bool = True) -> None:
        """Adds rows to the table of this name. Without `replace`, another one there is a fault."""
        if not replace:
            self._protected.add(f"{name}.{self._format}")
        if name not in self._writers:
            self._writers[name] = WRITERS[self._format](self.path(f"{name}.{self._format}"))
        frame = polars_frame(table._columns()) if isinstance(table, Result) else table
        self._writers[name].append(frame.cast({pl.Enum: pl.String, pl.Categorical: pl.String}))

    def path(self, file_name: str) -> Path:
        """Where to write any other file, such as a report, for it to appear with the rest."""
        self.files.append(self._folder / file_name)
        return self._work / file_name

    def _finish(self) -> None:
        while self._writers:
            self._writers.popitem()[1].close()
        for name in sorted(self._protected):
            earlier = self._folder / name
            if earlier.is_file() and not filecmp.cmp(earlier, self._work / name, shallow=False):
                raise InputError(
                    f"{earlier} may be your own work, and would be replaced: remove it, or choose "
                    "another --out."
                )


@contextlib.contextmanager
def write_folder(folder: str | os.PathLike[str], format: str = "csv") -> Iterator[Output]:
    """Earlier files of the same names are replaced only if the block ends without an error."""
    one_of("format", format, WRITERS)
    with staged(Path(folder)) as work:
        output = Output(Path(folder), work, format)
        try:
            yield output
            output._finish()
        finally:
            for writer in output._writers.values():
                with contextlib.suppress(OSError):
                    writer.discard()
