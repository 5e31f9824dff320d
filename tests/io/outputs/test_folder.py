"""Output appears whole or not at all."""

import os
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

import pws
from pws.io.outputs.folder import write_folder
from tables_support import CASES

ROWS = pl.DataFrame({"item": ["a", "b"], "units": [1, 2]})
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits and signals")


@pytest.fixture
def earlier(tmp_path):
    folder = tmp_path / "out"
    folder.mkdir()
    for name in ("levels.csv", "targets.csv", "notes.txt"):
        (folder / name).write_text("earlier")
    return folder


def contents(folder):
    return {file.name: file.read_text() for file in folder.iterdir()}


@pytest.mark.parametrize(
    ("format", "read"),
    [("csv", pl.read_csv), ("parquet", pl.read_parquet), ("xlsx", pl.read_excel)],
)
def test_runs_of_rows_make_one_table(format, read, tmp_path):
    with write_folder(tmp_path / "new/deep", format) as output:
        output.write("levels", ROWS)
        output.write("levels", ROWS)
    assert read(output.files[0]).rows() == ROWS.rows() * 2
    assert [file.name for file in tmp_path.rglob("*")] == ["new", "deep", f"levels.{format}"]


def test_only_files_of_the_same_names_are_replaced(earlier):
    with write_folder(earlier) as output:
        output.write("levels", ROWS)
    assert contents(earlier) == {
        "levels.csv": ROWS.write_csv(),
        "targets.csv": "earlier",
        "notes.txt": "earlier",
    }


def test_a_file_that_cannot_be_replaced_undoes_the_others(earlier, monkeypatch):
    before, replace = contents(earlier), Path.replace

    def locked(source, target):
        if target.name == "targets.csv":
            raise PermissionError("open in a spreadsheet")
        return replace(source, target)

    def write():
        with write_folder(earlier) as output:
            for name in ("added", "levels", "targets"):
                output.write(name, ROWS)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(PermissionError):
        write()
    assert contents(earlier) == before


def test_too_many_rows_for_a_sheet(tmp_path):
    with (
        pytest.raises(pws.InputError, match="format='csv'"),
        write_folder(tmp_path / "o", "xlsx") as output,
    ):
        output.write("levels", pl.select(units=pl.int_range(2**20)))
    assert not list(tmp_path.iterdir())


@posix_only
@pytest.mark.parametrize("format", ["csv", "parquet", "xlsx"])
def test_a_disk_that_takes_no_more(format, earlier):
    before = contents(earlier)
    script = (
        "import resource, sys; from pws.cli import main; sys.dont_write_bytecode = True;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)); sys.exit(main())"
    )
    arguments = ["plan", CASES / "edges", "--format", format, "--out", earlier]
    run = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True)
    assert run.returncode == 1
    (line,) = run.stderr.splitlines()
    assert "too large" in line
    assert contents(earlier) == before
    assert list(earlier.parent.iterdir()) == [earlier]


@posix_only
def test_a_kill_leaves_earlier_files_and_the_next_run_clears_up(earlier):
    before = contents(earlier)
    script = (
        "import os, sys; from pws.io.outputs.folder import write_folder\n"
        "with write_folder(sys.argv[1]) as output:\n"
        "    output.path('levels.csv').write_text('half'); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", script, earlier]).returncode == -9
    assert contents(earlier) == before
    (left,) = earlier.parent.glob(".pws-*")
    os.utime(left, (0, 0))
    with write_folder(earlier) as output:
        os.utime(output.path("kept.txt").parents[1], (0, 0))
        with write_folder(earlier):
            assert not left.exists()
        output.path("kept.txt").write_text("a live run's folder is not cleared")
    assert (earlier / "kept.txt").exists()


@pytest.mark.parametrize("format", ["csv", "parquet", "xlsx"])
def test_a_protected_table_may_be_written_again_unchanged(format, tmp_path):
    def write(rows):
        with write_folder(tmp_path, format) as output:
            output.write("items", rows, replace=False)

    write(ROWS)
    write(ROWS)
    with pytest.raises(pws.InputError, match="may be your own work"):
        write(ROWS.head(1))
