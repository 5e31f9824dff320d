"""Output under signals, on odd disks, in shared folders, in subfolders, and as one unit."""

import errno
import os
import shutil
import signal
import stat
import struct
import subprocess
import sys
from pathlib import Path

import pytest

import pws
from pws.io.outputs import staging
from pws.io.outputs.folder import write_folder

fcntl = pytest.importorskip("fcntl", reason="needs POSIX signals, locks and modes")

NAMES = ("levels.csv", "orders/acme.xlsx", "targets.csv")

# Sends its process a signal just before its n-th change to the disk, once the files are written.
SIGNALLED = """
import os, signal, sys, threading, time
from pws.io.outputs.folder import write_folder

folder, how, step, mode = sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), sys.argv[4]
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
threading.Thread(target=time.sleep, args=(60,), daemon=True).start()
events = ["os.rename"] + ["os.remove", "ctypes.dlsym"] * (how == signal.SIGKILL)

def count(event, arguments):
    global step
    if event in events and (step := step - 1) == 0:
        os.kill(os.getpid(), how)
        time.sleep(0.05)

def write():
    with write_folder(folder, whole=mode == "whole") as output:
        for name in sys.argv[5:]:
            output.path(name).write_text("new")
        sys.addaudithook(count)

if mode == "thread":
    worker = threading.Thread(target=write)
    worker.start()
    worker.join()
else:
    write()
"""


def write(folder, text, names=NAMES, **options):
    with write_folder(folder, **options) as output:
        output.own("orders")
        for name in names:
            output.path(name).write_text(text)


