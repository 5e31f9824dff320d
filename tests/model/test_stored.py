"""Pickles outlive a move of modules and a new field."""

import importlib
import pickle
import pickletools
import pkgutil

import pytest

import pws
from pws.model import stored


def descendants(kind):
    return {kind}.union(*map(descendants, kind.__subclasses__()))


def test_each_stored_class_has_its_home_listed():
    for found in pkgutil.walk_packages(pws.__path__, "pws."):
        if found.name.rpartition(".")[2] not in ("__main__", "spark"):
            importlib.import_module(found.name)
    kinds = {k for k in descendants(stored.Stored) if k.__module__.startswith("pws.")}
    concrete = {k for k in kinds if k.__name__[0] != "_" and k.__name__ not in ("Stored", "Result")}
    listed = {(module, name) for module, names in stored.HOMES.items() for name in names}
    assert {(kind.__module__, kind.__name__) for kind in concrete} == listed


def test_a_pickled_plan_names_no_module_that_may_move():
    plan = pws.plan(pws.example_catalogue(3, 120), budget=1e9)
    words = {word for _, word, _ in pickletools.genops(pickle.dumps(plan))}
    assert {w for w in words if isinstance(w, str) and w.startswith("pws")} == {"pws.model.stored"}


def test_a_field_that_a_pickle_lacks_takes_its_default():
    scenario = pws.example_catalogue(3, 120)
    levels = pws.plan(scenario).order_up_to
    del vars(scenario.network)["grace_days"]
    opened = pickle.loads(pickle.dumps(scenario))
    assert opened.network.grace_days.tolist() == [[0] * 5]
    assert (pws.plan(opened).order_up_to == levels).all()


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
