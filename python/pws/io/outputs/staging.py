"""Files appear whole or not at all: they are written to a hidden folder, and then moved.

In the hidden folder, `new` has what the run writes, `old` the files that it replaces, and `aside`
a folder that it replaces whole. The run holds a lock there for as long as it lives.
"""

import contextlib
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
from pathlib import Path

from filelock import FileLock, Timeout

from pws import _core
from pws.io.parsing.reading import Origin

_PREFIX = ".pws-partial-"
_ABANDONED_SECONDS = 24 * 3600
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


@contextlib.contextmanager
def staged(folder: Path, stale: Collection[str] = (), *, whole: bool = False) -> Iterator[Path]:
    """An empty folder whose files move into `folder` if the block ends without an error.

    Args:
        folder: Files that it holds stay, unless they are replaced or stale.
        stale: The files to remove in the same step. The block may still add to them.
        whole: Swaps the folder for a new one, which even SIGKILL cannot stop halfway.
    """
    target = folder.resolve()
    recover(target.parent)
    home = _home(folder, target.parent if whole and target.is_dir() else target)
    recover(home)
    work = home / f"{_PREFIX}{uuid.uuid4().hex[:12]}"
    work.mkdir(stat.S_IMODE(home.stat().st_mode) | stat.S_IRWXU)
    if home == target != Path.cwd():
        # Made inside, it has the folder's group and ACL. Kept outside, a kill leaves no trace in
        # the folder; and if it can be renamed out, its files can be renamed back in.
        with contextlib.suppress(OSError):
            work = work.rename(target.parent / work.name)
    with contextlib.ExitStack() as cleanup:
        cleanup.callback(_remove, work)
        with contextlib.suppress(OSError, NotImplementedError):  # The disk may have no locks.
            cleanup.enter_context(FileLock(work / "lock", timeout=1))
            (work / "host").write_text(socket.gethostname())
        (new := work / "new").mkdir()
        if whole:
            _keep_access(target, new)
        yield new
        names = files_in(new)
        for name in names:
            _check_place(target, name)
            with (new / name).open("rb+") as written:
                os.fsync(written.fileno())  # Some systems report a full disk only now.
            _keep_access(target / name, new / name)
        # A second link to each earlier file carries it over, or lets a failure put it back.
        if whole:
            _carry_over(target, new, {*names, *stale})
        else:
            for name in (name for name in (*stale, *names) if (target / name).exists()):
                _link(target / name, work / "old" / name)

        def commit() -> None:
            with cleanup:  # A signal that was put off may end the process right after this.
                if _move_if_first(new, target):
                    return
                if not whole:
                    _replace_files(work, target, names, stale)
                elif not _exchange(new, target):
                    (work / "aside").mkdir()
                    target.rename(work / "aside" / target.name)
                    new.rename(target)

        _core.uninterrupted(commit)


def recover(home: Path) -> None:
    """Clears what killed runs left in `home`, and restores any folder that one had set aside."""
    for work in home.glob(f"{_PREFIX}*"):
        with contextlib.suppress(OSError):
            ended = time.time() - work.stat().st_mtime > _ABANDONED_SECONDS
            try:
                if (work / "host").exists():
                    with FileLock(work / "lock", timeout=0):
                        # A shared disk may keep each machine's locks apart.
                        ended |= (work / "host").read_text() == socket.gethostname()
            except Timeout:
                continue
            except (OSError, NotImplementedError):
                pass
            _put_back(work)
            if ended:
                _remove(work)


def _put_back(work: Path) -> None:
    """Restores a folder that was set aside, if its successor never took its place."""
    for folder in work.glob("aside/*") if (work / "new").exists() else ():
        if not (work.parent / folder.name).exists():
            folder.rename(work.parent / folder.name)


def _remove(work: Path) -> None:
    """Deletes a hidden folder, unless it holds the only copy of one that was set aside."""
    with contextlib.suppress(OSError):
        _put_back(work)
        shutil.rmtree(work / "aside", ignore_errors=True)  # Before `new`, which `_put_back` reads.
        shutil.rmtree(work, ignore_errors=True)


