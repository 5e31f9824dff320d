"""Rules of the house that no linter knows."""

import re
from collections import Counter
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "python" / "pws"


def sources(but):
    files = (path for path in PACKAGE.rglob("*.py") if path.relative_to(PACKAGE).parts[0] != but)
    return [path.read_text("utf-8") for path in files]


def test_no_two_classes_share_a_name():
    texts = sources(but="reference")
    names = Counter(name for text in texts for name in re.findall(r"(?m)^class _?(\w+)", text))
    assert [name for name, count in names.items() if count > 1] == []


def test_only_the_commands_name_a_flag():
    flags = {flag for text in sources(but="cli") for flag in re.findall(r"[ \"]--[a-z]+", text)}
    assert flags == {" --preload"}  # This one is gunicorn's.
