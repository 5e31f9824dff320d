"""Runs the examples in the docstrings, the README and the docs."""

import doctest
import importlib
import pkgutil
import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pytest

import pws
from cli_support import run_pws

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_doctest(test):
    assert doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed == 0


def test_docstring_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for found in pkgutil.walk_packages(pws.__path__, "pws."):
        if found.name.rpartition(".")[2] not in ("__main__", "_core", "spark", "on_spark"):
            module = importlib.import_module(found.name)
            for test in doctest.DocTestFinder().find(module, extraglobs={"np": np, "pws": pws}):
                run_doctest(test)


@pytest.mark.filterwarnings("default::pws.InputWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for language, code in re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text("utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
            run_doctest(test)
            names |= test.globs
        elif language == "sh":
            for line in re.findall(r"(?m)(?:^|&& )pws (.*)", code.replace("\\\n", " ")):
                command, *arguments = shlex.split(line, comments=True)
                if command == "serve":  # It would not end. tests/web starts it.
                    pws.Shop(arguments[0])
                    continue
                if command == "demo" and "pws serve" not in page.read_text("utf-8"):
                    arguments += ["--weeks", "0"]  # The sample shop's record is slow to make.
                done = run_pws(command, *arguments)
                assert done.status == 0, done.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_column_tables_match_their_records(page):
    text = page.read_text("utf-8")
    refreshed = runpy.run_path(str(ROOT / "docs/column_tables.py"))["refreshed"]
    assert refreshed(text) == text, "run python docs/column_tables.py"


@pytest.mark.parametrize("name", pws.__all__)
def test_each_public_name_is_documented(name):
    assert getattr(pws, name).__doc__
    assert re.search(rf"`(pws\.)?{name}\b", (ROOT / "docs/api.md").read_text("utf-8"))
