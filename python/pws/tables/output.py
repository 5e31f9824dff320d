"""A folder of results that appears whole or not at all."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from pws._options import one_of
from pws._result import Result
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

    def write(self, name: str, table: Result | pl.DataFrame) -> None:
        """Adds rows to the table of this name."""
        if name not in self._writers:
            self._writers[name] = WRITERS[self._format](self.path(f"{name}.{self._format}"))
        frame = polars_frame(table._columns()) if isinstance(table, Result) else table
        self._writers[name].append(frame.cast({pl.Enum: pl.String, pl.Categorical: pl.String}))

    def path(self, file_name: str) -> Path:
        """Where to write any other file, such as a report, for it to appear with the rest."""
        self.files.append(self._folder / file_name)
        return self._work / file_name


@contextlib.contextmanager
def write_folder(folder: str | os.PathLike[str], format: str = "csv") -> Iterator[Output]:
    """Earlier files of the same names are replaced only if the block ends without an error."""
    one_of("format", format, WRITERS)
    with staged(Path(folder)) as work:
        output = Output(Path(folder), work, format)
        writers = output._writers
        try:
            yield output
            while writers:
                writers.popitem()[1].close()
        finally:
            for writer in writers.values():
                with contextlib.suppress(OSError):
                    writer.discard()
