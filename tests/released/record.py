"""Records what a release promises: python tests/released/record.py format_2

Run it once, with the released build installed. The tests then hold every later build to each
folder named format_*. A recording is never changed, so this refuses a folder that exists.
"""

import contextlib
import json
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path[0] = str(HERE.parent)

from released import commands, program, signatures, stored  # noqa: E402
from released.answers import describe  # noqa: E402

# A result points back to its input, which has recordings of its own.
_INPUTS = ("scenario", "plan")


def record(release):
    release.mkdir()
    tables = release / "tables"
    # Results keep their files' names, which must not be this machine's.
    with contextlib.chdir(release):
        names = stored.write_tables(Path("tables"))
        names += stored.write_pickles(Path("pickles"), Path("tables"))
    opened = {name: stored.open_stored(release, name) for name in names}

    def answers(function, *arguments):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            return function(*arguments, tables)

    recordings = {
        "signatures": signatures.current(),
        "options": commands.options(),
        "program": {n: describe(answers(program.run, n), _INPUTS) for n in program.STEPS},
        "commands": {line: describe(answers(commands.run, line)[0]) for line in commands.LINES},
        "fields": {name: describe(stored.fields(value)) for name, value in opened.items()},
        "uses": {n: describe(answers(stored.use, v), _INPUTS)["keys"] for n, v in opened.items()},
    }
    for name, recording in recordings.items():
        lines = [f"{_compact(key)}:{_compact(value)}" for key, value in recording.items()]
        (release / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def _compact(value):
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


if __name__ == "__main__":
    if len(sys.argv) != 2 or (HERE / sys.argv[1]).exists():
        sys.exit(__doc__)
    record(HERE / sys.argv[1])
