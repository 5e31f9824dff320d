"""Keeps pickles opening when a private module moves or a class changes.

A pickle names only `blank` below, a class's bare name and the format. So neither this module nor
that function may move, and no two stored classes may share a name.
"""

import importlib
import sys
import types
from typing import Any

from pws.model import migrations

FORMAT = 3

_CLASSES: dict[str, type] = {}


class Stored:
    """Base of the classes that users may pickle."""

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith("pws."):
            _CLASSES[cls.__name__] = cls

    def __reduce__(self) -> tuple[Any, ...]:
        state = vars(self) | {"_format": FORMAT}
        if _CLASSES.get(type(self).__name__) is not type(self):
            return object.__new__, (type(self),), state  # A user's own subclass.
        return blank, (type(self).__name__, FORMAT), state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.pop("_format", None) != FORMAT:
            state = migrations.upgraded(type(self), state)
        vars(self).update(state)


def blank(name: str, format: int) -> object:
    """An object of the named class, for a pickle to fill."""
    if format > FORMAT:
        error = importlib.import_module("pws").InputError
        raise error(f"This {name} was stored by a later pws (format {format}): upgrade pws.")
    return object.__new__(stored_class(name))


def stored_class(name: str) -> type:
    """The class that a pickle names. Most of pws loads on first use, so it may have to load."""
    name = migrations.RENAMED.get(name, name)
    if name[:1].isupper():
        package = importlib.import_module("pws")
        for public in (*package.__all__, "buckets"):
            if name not in _CLASSES:
                getattr(package, public)
    if name not in _CLASSES:
        raise AttributeError(name)
    return _CLASSES[name]


for _name in migrations.FORMER_MODULES:
    sys.modules[f"pws.{_name}"] = _module = types.ModuleType(f"pws.{_name}")
    vars(_module)["__getattr__"] = stored_class
