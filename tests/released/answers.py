"""Turns an answer into plain JSON, and compares a later answer with that record.

The record leads the comparison, so an answer may gain attributes, keys and trailing columns.
Each answer is held in one of three ways:

EXACT  The model defines it. Floats agree to 1e-9 relative, and all else is equal.
NEAR   A heuristic gives it, and may improve. Types and shapes are equal, and each number is within
       a quarter of the largest in its recorded array; a whole number may also be off by 2.
FORM   Only the types, columns and number of axes hold.
"""

import datetime
import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import polars as pl

import pws

EXACT, NEAR, FORM = "exact", "near", "form"
RELEASES = sorted(Path(__file__).parent.glob("format_*"))

# The lower bound may tighten under any policy, and a position leaves out stock that cannot be used.
_MAY_MOVE = {"bound_per_day": NEAR, "gap": FORM, "position": NEAR}
# These swing widely on a small change to a heuristic.
_VOLATILE = {
    "backorder_cost", "backorder_error", "backorder_per_day", "backorder_ratio", "basis",
    "cost_error", "daily_vmr", "exceptions", "gap", "holding_error", "imbalance_share",
    "inventory_saving", "no_order_share", "notes", "price", "reason", "safety_stock", "segment",
    "span_vmr", "stocked_at", "stockout_share", "target_cap", "targets", "transfers", "worth",
}  # fmt: skip
_EXCEPTION_KINDS = ["excess", "run_out", "unplanned"]
_NARROWED_KIND = "stranded"  # The changelog says where it is still raised.
_LONGEST_ARRAY = 150


def load(release, name):
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))


def recorded(name):
    """Test parameters: each release's folder with each key of one of its recordings."""
    return [(release, key) for release in RELEASES for key in load(release, name)]


def label(parameter):
    return getattr(parameter, "name", parameter)


def describe(value, skip=()):
    """A record of the value, without the attributes named in `skip`."""
    if value is None:
        return None
    if isinstance(value, pl.DataFrame):
        return {"columns": {column.name: _describe_array(column) for column in value}}
    if isinstance(value, Mapping):
        return {"keys": {key: describe(part, skip) for key, part in value.items()}}
    if isinstance(value, np.ndarray | np.generic | str | int | float | datetime.date):
        return _describe_array(value)
    if hasattr(value, "__getitem__"):  # A list, a tuple or the items' order days.
        value = [value[index] for index in range(len(value))]
        if value and all(isinstance(part, str) for part in value):
            return _describe_array(value)
        return {"list": [describe(part, skip) for part in value]}
    names = [name for name in dir(value) if not name.startswith("_") and name not in skip]
    parts = {name: getattr(value, name) for name in names}
    return {
        "class": type(value).__name__ if type(value).__name__ in pws.__all__ else None,
        "attributes": {n: describe(p, skip) for n, p in parts.items() if not callable(p)},
    }


def differences(record, value, hold=EXACT, path="", *, stored=False):
    """Yields a line for each way in which the value breaks the record.

    A `stored` value was computed by the release, so even its lower bound is held exactly.
    """

    def within(name, part_record, part):
        part_hold = hold
        if hold == NEAR and name in _VOLATILE:
            part_hold = FORM
        elif hold == EXACT and not stored:
            part_hold = _MAY_MOVE.get(name, EXACT)
        return differences(part_record, part, part_hold, f"{path}.{name}", stored=stored)

    if record is not None and not stored:
        record = _without_narrowed_kind(record)
    if record is None:
        if value is not None and hold == EXACT:
            yield f"{path} was None, and is {value!r}"
    elif value is None:
        yield f"{path} is None"
    elif "columns" in record:
        released = list(record["columns"])
        if value.columns[: len(released)] != released:
            yield f"{path} has the columns {value.columns}, which do not begin with {released}"
            return
        value = without_new_kinds(value, _kinds(record["columns"]))
        for name, part in record["columns"].items():
            yield from within(name, part, value[name])
    elif "keys" in record:
        for name, part in record["keys"].items():
            yield from within(name, part, value[name]) if name in value else [f"{path} lost {name}"]
    elif "attributes" in record:
        if record["class"] and not isinstance(value, getattr(pws, record["class"])):
            yield f"{path} is a {type(value).__name__}, not a {record['class']}"
        for name, part in record["attributes"].items():
            if not hasattr(value, name):
                yield f"{path} lost {name}"
                continue
            found = getattr(value, name)
            if "kind" in record["attributes"] and isinstance(found, np.ndarray | list | tuple):
                found = np.asarray(found)[np.isin(value.kind, _kinds(record["attributes"]))]
            yield from within(name, part, found)
    elif "list" in record:
        if hold == EXACT and len(value) != len(record["list"]):
            yield f"{path} has {len(value)} entries, not {len(record['list'])}"
        for index, part in enumerate(record["list"][: len(value)]):
            yield from within(index, part, value[index])
    else:
        yield from _array_differences(record, _describe_array(value), hold, path)


