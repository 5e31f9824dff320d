"""Earlier formats of stock and its account."""

import numpy as np

from pws.model.migrations.inputs import State, Steps


def _stock(state: State) -> State:
    """The account once held the issues and the withheld items."""
    account = state.pop("_account", None)
    told = {} if account is None else vars(account)
    return {
        "placed_today": None,
        **state,
        "withheld": np.asarray(told.get("withheld", ()), np.int64),
        "issues": told.get("remarks", ()),
        "account": account,
    }


RENAMED: dict[str, str] = {}
STEPS: Steps = {"Stock": _stock}
