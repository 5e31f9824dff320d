"""Programs, scripts and files made for a release keep working. See record.py and answers.py."""

import itertools
import subprocess
import sys

import pytest

from released import commands, program, signatures, stored
from released.answers import EXACT, NEAR, RELEASES, check, label, load, recorded

# What is decided from these has changed on purpose, as CHANGELOG.md says. They still open exactly.
CHANGED = {
    "stock-read.pickle": "an overdue purchase counts by its chance of coming",
    **dict.fromkeys(
        ("supplied-csv", "supplied-parquet", "plan-supplied.pickle"),
        "with express, targets are chosen together with the level",
    ),
}


@pytest.mark.parametrize(("release", "step"), recorded("program"), ids=label)
def test_a_program_gets_the_same_answers(release, step):
    hold, _ = program.STEPS[step]
    check(load(release, "program")[step], program.run(step, release / "tables"), hold)


@pytest.mark.parametrize("release", RELEASES, ids=label)
def test_names_and_parameters_remain(release):
    current, faults = signatures.current(), []
    for name, released in load(release, "signatures").items():
        if name not in current:
            faults.append(f"{name} is gone")
        elif released is not None:
            faults += [f"{name}: {f}" for f in signatures.differences(released, current[name])]
    assert not faults


@pytest.mark.parametrize(("release", "line"), recorded("commands"), ids=label)
def test_a_command_writes_the_same_tables(release, line):
    record = load(release, "commands")[line]["keys"]
    found, out = commands.run(line, release / "tables")
    check(record["status"], found["status"])
    check(record["files"], found["files"], commands.LINES[line])
    assert bool(out) == (found["status"] == 0 and "--quiet" not in line)


def test_a_full_disk_exits_with_one():
    pytest.importorskip("resource")
    script = (
        "import resource, runpy; resource.setrlimit(resource.RLIMIT_FSIZE, (64, 64)); "
        "runpy.run_module('pws', run_name='__main__')"
    )
    line = [sys.executable, "-B", "-c", script, "plan", RELEASES[0] / "tables/shop-csv"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert (done.returncode, done.stderr[:6]) == (1, "error:")


@pytest.mark.parametrize(("release", "command"), recorded("options"), ids=label)
def test_every_option_and_choice_is_run(release, command):
    lines = [line.split() for line in load(release, "commands")]
    used = {word for words in lines if words[0] == command for word in words}
    chosen = {pair for words in lines for pair in itertools.pairwise(words)}
    for flag, choices in load(release, "options")[command].items():
        assert flag in used
        assert {(flag, choice) for choice in choices} <= chosen


@pytest.mark.parametrize(("release", "name"), recorded("fields"), ids=label)
def test_what_was_stored_opens_whole_and_works(release, name):
    if name.endswith(".pickle") and b"numpy.rec" in (release / "pickles" / name).read_bytes():
        pytest.importorskip("numpy", "2")  # NumPy 1 cannot open what NumPy 2 wrote there.
    value = stored.open_stored(release, name)
    check(load(release, "fields")[name], stored.fields(value), stored=True)
    answers = stored.use(value, release / "tables")
    for hold, record in load(release, "uses")[name].items():
        check(record, answers[hold], NEAR if hold == EXACT and name in CHANGED else hold)
