"""Every fitted number stands in one file, and has a script that fits it."""

import re
from pathlib import Path

import pytest

from pws._core import tuning

ROOT = Path(__file__).parents[2]


def test_the_core_holds_the_values_that_the_header_states():
    header = (ROOT / "cpp" / "pws" / "model" / "tuning.hpp").read_text()
    stated = {name: float(value) for name, value in re.findall(r'fitted\("(\w+)", (.+?)\)', header)}
    assert stated == tuning.values()


def test_each_number_is_named_in_a_fitting_script():
    scripts = " ".join(path.read_text() for path in (ROOT / "bench").glob("*/fit.py"))
    assert [name for name in tuning.values() if not re.search(rf"\b{name}\b", scripts)] == []


def test_an_unknown_name_is_refused():
    with pytest.raises(KeyError):
        tuning.set_value("later_wieght", 1)
