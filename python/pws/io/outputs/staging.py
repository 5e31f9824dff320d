"""Files appear whole or not at all: they are written to a hidden folder, and then moved."""

import contextlib
import ctypes
import errno
import os
import shutil
import stat
import sys
import uuid
from collections.abc import Collection, Iterator
from pathlib import Path

from pws import _core
from pws.io.outputs.workspace import Workspace, recover, workspace
from pws.model import InputError

__all__ = ["files_in", "make_subfolder", "recover", "staged"]

_ACLS = ("system.posix_acl_access", "system.posix_acl_default")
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
    with workspace(home) as work:
        if home == target != Path.cwd():
            # Made inside, it has the folder's group and ACL. Kept outside, a kill leaves no trace
            # in the folder; and if it can be renamed out, its files can be renamed back in.
            work.move_to(target.parent)
        elif whole:
            _keep_access(target, work.new)
        yield work.new
        names = files_in(work.new)
        for name in names:
            _check_place(target, name)
            with (work.new / name).open("rb+") as written:
                os.fsync(written.fileno())  # Some systems report a full disk only now.
            _keep_access(target / name, work.new / name)
        if whole:
            _carry_over(target, work.new, {*names, *stale})
        else:
            _keep_for_rollback(target, work.old, [*stale, *names])

        def commit() -> None:
            try:
                if _move_if_first(work.new, target):
                    return
                if whole:
                    _replace_folder(work, target)
                else:
                    _replace_files(work, target, names, stale)
            finally:
                work.remove()  # A signal that was put off may end the process at once.

        _core.uninterrupted(commit)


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
    if not nearest.is_dir():
        raise InputError(f"{folder} cannot be the output folder, as {nearest.name} is a file.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{folder} cannot be written to: choose another output folder.")
    return nearest


def _check_place(target: Path, name: str) -> None:
    if (target / name).is_dir():
        raise InputError(f"{target / name} is a folder: move it, or choose another output.")
    for parent in Path(name).parents:
        if (target / parent).is_file():
            raise InputError(f"{target / parent} is a file: move it, or choose another output.")


def _keep_access(earlier: Path, new: Path) -> None:
    """Gives `new` the owner, group, ACL and mode of `earlier`, as far as the system lets us."""
    if sys.platform == "win32" or not earlier.exists():
        return
    status = earlier.stat()
    for owner in (-1, status.st_uid):  # Only root may give a file away.
        with contextlib.suppress(OSError):
            os.chown(new, owner, status.st_gid)
    if sys.platform == "linux":
        for acl in _ACLS:
            with contextlib.suppress(OSError):
                os.removexattr(new, acl)
            with contextlib.suppress(OSError):
                os.setxattr(new, acl, os.getxattr(earlier, acl))
    # A needless chmod by one who is not in the group would clear a folder's setgid bit.
    if new.stat().st_mode != status.st_mode:
        with contextlib.suppress(OSError):
            new.chmod(stat.S_IMODE(status.st_mode))


def _link(source: Path, link: Path) -> None:
    """A second name for a file, or else a copy."""
    if not source.is_symlink():
        with contextlib.suppress(OSError):
            return os.link(source, link)
    shutil.copy2(source, link, follow_symlinks=False)
    if not source.is_symlink():
        _keep_access(source, link)
    return None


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


def _keep_for_rollback(target: Path, old: Path, names: list[str]) -> None:
    """The second link also makes replacing a large file instant."""
    for name in names:
        if (target / name).exists():
            (old / name).parent.mkdir(parents=True, exist_ok=True)
            _link(target / name, old / name)


def _replace_files(work: Workspace, target: Path, names: list[str], stale: Collection[str]) -> None:
    changed = []
    try:
        # Stale files go first, as on some disks `Acme.xlsx` is the same file as `acme.xlsx`.
        for name in stale:
            (target / name).unlink(missing_ok=True)
            changed.append(name)
        for name in names:
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            _move(work.new / name, target / name)
            changed.append(name)
    except BaseException:
        for name in reversed(changed):
            if (work.old / name).exists():
                _move(work.old / name, target / name)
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
        beside = target.with_name(f".pws-{uuid.uuid4().hex[:12]}")
        try:
            shutil.copyfile(source, beside)
            _keep_access(source, beside)
            beside.replace(target)
        finally:
            beside.unlink(missing_ok=True)


def _carry_over(target: Path, new: Path, but: set[str]) -> None:
    """Links into the new folder whatever else the old one holds."""
    for parent, folders, files in os.walk(target):
        inside = Path(parent).relative_to(target)
        for name in (inside / entry for entry in (*folders, *files)):
            if (target / name).is_dir() and not (target / name).is_symlink():
                make_subfolder(new / name, target / name)
            elif name.as_posix() not in but and not (new / name).exists():
                _link(target / name, new / name)


def _replace_folder(work: Workspace, target: Path) -> None:
    if not _exchange(work.new, target):
        # If the process is killed between these, `recover` puts the earlier folder back.
        work.aside.mkdir()
        target.rename(work.aside / target.name)
        work.new.rename(target)


def _exchange(one: Path, other: Path) -> bool:
    """Swaps two folders in one step, if the system and the disk can."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    if rename is None:
        return False
    return bool(rename(_AT_FDCWD, bytes(one), _AT_FDCWD, bytes(other), _RENAME_EXCHANGE) == 0)
