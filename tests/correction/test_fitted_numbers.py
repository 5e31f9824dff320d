"""Every fitted number stands in one file, and has a script that fits it."""

import re
from pathlib import Path

import pws
from pws._core import PARAMETERS

ROOT = Path(__file__).parents[2]


def test_the_core_holds_the_values_that_the_header_states():
    header = (ROOT / "cpp" / "pws" / "model" / "parameters.hpp").read_text()
    stated = {name: float(value) for name, value in re.findall(r"\b([a-z_]+) = ([\d.]+)", header)}
    assert stated == PARAMETERS


def test_each_number_is_named_in_a_fitting_script():
    scripts = " ".join(path.read_text() for path in (ROOT / "bench").glob("*/fit.py"))
    assert [name for name in PARAMETERS if not re.search(rf"\b{name}\b", scripts)] == []


def test_other_values_hold_for_one_scenario_alone():
    usual, other = (pws.example_catalogue(items=10, days=120) for _ in range(2))
    before = pws.plan(usual).order_up_to.sum()
    vars(other)["_parameters"] = {"stranded": 2.0}
    assert pws.plan(other).order_up_to.sum() > before == pws.plan(usual).order_up_to.sum()
