"""A folder of results that appears whole or not at all."""

import contextlib
import filecmp
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import polars as pl

from pws._result import Result
from pws.model import InputError
from pws.model.errors import warn
from pws.model.options import one_of
from pws.tables.inputs.locate import table_files
from pws.tables.outputs.staging import staged
from pws.tables.outputs.to_frame import polars_frame
from pws.tables.outputs.writers import WRITERS, Writer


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
        self._claimed: dict[str, str] = {}

    def write(self, name: str, table: Result | pl.DataFrame, *, replace: bool = True) -> None:
        """Adds rows to the table of this name. Without `replace`, another one there is a fault."""
        if not replace:
            self._protected.add(f"{name}.{self._format}")
        if name not in self._writers:
            self._writers[name] = WRITERS[self._format](self.path(f"{name}.{self._format}"))
        frame = polars_frame(table._columns()) if isinstance(table, Result) else table
        self._writers[name].append(frame.cast({pl.Enum: pl.String, pl.Categorical: pl.String}))

    def claim(self, names: Iterable[str], harm: str) -> None:
        """Warns at the end of any file of these tables that this run did not write."""
        self._claimed |= dict.fromkeys(names, harm)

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

    def _warn_of_leftovers(self) -> None:
        present = table_files(self._folder) if self._claimed else {}
        for name, harm in self._claimed.items():
            for file in present.get(name, []):
                if file not in self.files:
                    warn(f"{file} was there before, and {harm}: remove it.")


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
    output._warn_of_leftovers()
