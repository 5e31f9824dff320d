"""Planning with fill rates or a limit on stock. A plain plan never loads this."""

import numpy as np

from pws import _core
from pws._fill_rate import imply_costs
from pws._options import MYOPIC_TARGET_CAP, Limit, Progress
from pws._planning import Plan, default_caps
from pws._stock_limit import checked_limit
from pws.model import Scenario
from pws.model.checks import Floats, Integers


def plan_on_terms(
    scenario: Scenario,
    offsets: Integers,
    day: int | None,
    *,
    method: str,
    given_cap: float | None,
    budget: Limit | None,
    space: Limit | None,
    threads: int,
    progress: Progress | None,
) -> Plan:
    """Fill rates set the backorder costs, and then a limit prices the stock: the limit wins.

    Both weigh the whole horizon, even for one `day`.
    """
    request = checked_limit(scenario, budget, space)
    implied = imply_costs(scenario, method, given_cap, threads, _part(progress, 0, 0.5))
    if implied is not None:
        scenario, progress = implied.scenario, _part(progress, 0.5, 1)
    cap: float | Floats = MYOPIC_TARGET_CAP if given_cap is None else given_cap
    if given_cap is None:
        cap = default_caps(_core.Catalogue(scenario, cap), method, threads)
        if implied is not None:
            cap = np.where(np.isnan(implied.target_cap), cap, implied.target_cap)
    catalogue, nudge = _core.Catalogue(scenario, cap), None if implied is None else implied.nudge

    limit = None
    if request is None:
        rows = offsets if day is None else np.arange(scenario.item_count + 1)
        columns = _core.planning.plan(catalogue, rows, method, day, nudge, threads, progress)
    else:
        expected = None if implied is None else implied.expected
        columns, weekly = _core.planning.plan_within(
            catalogue, offsets, method, nudge, expected,
            request.limits, request.weights, threads, progress,
        )  # fmt: skip
        limit = request.result(scenario, *weekly)
        if day is not None:
            ordered = np.add.reduceat(columns[1] <= day, offsets[:-1], dtype=np.int64)
            rows = offsets[:-1] + np.maximum(ordered - 1, 0)
            columns = tuple(column[rows] for column in columns)

    if limit is not None and limit.price.any():
        cause = f"the {limit.measure} comes first: raise it, or lower the targets"
    elif given_cap is not None:
        cause = f"target_cap={given_cap:g} keeps too little in the regions: raise it or drop it"
    else:
        cause = "no backorder ratio up to the limit of 1,000,000 reaches it: lower the target"
    service = None if implied is None else implied.service(cause)
    return Plan(scenario, method, cap, *columns, service, limit)


def _part(progress: Progress | None, start: float, end: float) -> Progress | None:
    """Reports one stage as that part of the whole."""
    if progress is None:
        return None
    return lambda done, total: progress(int(start * total + (end - start) * done), total)