def check(record, value, hold=EXACT, *, stored=False):
    lines = list(differences(record, value, hold, stored=stored))
    assert not lines, "\n".join(lines)


def _without_narrowed_kind(record):
    form = "columns" if "columns" in record else "attributes"
    kinds = (record.get(form, {}).get("kind") or {}).get("text", ())
    if _NARROWED_KIND not in kinds:
        return record
    kept = [row for row, kind in enumerate(kinds) if kind != _NARROWED_KIND]

    def cut(part):
        if not part or part.get("shape") != [len(kinds)]:
            return part
        cells = "text" if "text" in part else "numbers"
        return part | {"shape": [len(kept)], cells: [part[cells][row] for row in kept]}

    return record | {form: {name: cut(part) for name, part in record[form].items()}}


def _kinds(parts):
    return [*_EXCEPTION_KINDS, *parts.get("kind", {}).get("text", ())]


def without_new_kinds(table, kinds=_EXCEPTION_KINDS):
    """A table of exceptions may gain rows of new kinds."""
    if "kind" not in table.columns:
        return table
    return table.filter(pl.col("kind").cast(str).is_in(kinds))


def _describe_array(value):
    if isinstance(value, pl.Series):
        kind = str(value.dtype)
        array = (value if value.dtype.is_numeric() else value.cast(str).fill_null("")).to_numpy()
    else:
        array = np.asarray(value)
        kind = "date" if isinstance(value, datetime.date) else str(array.dtype)
        if array.dtype.kind in "OUT" and kind != "date":
            kind = "text"
    record = {"type": kind, "shape": list(array.shape)}
    flat = array.ravel()
    if array.dtype.kind not in "biuf":
        text = [str(cell) for cell in flat]
        if len(text) > _LONGEST_ARRAY:
            text = [hashlib.sha256("\n".join(text).encode()).hexdigest()]
        return record | {"text": text}
    if flat.size > _LONGEST_ARRAY:
        # Two sums stand for a long array. The second notices a change of order.
        finite = np.where(np.isfinite(flat), flat, 0).astype(float)
        flat = np.array([finite.sum(), finite @ np.linspace(0.5, 1.5, flat.size)])
    return record | {"numbers": [float(f"{x:.13g}") if x % 1 else int(x) for x in _finite(flat)]}


def _finite(numbers):
    """JSON has no NaN or infinity, so they are recorded as numbers that no answer reaches."""
    return np.nan_to_num(numbers.astype(float), nan=-9e15, posinf=8e15, neginf=-8e15).tolist()


def _said(texts, is_prose):
    """A sentence may be reworded, as long as it gives the same figures in the same order."""
    return [re.findall(r"-?\d+", text) for text in texts] if is_prose else texts


def _array_differences(old, new, hold, path):
    if old["type"] != new["type"] or len(old["shape"]) != len(new["shape"]):
        yield f"{path} was {old['type']} {old['shape']}, and is {new['type']} {new['shape']}"
    elif hold == FORM:
        return
    elif old["shape"] != new["shape"]:
        yield f"{path} had the shape {old['shape']}, and has {new['shape']}"
    elif "text" in old:
        is_prose = path.endswith((".reason", ".note"))
        if _said(old["text"], is_prose) != _said(new["text"], is_prose):
            yield f"{path} was {old['text']}, and is {new['text']}"
    else:
        before, now = np.array(old["numbers"], float), np.array(new["numbers"], float)
        size = np.where(np.abs(before) < 8e15, np.abs(before), 0)
        # The small floor is for a difference of equal floats, which is zero only up to rounding.
        allowed = 1e-9 * size + 1e-13
        if hold == NEAR:
            allowed = 0.25 * size.max(initial=0) + (2 if "int" in old["type"].lower() else 1e-9)
        if (np.abs(now - before) > allowed).any():
            yield f"{path} was {old['numbers']}, and is {new['numbers']} (held {hold})"
