"""Earlier formats of fits and backtests."""

import datetime
import importlib

import numpy as np

from pws.model.migrations.inputs import State, Steps

_SHORTAGES = ("lost", "express", "lost_sale_cost", "express_cost", "return_cost", "cross_ship_cost")


def _accounted(state: State) -> State:
    """The first release kept no account of the orders, but only the lines that it dropped."""
    stored = importlib.import_module("pws.model.stored")  # It imports this module.
    account = state.pop("_account", None) or stored.stored_class("Account")(
        label="orders",
        layout=None,
        lines=state.get("lines", 0),
        read=np.nan,
        steps=(),
        used=np.nan,
        oddities=(),
        last_seen=datetime.datetime.combine(state["last_date"], datetime.time()),
        has_times=False,
        cut_short=False,
        days_missing=0,
    )
    return state | {"account": account, "issues": account.oddities}


def _fit(state: State) -> State:
    added = {"service": None, "basis": None, "promises": state.pop("_promises", None)}
    return added | _accounted(state)


def _backtest(state: State) -> State:
    policies = len(state["policy"])
    errors = state.pop("_errors", None)
    return {
        **{f"{name}_per_day": np.zeros(policies) for name in _SHORTAGES},
        "service_by_value": np.full(policies, np.nan),
        "counted_days": 0,
        "forecast_bias": np.nan,
        "forecast_error": np.nan,
        "needed_days": state.pop("_needed_days", 0),
        "saving_error": np.full(policies, np.nan) if errors is None else errors,
        "by_rate": state.pop("_by_rate", None) or {},
    } | _accounted(state)


RENAMED: dict[str, str] = {}
STEPS: Steps = {"Fit": _fit, "Backtest": _backtest}
