"""Pickles outlive a move of modules and a new field."""

import pickle
import pickletools

import pytest

import pws
from pws.model import stored


def test_a_pickled_plan_names_no_module_that_may_move():
    plan = pws.plan(pws.example_catalogue(3, 120), budget=1e9)
    words = {word for _, word, _ in pickletools.genops(pickle.dumps(plan))}
    assert {w for w in words if isinstance(w, str) and w.startswith("pws")} == {"pws.model.stored"}


def test_a_later_format_is_refused_with_the_cure(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(stored, "FORMAT", stored.FORMAT + 1)
        kept = pickle.dumps(pws.Network([1, 0]))
    with pytest.raises(pws.InputError, match="upgrade pws"):
        pickle.loads(kept)


class Mine(pws.Network):
    pass


def test_a_users_subclass_stays_theirs():
    assert type(pickle.loads(pickle.dumps(Mine([1, 0])))) is Mine
