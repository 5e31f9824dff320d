"""The parameters of every public function and method. Run alone, it prints them as JSON."""

import importlib
import inspect
import json
import subprocess
import sys
from importlib.machinery import ModuleSpec
from unittest import mock

_MODULES = ("pws", "pws.distribution", "pws.reference", "pws.studies", "pws.buckets", "pws.spark")
# Results come from pws, so their constructors are not public.
_MADE_BY_USERS = ("Demand", "InputError", "Items", "Job", "Network", "Scenario", "Stock")


def current():
    """From a process of its own, which keeps the stand-in for PySpark from other tests."""
    return json.loads(subprocess.check_output([sys.executable, "-P", __file__]))


def differences(released, parameters):
    """Yields each way in which a call that was valid could now fail, or mean something else."""
    by_name = {parameter["name"]: parameter for parameter in parameters}
    for position, old in enumerate(released):
        name, new = old["name"], by_name.get(old["name"])
        if old["kind"] == "VAR_KEYWORD":
            continue  # These may be spelt out. The program passes them by name.
        if new is None:
            yield f"{name} is gone"
        elif new["kind"] != old["kind"]:
            yield f"{name} was {old['kind']}, and is {new['kind']}"
        elif old["kind"] != "KEYWORD_ONLY" and parameters.index(new) != position:
            yield f"{name} has moved"
        elif "default" in old and new.get("default") != old["default"]:
            yield f"{name} had the default {old['default']}, and has {new.get('default')}"
    for name in by_name.keys() - {old["name"] for old in released}:
        if "default" not in by_name[name] and not by_name[name]["kind"].startswith("VAR"):
            yield f"{name} is new and required"


def parameters_of(function):
    return [
        {"name": p.name, "kind": p.kind.name}
        | ({} if p.default is p.empty else {"default": repr(p.default)})
        for p in inspect.signature(function).parameters.values()
    ]


def _public():
    """Each public name with its parameters; none for a module or a class of results."""
    found = {}
    for module in map(importlib.import_module, _MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            is_class = inspect.isclass(value)
            called = name in _MADE_BY_USERS if is_class else callable(value)
            found[path] = parameters_of(value) if called else None
            for method, function in inspect.getmembers(value, inspect.isfunction):
                if is_class and not method.startswith("_"):
                    found[f"{path}.{method}"] = parameters_of(function)
    return found


class _StandInForPySpark:
    def find_spec(self, name, path=None, target=None):
        return ModuleSpec(name, self, is_package=True) if name.split(".")[0] == "pyspark" else None

    def create_module(self, spec):
        return mock.MagicMock(__path__=[], __spec__=spec)

    def exec_module(self, module):
        pass


if __name__ == "__main__":
    sys.meta_path.insert(0, _StandInForPySpark())
    print(json.dumps(_public()))
