"""Files appear whole or not at all: they are written to a hidden folder, and then moved.

In the hidden folder, `new` has what the run writes and `old` the files that it replaces. The run
holds a lock there for as long as it lives.
"""

import ctypes
import errno
import os
import shutil
import socket
import stat
import sys
import tempfile
import time
import uuid
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from pws import _core
from pws.io.parsing.reading import Origin

_PREFIX = ".pws-partial-"
_ABANDONED_SECONDS = 24 * 3600
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


@contextmanager
def staged(folder: Path, stale: Collection[str] = (), *, whole: bool = False) -> Iterator[Path]:
    """An empty folder whose files move into `folder` if the block ends without an error.

    Args:
        folder: Files that it holds stay, unless they are replaced or stale.
        stale: The files to remove in the same step. The block may still add to them.
        whole: Swaps the folder for a new one where the disk can, which even SIGKILL cannot split.
    """
    target = folder.resolve()
    home = next(path for path in (target, *target.parents) if path.exists())
    if not (home.is_dir() and os.access(home, os.W_OK)):
        reason = "cannot be written to" if home.is_dir() else "is a file"
        problem = f"it cannot be the output folder, as {home.name} {reason}. Choose another."
        raise Origin(str(folder)).error("unwritable_output", problem)
    for left in {*home.glob(f"{_PREFIX}*"), *target.parent.glob(f"{_PREFIX}*")}:
        _clear_if_ended(left)
    work = home / f"{_PREFIX}{uuid.uuid4().hex[:12]}"
    work.mkdir(stat.S_IMODE(home.stat().st_mode) | stat.S_IRWXU)
    if home == target != Path.cwd():
        # Made inside, it has the folder's group and ACL. Kept outside, a kill leaves no trace in
        # the folder; and if it can be renamed out, its files can be renamed back in.
        with suppress(OSError):
            work = work.rename(target.parent / work.name)
    with ExitStack() as cleanup:
        cleanup.callback(shutil.rmtree, work, ignore_errors=True)
        with suppress(OSError, NotImplementedError):  # The disk may have no locks.
            cleanup.enter_context(FileLock(work / "lock", timeout=1))
            (work / "host").write_text(socket.gethostname())
        make_folder(new := work / "new", target)
        yield new
        names = list_files(new)
        for name in names:
            _prepare(new, target, name)
        # A second link to each earlier file lets a failure put it back, or carries it over.
        for name in (name for name in (*stale, *names) if (target / name).exists()):
            _link(target / name, work / "old" / name)
        if swaps := whole and work.parent != target:
            _carry_over(target, new, {*names, *stale})

        def commit() -> None:
            with cleanup:  # A signal that was put off may end the process right after this.
                if not (_move_if_first(new, target) or (swaps and _exchange(new, target))):
                    _replace_files(work, target, names, stale)

        _core.uninterrupted(commit)


def _clear_if_ended(work: Path) -> None:
    with suppress(OSError):
        ended = time.time() - work.stat().st_mtime > _ABANDONED_SECONDS
        try:
            # A shared disk may keep each machine's locks apart.
            is_local = (work / "host").read_text() == socket.gethostname()
            with FileLock(work / "lock", timeout=0):
                ended |= is_local
        except (OSError, NotImplementedError) as error:
            ended &= not isinstance(error, Timeout)
        if ended:
            shutil.rmtree(work)


def make_folder(path: Path, replaces: Path) -> None:
    """A staged folder, which hands down the group and the ACL of the one that it stands for."""
    if not path.exists():
        make_folder(path.parent, replaces.parent)
        path.mkdir(exist_ok=True)
        if replaces.is_dir():
            _keep_access(replaces, path)


def list_files(folder: Path) -> list[str]:
    """The files at any depth, each by its path from `folder` with forward slashes."""
    paths = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def _prepare(new: Path, target: Path, name: str) -> None:
    """Checks that the file has a place to go, and that it is on the disk."""
    blocking = [target / parent for parent in Path(name).parents if (target / parent).is_file()]
    if blocking or (target / name).is_dir():
        path, kind = (blocking[0], "file") if blocking else (target / name, "folder")
        problem = f"{path.name} is a {kind}. Move it, or choose another output."
        raise Origin(str(path.parent)).error("unwritable_output", problem)
    with (new / name).open("rb+") as written:
        os.fsync(written.fileno())  # Some systems report a full disk only now.
    _keep_access(target / name, new / name)


def _keep_access(earlier: Path, new: Path) -> None:
    """Gives `new` the owner, group, ACL and mode of `earlier`, as far as the system lets us."""
    if sys.platform != "win32" and earlier.exists():
        for owner in (-1, earlier.stat().st_uid):  # Only root may give a file away.
            with suppress(OSError):
                os.chown(new, owner, earlier.stat().st_gid)
        with suppress(OSError):
            shutil.copystat(earlier, new)
            os.utime(new)


def _link(source: Path, link: Path) -> None:
    """A second name for a file, or else a copy."""
    link.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(source, link, follow_symlinks=False)
    except (OSError, NotImplementedError):
        shutil.copy2(source, link, follow_symlinks=False)


def _carry_over(target: Path, new: Path, but: set[str]) -> None:
    """Links into the new folder whatever else the old one holds."""
    for name in (path.relative_to(target) for path in target.rglob("*")):
        if (target / name).is_dir() and not (target / name).is_symlink():
            make_folder(new / name, target / name)
        elif name.as_posix() not in but and not (new / name).exists():
            _link(target / name, new / name)


def _move_if_first(new: Path, target: Path) -> bool:
    """One rename makes a folder that did not exist, unless another run has just made it."""
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        with suppress(OSError):
            return bool(new.rename(target))
    return False


def _exchange(one: Path, other: Path) -> bool:
    """Swaps two folders in one step, if the system and the disk can."""
    swap = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    return bool(swap and not swap(_AT_FDCWD, bytes(one), _AT_FDCWD, bytes(other), _RENAME_EXCHANGE))


def _replace_files(work: Path, target: Path, names: list[str], stale: Collection[str]) -> None:
    with ExitStack() as undo:
        # Stale files go first, as on some disks `Acme.xlsx` is the same file as `acme.xlsx`.
        for folder, name in [*(("none", name) for name in stale), *(("new", n) for n in names)]:
            _put(work / folder / name, target / name)
            undo.callback(_put, work / "old" / name, target / name)
        undo.pop_all()


def _put(source: Path, target: Path) -> None:
    """Replaces the target, or removes it if there is no source."""
    if not source.exists():
        return target.unlink(missing_ok=True)
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        source.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        # A subfolder is on another mount, or links to one.
        with tempfile.TemporaryDirectory(prefix=_PREFIX, dir=target.parent) as beside:
            _keep_access(source, copy := Path(shutil.copy(source, beside)))
            copy.replace(target)
    return None
