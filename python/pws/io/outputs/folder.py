"""A folder of results that appears whole or not at all."""

import contextlib
import filecmp
import hashlib
import itertools
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath

import polars as pl

from pws.io.locate import table_files
from pws.io.outputs.staging import files_in, make_subfolder, staged
from pws.io.outputs.to_frame import polars_frame
from pws.io.outputs.writers import WRITERS, WorkbookWriter, Writer
from pws.io.parsing.reading import Origin
from pws.model.issues import IssueLog, Message, Option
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
        self._writers: dict[str, Writer] = {}
        self._protected: set[str] = set()
        self._claimed: dict[str, str] = {}
        self._owned: set[str] = set()
        self._edited: list[str] = []

    @property
    def entries(self) -> list[str]:
        """The files' names, with a subfolder named once in place of its files."""
        paths = (file.relative_to(self._folder).parts for file in self.files)
        return list(dict.fromkeys(top + "/" * bool(rest) for top, *rest in paths))

    def write(
        self,
        name: str,
        table: Result | pl.DataFrame,
        *,
        replace: bool = True,
        format: str = "",
    ) -> None:
        """Adds rows to the table of this name. Without `replace`, another one there is a fault."""
        format = format or self.format
        if not replace:
            self._protected.add(f"{name}.{format}")
        if name not in self._writers:
            self._writers[name] = WRITERS[format](self.path(f"{name}.{format}"))
        frame = polars_frame(table._columns()) if isinstance(table, Result) else table
        self._writers[name].append(frame)

    def claim(self, names: Iterable[str], harm: str) -> None:
        """Warns at the end of any file of these tables that this run did not write."""
        self._claimed |= dict.fromkeys(names, harm)

    def own(self, subfolder: str) -> None:
        """Has earlier runs' files in this subfolder removed, even if this run writes none there."""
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
            make_subfolder(self._work / name.parent, self._folder / name.parent)
        self.files.append(self._folder / name)
        return self._work / name

    def _finish(self) -> None:
        while self._writers:
            self._writers.popitem()[1].close()
        for name in sorted(self._protected):
            earlier = self._folder / name
            if earlier.is_file() and not filecmp.cmp(earlier, self._work / name, shallow=False):
                problem = Message(
                    "it may be your own work, and would be replaced. Remove it, or change {}.",
                    Option("out"),
                )
                raise Origin(str(earlier)).error("would_overwrite", problem)

    def _take_stock(self, whole: bool) -> list[str]:
        """Lists this run's files for the next, and gives the earlier ones that are now stale."""
        if not whole and not self._owned:
            return []

        def owned(name: str) -> bool:
            return whole or name.partition("/")[0] in self._owned

        earlier = _read_manifest(self._folder)
        listed = {name: digest for name, digest in earlier.items() if not owned(name)}
        listed |= {n: _checksum(self._work / n) for n in files_in(self._work) if owned(n)}
        stale = []
        # Only names found on the disk are used, so a damaged list can reach nothing outside.
        for place in [""] if whole else [f"{name}/" for name in sorted(self._owned)]:
            for name in (place + found for found in files_in(self._folder / place)):
                if name not in earlier or not (self._folder / name).is_file():
                    continue
                if _checksum(self._folder / name) != earlier[name]:
                    self._keep_edited(name, earlier[name], listed.get(name))
                    listed.setdefault(name, earlier[name])
                elif name not in listed:
                    stale.append(name)
        if listed or earlier:
            manifest = {"format": 1, "files": dict(sorted(listed.items()))}
            (self._work / _MANIFEST).write_bytes(json.dumps(manifest, indent=1).encode())
        return stale

    def _keep_edited(self, name: str, before: str, now: str | None) -> None:
        """Saves a user's edits to a file. The checksums are of what pws wrote then and now."""
        if now == before:
            (self._work / name).unlink()
            return
        path = kept = PurePosixPath(name)
        if now is not None:
            marks = itertools.chain(["edited"], (f"edited {n}" for n in itertools.count(2)))
            names = (path.with_stem(f"{path.stem} ({mark})") for mark in marks)
            kept = next(free for free in names if not (self._folder / free).exists())
            shutil.copy2(self._folder / path, self._work / kept)
        self._edited.append(str(kept))

    def _warn_of_leftovers(self, log: IssueLog) -> None:
        for name in self._edited:
            message = (
                f"{self._folder / name} is from an earlier run and no longer holds. It was kept "
                "because it has been edited: move or remove it."
            )
            log.warn("edited_output", message, file=str(self._folder / name))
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
    one_of("format", format, WRITERS)
    stale: list[str] = []
    with staged(Path(folder), stale, whole=whole) as work:
        output = Output(Path(folder), work, format)
        try:
            yield output
            output._finish()
            stale += output._take_stock(whole)
        finally:
            for writer in output._writers.values():
                if not isinstance(writer, WorkbookWriter):  # That has no file open yet.
                    with contextlib.suppress(OSError):
                        writer.close()
    output._warn_of_leftovers(log or IssueLog())
