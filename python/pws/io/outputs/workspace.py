"""The hidden folder in which a run writes, and how to tell a live run's from a killed one's."""

import contextlib
import json
import os
import shutil
import socket
import stat
import sys
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_PREFIX = ".pws-partial-"
_OWNER = "owner.json"
_UNSIGNED_SECONDS = 24 * 3600
"""A run signs its workspace at once, so one left unsigned for this long has no run."""


class Workspace:
    """Where one run keeps its files until they are whole."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @property
    def new(self) -> Path:
        """What the run writes."""
        return self.path / "new"

    @property
    def old(self) -> Path:
        """The files that it replaces, for a rollback."""
        return self.path / "old"

    @property
    def aside(self) -> Path:
        """Holds a folder that is replaced whole, between two renames."""
        return self.path / "aside"

    def move_to(self, home: Path) -> None:
        """Stays where it is if `home` is on another mount or is not writable."""
        with contextlib.suppress(OSError):
            self.path = self.path.rename(home / self.path.name)

    def put_back(self, home: Path) -> None:
        """Restores a folder that was set aside, if its successor never took its place."""
        if self.new.exists():
            for folder in self.aside.glob("*"):
                if not (home / folder.name).exists():
                    folder.rename(home / folder.name)

    def remove(self) -> None:
        """Deletes it, unless it holds the only copy of a folder."""
        with contextlib.suppress(OSError):
            self.put_back(self.path.parent)
            shutil.rmtree(self.aside, ignore_errors=True)  # Before `new`, which `put_back` reads.
            shutil.rmtree(self.path, ignore_errors=True)


@contextlib.contextmanager
def workspace(home: Path) -> Iterator[Workspace]:
    """A new one in `home`, whose files get the group and the default ACL that `home` hands down."""
    work = Workspace(home / f"{_PREFIX}{uuid.uuid4().hex[:12]}")
    try:
        work.path.mkdir(stat.S_IMODE(home.stat().st_mode) | stat.S_IRWXU)
        with _signed(work.path):
            work.new.mkdir()
            yield work
    finally:
        work.remove()


def recover(home: Path) -> None:
    """Clears what killed runs left in `home`, and restores any folder that one had set aside."""
    for path in home.glob(f"{_PREFIX}*"):
        with contextlib.suppress(OSError):
            alive = _alive(path)
            if alive is None:
                Workspace(path).put_back(home)
            elif not alive:
                Workspace(path).remove()


def _alive(path: Path) -> bool | None:
    """Whether the workspace's run goes on; None if that cannot be known from here."""
    try:
        owner = json.loads((path / _OWNER).read_bytes())
    except (FileNotFoundError, ValueError):
        return time.time() - path.stat().st_mtime < _UNSIGNED_SECONDS
    return _running(path, owner) if isinstance(owner, dict) else None


if sys.platform == "win32":

    @contextlib.contextmanager
    def _signed(path: Path) -> Iterator[None]:
        with (path / _OWNER).open("w") as file:
            json.dump({"host": socket.gethostname()}, file)
            file.flush()
            yield

    def _running(path: Path, owner: dict[str, Any]) -> bool | None:
        if owner.get("host") != socket.gethostname():
            return None
        try:
            (path / _OWNER).unlink()  # Windows deletes no file that a process has open.
        except PermissionError:
            return True
        return False

else:
    import fcntl

    @contextlib.contextmanager
    def _signed(path: Path) -> Iterator[None]:
        with _lock(path) as locked:
            owner = {**_machine(), "pid": os.getpid(), "locked": bool(locked)}
            (path / _OWNER).write_text(json.dumps(owner))
            yield

    def _running(path: Path, owner: dict[str, Any]) -> bool | None:
        """A shared disk may keep each machine's locks apart, and a pid means nothing elsewhere."""
        same = {name for name, value in _machine().items() if owner.get(name) == value}
        if owner.get("locked") and same & {"host", "boot"}:
            with _lock(path) as locked:
                if locked is not None:
                    return not locked
        if not same >= {"host", "pids"} or not isinstance(owner.get("pid"), int):
            return None
        try:
            os.kill(owner["pid"], 0)
        except ProcessLookupError:
            return False
        return True

    @contextlib.contextmanager
    def _lock(path: Path) -> Iterator[bool | None]:
        """False if another holds it, None on a disk with no locks. It ends with its process."""
        handle = os.open(path, os.O_RDONLY)
        try:
            locked: bool | None = True
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                locked = False if isinstance(error, BlockingIOError) else None
            yield locked
        finally:
            os.close(handle)

    def _machine() -> dict[str, str]:
        """Containers share their machine's boot, and have their own names and process numbers."""
        found = {"host": socket.gethostname(), "pids": ""}
        with contextlib.suppress(OSError):
            found["pids"] = str(Path("/proc/self/ns/pid").readlink())
            found["boot"] = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return found
