"""Files appear whole or not at all: they are written to a hidden folder, and then moved."""

import contextlib
import os
import shutil
import signal
import sys
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

from pws.model import InputError

_PREFIX = ".pws-partial-"
_YOUNG_SECONDS = 2


@contextlib.contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """An empty folder whose files move into `folder` if the block ends without an error."""
    target = folder.resolve()
    home = _home(folder, target)
    _remove_abandoned(home)
    work = home / f"{_PREFIX}{uuid.uuid4().hex[:12]}"
    (work / "new").mkdir(parents=True)
    try:
        with _locked(work):
            yield work / "new"
            for file in (work / "new").iterdir():
                with file.open("rb+") as written:
                    os.fsync(written.fileno())  # Some systems report a full disk only now.
            with _uninterrupted():
                _commit(work, target)
    finally:
        shutil.rmtree(work, ignore_errors=True)


def _home(folder: Path, target: Path) -> Path:
    """Where to work: on the target's disk, and outside it if that is possible."""
    nearest = next(path for path in (target, *target.parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{folder} cannot be the output folder, as {nearest.name} is a file.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{folder} cannot be written to: choose another output folder.")
    if nearest != target or target == Path.cwd():
        return nearest
    same_disk = not os.path.ismount(target) and target.parent.stat().st_dev == target.stat().st_dev
    return target.parent if same_disk and os.access(target.parent, os.W_OK) else target


def _commit(work: Path, target: Path) -> None:
    new, old = work / "new", work / "old"
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        new.rename(target)
        return
    names = sorted(file.name for file in new.iterdir())
    old.mkdir()
    # A second link keeps each earlier file for a rollback, and makes replacing it instant.
    for name in names:
        if (target / name).is_dir():
            raise InputError(f"{target / name} is a folder: move it, or choose another output.")
        if (target / name).exists():
            try:
                os.link(target / name, old / name)
            except OSError:
                shutil.copy2(target / name, old / name)
    moved = []
    try:
        for name in names:
            (new / name).replace(target / name)
            moved.append(name)
    except OSError:
        for name in moved:
            if (old / name).exists():
                (old / name).replace(target / name)
            else:
                (target / name).unlink()
        raise


if sys.platform == "win32":
    _ABANDONED_SECONDS = 24 * 3600

    def _locked(work: Path) -> contextlib.AbstractContextManager[None]:
        return contextlib.nullcontext()

    def _uninterrupted() -> contextlib.AbstractContextManager[None]:
        return contextlib.nullcontext()

else:
    import fcntl

    _ABANDONED_SECONDS = _YOUNG_SECONDS

    @contextlib.contextmanager
    def _locked(work: Path) -> Iterator[None]:
        """The system frees the lock when its process dies. Raises if another holds it."""
        handle = os.open(work, os.O_RDONLY)
        try:
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if isinstance(error, BlockingIOError):  # Others mean a disk that has no locks.
                    raise
            yield
        finally:
            os.close(handle)

    @contextlib.contextmanager
    def _uninterrupted() -> Iterator[None]:
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _remove_abandoned(home: Path) -> None:
    """Clears what killed runs left behind."""
    for work in home.glob(f"{_PREFIX}*"):
        with contextlib.suppress(OSError):
            if time.time() - work.stat().st_mtime > _ABANDONED_SECONDS:
                with _locked(work):
                    shutil.rmtree(work)
