"""Earlier formats of a scenario's parts, and of issues."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pws.model.columns.network import FIELDS

State = dict[str, Any]
Steps = dict[str, Callable[[State], State]]


def _network(state: State) -> State:
    shape = state["transit_days"].shape
    kinds = {f: int if f.rule and f.rule.whole and not f.rule.blank else float for f in FIELDS}
    absent = {f: kind for f, kind in kinds.items() if f.name not in state}
    return state | {f.name: np.full(shape, f.blank_number, kind) for f, kind in absent.items()}


def _suppliers(state: State) -> State:
    count = len(state["supplier"])
    blank = np.full(count, np.nan)
    return state | {
        "lead_days": blank,
        "currency": np.full(count, "", object),
        "exchange_rate": blank,
    }


def _issue(state: State) -> State:
    if "field" in state:
        place = {"column": state["field"], "position": state["item"]}
        return {"code": "invalid_value", "message": state["message"], **place}
    return {
        "code": state["kind"],
        "message": state["note"],
        "severity": "exception",
        "item": state["item"] or None,
        "warehouse": state.get("warehouse") or None,
        "units": state["units"],
        "urgent": state.get("first", False),
    }


RENAMED = {"Fault": "Issue", "Oddity": "Issue", "Remark": "Issue", "Layout": "StudyLayout"}
STEPS: Steps = {"Network": _network, "Suppliers": _suppliers, "Issue": _issue}
