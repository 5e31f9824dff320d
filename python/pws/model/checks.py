"""Turns what a caller passed into read-only arrays that obey the rules."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pws.model.columns import RULES, Column
from pws.model.errors import InputError
from pws.model.issues import Issue, invalid_value
from pws.model.rules import Rule

Floats = NDArray[np.float64]
Reals = NDArray[np.floating[Any]]
Integers = NDArray[np.int64]

_FAULTS_A_FIELD = 5
BY_ITEM = {0: "a scalar", 1: "(items,)"}
_CHUNK = 1 << 20
_INT, _FLOAT = np.dtype(np.int64), np.dtype(np.float64)
_NATIVE_FLOATS = (_FLOAT, np.dtype(np.float32))


def numbers(name: str, value: ArrayLike) -> NDArray[Any]:
    """`value` as a numeric array, without a copy where it already is one."""
    if hasattr(value, "mask") and np.ma.is_masked(value):  # `np.ma` is slow to import.
        raise InputError(invalid_value(f"{name} has masked values: fill them in.", name))
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O":
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        array = None
    if array is None or array.dtype.kind not in "fiu":
        message = f"{name} must be a number or a regular array of numbers, not {value!r:.60}."
        raise InputError(invalid_value(message, name))
    return array


def checked(
    name: str,
    value: ArrayLike,
    shapes: dict[int, str] | None = None,
    *,
    rule: Rule | None = None,
    in_place: bool = False,
    by_item: bool = False,
) -> NDArray[Any]:
    """A read-only array that obeys the rule for `name`: int64 for whole numbers, else floats.

    `shapes` describes each number of dimensions allowed. With `in_place`, a float array of two
    or more dimensions is viewed and not copied. With `by_item`, the first axis runs over items.
    """
    rule = rule or RULES[name]
    kind = _INT if rule.whole and not rule.blank else _FLOAT
    array = numbers(name, value)
    if shapes is not None and array.ndim not in shapes:
        allowed = " or ".join(shapes.values())
        raise InputError(invalid_value(f"{name} has shape {array.shape}: give {allowed}.", name))
    if not _obeys(array, rule):
        raise InputError(*_faults(name, array, rule, by_item))
    if in_place and array.ndim >= 2 and array.dtype in _NATIVE_FLOATS and array.flags.aligned:
        array = array.view()
    else:
        array = array.astype(kind)
    array.setflags(write=False)
    return array


def checked_field(field: Column, value: Any) -> NDArray[Any]:
    """One value for all items or one for each: numbers, text ("" for none) or dates (NaT)."""
    if field.kind == "number":
        return checked(field.name, value, BY_ITEM, rule=field.rule, by_item=True)
    try:
        array = np.array(value, object if field.kind == "text" else "datetime64[D]")
    except (TypeError, ValueError):
        array = None
    if array is None or array.ndim not in BY_ITEM:
        cure = f"give one {field.kind} for all items, or one for each"
        raise InputError(invalid_value(f"{field.name} is {value!r:.60}: {cure}.", field.name))
    if field.kind == "text":
        array.flat[:] = ["" if text is None or text != text else str(text) for text in array.flat]
    array.setflags(write=False)
    return array


def _obeys(array: NDArray[Any], rule: Rule) -> bool:
    if array.size == 1:
        return rule.allows(array.item())
    if rule.blank or (rule.whole and array.dtype.kind == "f"):
        return not rule.broken(array).any()
    # A large forecast is checked this way with no temporary array. A NaN fails both tests.
    return array.size == 0 or bool(rule.low <= array.min() and array.max() <= rule.high)


def _faults(name: str, array: NDArray[Any], rule: Rule, by_item: bool) -> list[Issue]:
    if array.ndim == 0:
        return [invalid_value(f"{name} is {array.item():.10g}: {rule.cure}.", name)]
    faults = []
    for rows in row_chunks(array):
        for found in np.argwhere(rule.broken(array[rows]))[:_FAULTS_A_FIELD]:
            index = (int(found[0]) + rows.start, *map(int, found[1:]))
            message = f"{name}{list(index)} is {array[index]:.10g}: {rule.cure}."
            faults.append(invalid_value(message, name, index[0] if by_item else None))
        if len(faults) >= _FAULTS_A_FIELD:
            break
    return faults


def row_chunks(array: NDArray[Any]) -> Iterable[slice]:
    """Slices of the first axis, small enough that a temporary for each costs little memory."""
    step = max(_CHUNK * len(array) // max(array.size, 1), 1)
    return (slice(start, start + step) for start in range(0, len(array), step))


def distinct_names(name: str, values: Iterable[object] | None) -> Sequence[str] | None:
    """Names as a tuple of text, none of them twice."""
    if values is None:
        return None
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(
            invalid_value(f"{name} must be a list of names, not {values!r:.60}.", name)
        )
    names = tuple(map(str, values))
    if len(set(names)) < len(names):
        twice = next(text for text, count in Counter(names).items() if count > 1)
        raise InputError(
            invalid_value(f"{name} has {twice!r} twice: give each its own name.", name)
        )
    return names


def spread(array: NDArray[Any], count: int) -> NDArray[Any]:
    """A scalar or one-element array as `count` values, without a copy."""
    return array if array.shape == (count,) else np.broadcast_to(array, (count,))


def broadcast(**arrays: NDArray[Any]) -> Sequence[NDArray[Any]]:
    """The arrays with one shape, by NumPy's rules."""
    try:
        return np.broadcast_arrays(*arrays.values())
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"These shapes do not broadcast together: {shapes}.") from None
