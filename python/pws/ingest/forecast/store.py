"""Holds a forecast's rows, in any order and any number, and gives them back item by item.

This is an external sort. Each run of rows is sorted by item, and kept in memory or, past a budget,
in a temporary file. A batch of items is then one slice from each run.
"""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

Rows = dict[str, NDArray[Any]]

MEMORY_BYTES = 600 << 20
TIME = "time"
"""Milliseconds from midnight. A run in which every row is at midnight may lack this column."""


@dataclass(frozen=True)
class _Spilled:
    """A column on disk."""

    file: IO[bytes]
    offset: int
    dtype: np.dtype[Any]
    count: int

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        start, stop, _ = rows.indices(self.count)
        self.file.seek(self.offset + start * self.dtype.itemsize)
        return np.frombuffer(self.file.read((stop - start) * self.dtype.itemsize), self.dtype)


class RowStore:
    """Columns of equal length, one of which is "item"."""

    def __init__(self) -> None:
        self._runs: list[dict[str, NDArray[Any] | _Spilled]] = []
        self._bytes = 0
        self._file: IO[bytes] | None = None

    def add(self, rows: Rows) -> None:
        """Takes one run of rows."""
        item = rows["item"]
        if (item[1:] < item[:-1]).any():
            order = np.argsort(item)
            rows = {name: values[order] for name, values in rows.items()}
        self._bytes += sum(values.nbytes for values in rows.values())
        fits = self._bytes <= MEMORY_BYTES
        self._runs.append({name: v if fits else self._spill(v) for name, v in rows.items()})

    def _spill(self, values: NDArray[Any]) -> _Spilled:
        if self._file is None:
            self._file = tempfile.TemporaryFile(prefix="pws-")  # noqa: SIM115 (see close)
        offset = self._file.seek(0, 2)
        try:
            self._file.write(np.ascontiguousarray(values).data)
            self._file.flush()
        except OSError as error:
            reason = f"{error.strerror} while sorting the forecast: point TMPDIR to a larger disk"
            raise OSError(error.errno, reason, tempfile.gettempdir()) from None
        return _Spilled(self._file, offset, values.dtype, len(values))

    def between(self, bounds: NDArray[np.int64]) -> Iterator[Rows]:
        """For each two neighbouring bounds, the rows with an item from the one up to the other."""
        cuts = [np.searchsorted(run["item"][:], bounds) for run in self._runs]
        for batch in range(len(bounds) - 1):
            runs = zip(self._runs, cuts, strict=True)
            parts = [
                {name: v[slice(*cut[batch : batch + 2])] for name, v in run.items()}
                for run, cut in runs
            ]
            if any(TIME in part for part in parts):
                parts = [{TIME: np.zeros(len(part["item"]), np.int32)} | part for part in parts]
            yield {
                name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])
            }

    def find(self, column: str, value: int, wanted: str) -> int | None:
        """`wanted` in some row whose `column` has this value."""
        for run in self._runs:
            found = run[wanted][:][run[column][:] == value]
            if len(found):
                return int(found.min())
        return None

    def close(self) -> None:
        """Frees the memory and the disk."""
        self._runs.clear()
        if self._file is not None:
            file, self._file = self._file, None
            try:
                file.close()
            except OSError:  # Its last bytes did not fit either, which has been reported.
                return
