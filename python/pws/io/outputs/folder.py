"""A folder of results that appears whole or not at all."""

import contextlib
import hashlib
import itertools
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import get_args

import polars as pl

from pws.io.locate import table_files
from pws.io.outputs.staging import list_files, make_folder, staged
from pws.io.outputs.to_frame import to_frame
from pws.io.outputs.writers import Format, TableWriter
from pws.io.parsing.reading import Origin
from pws.model.issues import Issue, IssueLog, Message, Option
from pws.model.options import one_of
from pws.model.result import Result

_MANIFEST = ".pws-written.json"
"""Has the checksum of each file that pws wrote, so that a rerun removes its own and no user's."""


class Output:
    """The files of one run.

    Attributes:
        files: Where each will be once the run has succeeded.
        format: Of the tables, unless one asks for another.
    """

    def __init__(self, folder: Path, work: Path, format: str) -> None:
        self.files: list[Path] = []
        self._folder, self._work, self.format = folder, work, format
        self._writers: dict[str, TableWriter] = {}
        self._protected: set[str] = set()
        self._claimed: dict[str, str] = {}
        self._owned: set[str] = set()

    @property
    def entries(self) -> list[str]:
        """The files' names, with a subfolder named once in place of its files."""
        paths = (file.relative_to(self._folder).parts for file in self.files)
        return list(dict.fromkeys(top + "/" * bool(rest) for top, *rest in paths))

    def write(
        self, name: str, table: Result | pl.DataFrame, *, replace: bool = True, format: str = ""
    ) -> None:
        """Adds rows to the table of this name. Without `replace`, another one there is a fault."""
        format = format or self.format
        if not replace:
            self._protected.add(f"{name}.{format}")
        frame = to_frame(table) if isinstance(table, Result) else table
        self.writer(f"{name}.{format}").append(name, frame)

    def writer(self, file: str) -> TableWriter:
        """That of a table's file, which is opened on first use."""
        if file not in self._writers:
            self._writers[file] = TableWriter(self.path(file))
        return self._writers[file]

    def claim(self, names: Iterable[str], harm: str) -> None:
        """Warns at the end of any file of these tables that this run did not write."""
        self._claimed |= dict.fromkeys(names, harm)

    def own(self, subfolder: str) -> None:
        """Has earlier runs' files in this subfolder removed. A file's name only has it listed."""
        self._owned.add(subfolder)

    def path(self, file_name: str) -> Path:
        """Where to write any other file, such as a report, for it to appear with the rest.

        The name may hold a subfolder, as `purchase-orders/acme.xlsx` does, which is then owned.
        """
        name = PurePosixPath(file_name)
        if name.is_absolute() or ".." in name.parts:
            raise ValueError(f"{file_name!r} is not inside the output folder.")
        if len(name.parts) > 1:
            self.own(name.parts[0])
            make_folder(self._work / name.parent, self._folder / name.parent)
        self.files.append(self._folder / name)
        return self._work / name

    def close(self, prefix: str = "") -> None:
        """Finishes the tables whose names start so. The rest are finished at the end."""
        for file in [file for file in list(self._writers) if file.startswith(prefix)]:
            self._writers.pop(file).close()

    def _finish(self) -> None:
        self.close()
        for name in sorted(self._protected):
            earlier = self._folder / name
            if earlier.is_file() and _checksum(earlier) != _checksum(self._work / name):
                problem = "it may be your own work, and would be replaced. Remove it, or change {}."
                raise Origin(str(earlier)).error("would_overwrite", Message(problem, Option("out")))

    def _list_stale(self, warnings: list[Issue]) -> Iterator[str]:
        """The earlier runs' files to remove. Edits are kept, and this run's files are listed."""
        owned = tuple(f"{name}/".lstrip("/") for name in self._owned)
        earlier = _read_manifest(self._folder)
        listed = {name: old for name, old in earlier.items() if not f"{name}/".startswith(owned)}
        written = (name for name in list_files(self._work) if f"{name}/".startswith(owned))
        listed |= {name: _checksum(self._work / name) for name in written}
        # Only names found on the disk are used, so a damaged list can reach nothing outside.
        present = {place + name for place in owned for name in list_files(self._folder / place)}
        for name in sorted(n for n in present & earlier.keys() if (self._folder / n).is_file()):
            if _checksum(kept := self._folder / name) == earlier[name]:
                yield from [name] * (name not in listed)
            elif listed.get(name) == earlier[name]:
                (self._work / name).unlink()  # The advice is the same, so the edit stands.
            else:
                if name in listed:
                    marks = (f" {n}" * (n > 1) for n in itertools.count(1))
                    names = (kept.with_stem(f"{kept.stem} (edited{mark})") for mark in marks)
                    kept = next(free for free in names if not free.exists())
                    shutil.copy2(self._folder / name, (self._work / name).with_name(kept.name))
                listed.setdefault(name, earlier[name])
                message = (
                    f"{kept} is from an earlier run and no longer holds. It was kept because it "
                    "has been edited: move or remove it."
                )
                warnings.append(Issue("edited_output", message, "warning", file=str(kept)))
        if listed or earlier:
            manifest = {"format": 1, "files": dict(sorted(listed.items()))}
            (self._work / _MANIFEST).write_text(json.dumps(manifest, indent=1))

    def _warn_of_leftovers(self, log: IssueLog) -> None:
        present = table_files(self._folder) if self._claimed else {}
        for name, harm in self._claimed.items():
            for file in (file for file in present.get(name, []) if file not in self.files):
                message = f"{file} was there before, and {harm}: remove it."
                log.warn("leftover_output", message, table=name, file=str(file))


def _checksum(file: Path) -> str:
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()


def _read_manifest(folder: Path) -> dict[str, str]:
    """Empty if it is absent, damaged or of a later format, as then every file is a user's."""
    try:
        manifest = json.loads((folder / _MANIFEST).read_bytes())
        return dict(manifest["files"]) if manifest["format"] == 1 else {}
    except (OSError, ValueError, TypeError, KeyError):
        return {}


@contextlib.contextmanager
def write_folder(
    folder: str | os.PathLike[str],
    format: str = "csv",
    *,
    whole: bool = False,
    log: IssueLog | None = None,
) -> Iterator[Output]:
    """Earlier files of the same names are replaced only if the block ends without an error.

    With `whole`, the folder is replaced as one unit: every file of the earlier run goes, and a
    user's own files stay.
    """
    one_of("format", format, get_args(Format))
    stale, warnings, log = list[str](), list[Issue](), log or IssueLog()
    with staged(Path(folder), stale, whole=whole) as work:
        output = Output(Path(folder), work, format)
        output._owned = {""} if whole else set()
        yield output
        output._finish()
        stale += output._list_stale(warnings) if output._owned else ()
    log.add(*warnings)
    output._warn_of_leftovers(log)