def make_subfolder(path: Path, replaces: Path) -> None:
    """A staged folder, which hands down the group and the ACL of the one that it stands for."""
    if not path.exists():
        make_subfolder(path.parent, replaces.parent)
        path.mkdir()
        if replaces.is_dir():
            _keep_access(replaces, path)


def files_in(folder: Path) -> list[str]:
    """The files at any depth, each by its path from `folder` with forward slashes."""
    return sorted(
        (Path(parent).relative_to(folder) / name).as_posix()
        for parent, _, names in os.walk(folder)
        for name in names
    )


def _home(folder: Path, target: Path) -> Path:
    """The nearest folder that exists."""
    nearest = next(path for path in (target, *target.parents) if path.exists())
    if nearest.is_dir() and os.access(nearest, os.W_OK):
        return nearest
    reason = "cannot be written to" if nearest.is_dir() else "is a file"
    problem = f"it cannot be the output folder, as {nearest.name} {reason}. Choose another."
    raise Origin(str(folder)).error("unwritable_output", problem)


def _check_place(target: Path, name: str) -> None:
    blocking = [target / parent for parent in Path(name).parents if (target / parent).is_file()]
    if blocking or (target / name).is_dir():
        path, kind = (blocking[0], "file") if blocking else (target / name, "folder")
        problem = f"{path.name} is a {kind}. Move it, or choose another output."
        raise Origin(str(path.parent)).error("unwritable_output", problem)


def _keep_access(earlier: Path, new: Path) -> None:
    """Gives `new` the owner, group, ACL and mode of `earlier`, as far as the system lets us."""
    if sys.platform == "win32" or not earlier.exists():
        return
    for owner in (-1, earlier.stat().st_uid):  # Only root may give a file away.
        with contextlib.suppress(OSError):
            os.chown(new, owner, earlier.stat().st_gid)
    with contextlib.suppress(OSError):
        shutil.copystat(earlier, new)
        os.utime(new)


def _link(source: Path, link: Path) -> None:
    """A second name for a file, or else a copy."""
    link.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(source, link, follow_symlinks=False)
    except (OSError, NotImplementedError):
        shutil.copy2(source, link, follow_symlinks=False)


def _move_if_first(new: Path, target: Path) -> bool:
    """One rename makes a folder that did not exist, unless another run has just made it."""
    if target.exists():
        return False
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        new.rename(target)
    except OSError:
        if target.exists():
            return False
        raise
    return True


def _replace_files(work: Path, target: Path, names: list[str], stale: Collection[str]) -> None:
    changed = []
    try:
        # Stale files go first, as on some disks `Acme.xlsx` is the same file as `acme.xlsx`.
        for name in stale:
            (target / name).unlink(missing_ok=True)
            changed.append(name)
        for name in names:
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            _move(work / "new" / name, target / name)
            changed.append(name)
    except BaseException:
        for name in reversed(changed):
            if (work / "old" / name).exists():
                _move(work / "old" / name, target / name)
            else:
                (target / name).unlink(missing_ok=True)
        raise


def _move(source: Path, target: Path) -> None:
    try:
        source.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        # A subfolder is on another mount, or links to one.
        with tempfile.TemporaryDirectory(prefix=_PREFIX, dir=target.parent) as beside:
            _keep_access(source, copy := Path(shutil.copy(source, beside)))
            copy.replace(target)


def _carry_over(target: Path, new: Path, but: set[str]) -> None:
    """Links into the new folder whatever else the old one holds."""
    for parent, folders, files in os.walk(target):
        for name in (Path(parent, entry).relative_to(target) for entry in (*folders, *files)):
            if (target / name).is_dir() and not (target / name).is_symlink():
                make_subfolder(new / name, target / name)
            elif name.as_posix() not in but and not (new / name).exists():
                _link(target / name, new / name)


def _exchange(one: Path, other: Path) -> bool:
    """Swaps two folders in one step, if the system and the disk can."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    if rename is None:
        return False
    return bool(rename(_AT_FDCWD, bytes(one), _AT_FDCWD, bytes(other), _RENAME_EXCHANGE) == 0)
