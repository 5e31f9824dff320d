"""Earlier formats of stock and its account."""

import numpy as np

from pws.model.migrations.inputs import State, Steps


def _stock(state: State) -> State:
    """The account once held the issues and the withheld items."""
    account = state.pop("_account", None)
    told: State = {} if account is None else account.__dict__
    return {
        "placed_today": None,
        **state,
        "withheld": np.asarray(told.pop("withheld", ()), np.int64),
        "issues": told.pop("remarks", ()),
        "account": account,
    }


def _account(state: State) -> State:
    return {"warehouses": {}, "purchases": {}, **state}


RENAMED: dict[str, str] = {}
STEPS: Steps = {"Stock": _stock, "StockAccount": _account}