def contents(folder):
    files = (file for file in folder.rglob("[!.]*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_text() for file in files}


def signalled(folder, how, step, mode):
    arguments = [folder, str(int(how)), str(step), mode, *NAMES]
    return subprocess.run([sys.executable, "-c", SIGNALLED, *arguments], capture_output=True)


@pytest.fixture
def out(tmp_path):
    write(tmp_path / "out", "old")
    return tmp_path / "out"


@pytest.mark.parametrize("mode", ["main", "thread"])
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_between_the_renames_waits_for_the_last(how, mode, out):
    assert signalled(out, how, 3, mode).returncode == -how
    assert contents(out) == dict.fromkeys(NAMES, "new")
    assert list(out.parent.iterdir()) == [out]


@pytest.mark.parametrize("step", [1, 2, 4])
@pytest.mark.skipif(sys.platform != "linux", reason="needs RENAME_EXCHANGE")
def test_a_kill_leaves_a_folder_that_is_replaced_whole(step, tmp_path):
    run = tmp_path / "runs" / "2027-01-04"
    write(run, "old", [*NAMES, "limit.csv"], whole=True)
    (run / "notes.txt").write_text("mine")
    old, new = contents(run), dict.fromkeys(NAMES, "new") | {"notes.txt": "mine"}
    assert signalled(run, signal.SIGKILL, step, "whole").returncode == -9
    assert contents(run) in (old, new)


def test_a_disk_that_cannot_swap_folders_gets_the_same_files(tmp_path, monkeypatch):
    monkeypatch.setattr(staging, "_exchange", lambda *folders: False)
    write(tmp_path / "run", "old", whole=True)
    (tmp_path / "run/notes.txt").write_text("mine")
    write(tmp_path / "run", "next", NAMES[:1], whole=True)
    assert contents(tmp_path / "run") == {"levels.csv": "next", "notes.txt": "mine"}


@pytest.mark.parametrize("mounted", ["out", "out/orders"])
def test_a_bind_mount(mounted, out):
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"]).returncode:
        pytest.skip("needs a mount namespace of its own")
    script = 'mount --bind "$1" "$1" || exit 77; shift; exec "$@"'
    python = [sys.executable, "-c", SIGNALLED, out, "0", "0", "main", *NAMES]
    run = subprocess.run(
        ["unshare", "-rm", "sh", "-c", script, "sh", out.parent / mounted, *python]
    )
    if run.returncode == 77:
        pytest.skip("may not mount")
    assert run.returncode == 0
    assert contents(out) == dict.fromkeys(NAMES, "new")
    assert [file.name for file in out.parent.rglob(".*")] == [".pws-written.json"]


def another_group():
    groups = {4321} if os.geteuid() == 0 else set(os.getgroups()) - {os.getegid()}
    return min(groups) if groups else pytest.skip("needs a second group")


def access(path):
    return path.stat().st_gid, stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize("whole", [False, True])
def test_groups_and_modes_are_kept(whole, out):
    group = another_group()
    modes = {out: 0o2770, out / "orders": 0o2750, out / "levels.csv": 0o640}
    for path, mode in modes.items():
        os.chown(path, -1, group)
        path.chmod(mode)
    write(out, "new", [*NAMES, "added.csv", "orders/added.xlsx", "more/added.csv"], whole=whole)
    assert {path: access(path) for path in modes} == {p: (group, m) for p, m in modes.items()}
    assert {file.stat().st_gid for file in out.rglob("added.*")} == {group}
    assert access(out / "targets.csv")[0] == os.getegid()


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's ACLs")
@pytest.mark.parametrize("whole", [False, True])
def test_acls_are_handed_down_and_kept(whole, out):
    def acl(user):
        # Tag, rights and id: the owner, one named user, the group, the mask and the others.
        entries = [(1, 7, -1), (2, 6, user), (4, 5, -1), (16, 7, -1), (32, 0, -1)]
        return struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)

    def rights(name):
        return os.getxattr(out / name, "system.posix_acl_access")

    try:
        os.setxattr(out, "system.posix_acl_default", acl(1234))
        os.setxattr(out / "levels.csv", "system.posix_acl_access", acl(5678))
    except OSError:
        pytest.skip("the disk has no ACLs")
    (out / "by-hand.csv").touch()
    write(out, "new", [*NAMES, "added.csv"], whole=whole)
    assert rights("added.csv") == rights("by-hand.csv")
    assert rights("levels.csv") == acl(5678)
    assert os.getxattr(out, "system.posix_acl_default") == acl(1234)


@pytest.mark.parametrize("without", ["the first", "the second", "both"])
def test_without_locks_a_live_run_keeps_its_files(without, out, monkeypatch):
    def no_locks(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    flock = fcntl.flock
    monkeypatch.setattr(fcntl, "flock", flock if without == "the second" else no_locks)
    with write_folder(out) as output:
        output.path("levels.csv").write_text("slow")
        monkeypatch.setattr(fcntl, "flock", flock if without == "the first" else no_locks)
        write(out, "quick")
        monkeypatch.undo()
    assert contents(out) == dict.fromkeys(NAMES, "quick") | {"levels.csv": "slow"}


@pytest.mark.parametrize("hidden", ["no locks", "another machine"])
def test_a_run_that_cannot_be_seen_to_have_ended_is_cleared_after_a_day(hidden, out, monkeypatch):
    def no_locks(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    signalled(out, signal.SIGKILL, 1, "main")
    (left,) = out.parent.glob(".pws-*")
    if hidden == "no locks":
        monkeypatch.setattr(fcntl, "flock", no_locks)
    else:
        monkeypatch.setattr("socket.gethostname", lambda: "elsewhere")
    write(out, "next")
    assert left.exists()
    os.utime(left, (0, 0))
    write(out, "next")
    assert list(out.parent.iterdir()) == [out]


@pytest.mark.parametrize("whole", [False, True])
def test_a_rerun_removes_its_stale_files_and_no_others(whole, tmp_path):
    write(tmp_path / "out", "old", [f"orders/{name}" for name in "abc"], whole=whole)
    (tmp_path / "out/orders/mine").write_text("old")
    (tmp_path / "out/orders/c").write_text("edited")
    left = {"orders/c": "edited", "orders/mine": "old"}
    for names in (["orders/a"], []):
        with pytest.warns(pws.InputWarning, match="orders/c is from an earlier run"):
            write(tmp_path / "out", "new", names, whole=whole)
        assert contents(tmp_path / "out") == dict.fromkeys(names, "new") | left


@pytest.mark.parametrize("whole", [False, True])
def test_a_rerun_never_loses_an_edit(whole, tmp_path):
    out, name = tmp_path / "out", "orders/acme.xlsx"
    write(out, "first", [name], whole=whole)
    (out / name).write_text("my edit")
    write(out, "first", [name], whole=whole)
    assert contents(out) == {name: "my edit"}
    for advice in ("second", "third"):
        (out / name).write_text(f"edited before the {advice}")
        with pytest.warns(pws.InputWarning, match=r"acme \(edited.*no longer holds"):
            write(out, advice, [name], whole=whole)
    assert contents(out) == {
        name: "third",
        "orders/acme (edited).xlsx": "edited before the second",
        "orders/acme (edited 2).xlsx": "edited before the third",
    }


def test_a_failure_brings_stale_files_back(out, monkeypatch):
    replace = Path.replace

    def locked(source, target):
        if target.name == "targets.csv":
            raise PermissionError("open in a spreadsheet")
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", locked)
        with pytest.raises(PermissionError):
            write(out, "new", ["orders/other.xlsx", "targets.csv"])
    assert contents(out) == dict.fromkeys(NAMES, "old")
    write(out, "new", [])
    assert "orders/acme.xlsx" not in contents(out)


def test_a_damaged_list_of_files_deletes_nothing(out):
    (out / ".pws-written.json").write_text("[1")
    write(out, "new", [])
    assert contents(out) == dict.fromkeys(NAMES, "old")


def test_a_file_where_a_subfolder_belongs(tmp_path):
    (tmp_path / "orders").write_text("mine")
    with pytest.raises(pws.InputError, match="orders is a file"):
        write(tmp_path, "new")
    assert contents(tmp_path) == {"orders": "mine"}
