"""Small design cases, and their costs worked out through `pws.plan` alone."""

import datetime
import itertools
from dataclasses import replace

import numpy as np

import pws

PRIMARIES = ["west", "middle", "east"]
TRANSIT_DAYS = [[0, 1, 3], [2, 0, 2], [3, 1, 0]]
MONDAY = datetime.date(2027, 1, 4)


def steady_case(seed, items=5, suppliers=2, days=120, order_cost=None, **fields):
    """A scenario with steady demand, and a lane from each supplier to each primary."""
    rng = np.random.default_rng(seed)
    names = np.array([f"s{n}" for n in range(suppliers)], object)
    supplier = np.arange(items) % suppliers
    lead_days = rng.integers(2, 20, (suppliers, 3))
    lanes = {
        "supplier": names.repeat(3).tolist(),
        "primary": PRIMARIES * suppliers,
        "lead_days": lead_days.ravel(),
        "freight_cost": rng.uniform(0.05, 0.12, 3 * suppliers).round(3),
    }
    holding, rate = rng.uniform(0.005, 0.03, items), np.exp(rng.uniform(0, 3, items))
    fields = {
        "lead_days": lead_days[supplier, 0],
        "cycle_days": 14,
        "primary": 0,
        "supplier": names[supplier],
        "names": [f"i{n}" for n in range(items)],
        "unit_volume": rng.uniform(0.5, 2, items),
        "unit_cost": holding * 365 / 0.2,
        **fields,
    }
    scenario = pws.Scenario(
        pws.Network(TRANSIT_DAYS, regions=PRIMARIES, primaries=PRIMARIES),
        pws.Items(holding, 25 * holding, **fields),
        pws.Demand(
            np.repeat(rate[:, None], days, axis=1),
            rng.dirichlet([3, 3, 3], items),
            short_share=0.3,
            vmr=2,
            start_date=MONDAY,
        ),
        suppliers=None if order_cost is None else pws.Suppliers(names, order_cost=order_cost),
    )
    return scenario, lanes


def figures(scenario):
    """Each item's inventory cost a year and mean volume, from its first cycle."""
    plan = pws.plan(scenario, threads=1)
    first = np.unique(plan.item, return_index=True)[1]
    cost = plan.expected_cost[first] / plan.cycle_days[first] * 365
    return cost, plan.expected_stock[first] * scenario.items.unit_volume


def option(scenario, lanes, primary, cycle, line_cost=0):
    """The same with freight and lines, if all items take this primary and cycle."""
    row = [3 * int(name[1:]) + primary for name in scenario.items.supplier]
    items = replace(
        scenario.items, primary=primary, lead_days=lanes["lead_days"][row], cycle_days=cycle
    )
    cost, volume = figures(replace(scenario, items=items))
    rate = scenario.demand.mean[:, 0]
    return cost + 365 * (lanes["freight_cost"][row] * rate + line_cost / cycle), volume


def every_design(scenario, lanes, bases, line_cost=0):
    """The cost of each design, and the volume that it puts at each primary."""
    cycles = sorted({b << k for b in bases for k in range(7 if line_cost else 1) if b << k <= 112})
    table = np.array([[option(scenario, lanes, p, c, line_cost) for p in range(3)] for c in cycles])
    each = np.arange(scenario.item_count)
    supplier = np.array([int(name[1:]) for name in scenario.items.supplier])
    order_cost = 0 if scenario.suppliers is None else scenario.suppliers.order_cost
    primary = np.array(list(itertools.product(range(3), repeat=len(each))))
    costs, volumes = [], []
    for base in map(np.array, itertools.product(bases, repeat=supplier.max() + 1)):
        open_to = [
            [cycles.index(b << k) for k in range(7) if b << k in cycles] for b in base[supplier]
        ]
        for cycle in itertools.product(*(c if line_cost else c[:1] for c in open_to)):
            cost, volume = (table[cycle, primary, kind, each] for kind in (0, 1))
            costs.append(cost.sum(axis=1) + np.sum(order_cost * 365 / base))
            volumes.append(np.stack([(volume * (primary == p)).sum(axis=1) for p in range(3)], 1))
    return np.concatenate(costs), np.concatenate(volumes)


def receipts(scenario):
    """(primaries, days): each delivery of the plan brings the demand of the days that it covers."""
    plan = pws.plan(scenario, method="myopic", threads=1)
    daily = np.zeros((len(scenario.network.primaries), scenario.day_count))
    for item, day, days in zip(plan.item, plan.arrival_day, plan.cycle_days, strict=True):
        daily[scenario.items.primary[item], day] += scenario.demand.mean[
            item, day : day + days
        ].sum()
    return daily


def limits(**columns):
    return {"primary": PRIMARIES, **{k: list(np.broadcast_to(v, 3)) for k, v in columns.items()}}
