"""Generated suppliers, and their calendars worked out by NumPy's business days."""

from dataclasses import replace

import numpy as np

import pws

START = np.datetime64("2027-01-04")  # A Monday.
WEEKS = {"": "1111111", "Mon-Fri": "1111100", "Sun-Thu": "1111001", "Tue, Fri": "0100100"}


def shop(
    rate, *, days=120, network=None, vmr=2, suppliers=None, prices=None, closures=None, **terms
):
    """Items of the supplier Acme, held at 25% of their price a year, in one warehouse."""
    rate = np.array(rate, np.float64, ndmin=1)
    mean = rate if rate.ndim == 2 else np.repeat(rate[:, None], days, axis=1)
    terms = {"unit_cost": 5.0, "lead_days": 7, "cycle_days": 7, "supplier": "Acme", **terms}
    holding = np.multiply(terms["unit_cost"], 0.25 / 365)
    network = network or pws.Network([0], primaries=["main"])
    share = np.full(len(network.regions), 1 / len(network.regions))
    return pws.Scenario(
        network,
        pws.Items(**{"holding_cost": holding, "backorder_cost": 25 * holding, **terms}),
        pws.Demand(mean, share, 0.3, vmr, start_date=START.item()),
        suppliers=suppliers,
        prices=prices,
        closures=closures,
    )


def random_shop(seed, *, minimums=True, days=90):
    """Two suppliers with every kind of term."""
    rng = np.random.default_rng(seed)
    count, weeks = rng.integers(2, 6), list(WEEKS)
    names = ["Acme", "Bolt"]
    supplier = [*names, *rng.choice(names, count - 2)]
    cost = rng.uniform(1, 30, count).round(2)
    first = START + rng.integers(-5, 40, 3)
    broken = np.flatnonzero(rng.random(count) < 0.5 * minimums)
    return shop(
        rng.choice([0.2, 2, 12], (count, 1)) * rng.uniform(0.5, 1.5, (count, days)),
        network=pws.Network([0, 1, 2], primaries=["main"], dispatch_days=rng.choice(weeks, 3)),
        supplier=supplier,
        unit_cost=cost,
        lead_days=rng.integers(0, 5, count),
        cycle_days=rng.choice([1, 3, 7, 14], count),
        first_order_day=rng.integers(0, 4, count),
        case_pack=rng.choice([1, 1, 6, 24], count),
        min_order=rng.choice([0, 0, 20], count),
        suppliers=pws.Suppliers(
            names,
            min_order_value=rng.choice([0, 150, 900, 3000], 2) * minimums,
            order_cost=rng.choice([0, 5], 2),
            work_days=rng.choice(weeks, 2),
        ),
        prices=pws.Prices(broken, rng.choice([25, 100], len(broken)), cost[broken] * 0.95),
        closures=pws.Closures([*names, "main"], first, first + rng.integers(0, 10, 3)),
    )


def open_days(scenario, who):
    """The days on which a supplier or a primary works."""
    suppliers, closures, week, shut = scenario.suppliers, scenario.closures, "", []
    if suppliers is not None:
        week = dict(zip(suppliers.supplier, suppliers.work_days, strict=True)).get(who, "")
    if closures is not None:
        for row in np.flatnonzero(closures.who == who):
            shut.extend(np.arange(closures.start[row], closures.end[row] + 1))
    return np.busdaycalendar(WEEKS[week], shut)


def arrival(scenario, item, order_day):
    """When an order is promised for. Raises if the supplier is closed on the day of the order."""
    maker = open_days(scenario, scenario.items.supplier[item])
    made = np.busday_offset(START + order_day, scenario.items.lead_days[item], busdaycal=maker)
    received = np.busday_offset(made, 0, "forward", busdaycal=open_days(scenario, "main"))
    return (received - START).astype(int)


def stock_at(scenario, position):
    """All of it at the primary."""
    on_hand = np.zeros((scenario.item_count, 1 + len(scenario.network.regions)), np.int64)
    on_hand[:, 0] = position
    return pws.Stock(on_hand)


def decide(source, position, day=0, **options):
    """A day's decisions, and the units bought of each item."""
    scenario = getattr(source, "scenario", source)
    none = np.zeros(scenario.item_count, np.int64)
    decisions = pws.today(source, stock_at(scenario, position), day, placed_today=none, **options)
    bought = none.copy()
    bought[decisions.purchases.item] = decisions.purchases.quantity
    return decisions, bought


def value_of(scenario, item, units):
    """Of purchases of one item, each at its own price."""
    price, prices = np.full(np.shape(units), scenario.items.unit_cost[item]), scenario.prices
    for row in () if prices is None else np.flatnonzero(prices.item == item):
        price = np.where(units >= prices.min_quantity[row], prices.unit_cost[row], price)
    return units * price


def small_supplier(seed):
    """The plan and the positions of a steady supplier whose order is under its minimum."""
    rng = np.random.default_rng([seed, 7])
    count = rng.integers(2, 7)
    rate, cycle = np.exp(rng.uniform(np.log(0.3), np.log(20), count)), rng.choice([3, 7, 14])
    cost = rng.uniform(2, 40, count).round(2)
    holding = cost * rng.uniform(0.15, 0.4, count) / 365
    scenario = shop(
        rate,
        days=56,
        vmr=rng.choice([1, 2, 5], count),
        network=pws.Network([[0], [0, 1, 2]][rng.integers(2)]),
        unit_cost=cost,
        holding_cost=holding,
        backorder_cost=holding * rng.choice([10, 25, 100], count),
        lead_days=rng.integers(2, 15, count),
        cycle_days=cycle,
        case_pack=rng.choice([1, 1, 6, 12, 24], count),
        min_order=rng.choice([0, 0, 0, 30], count),
    )
    plan = pws.plan(scenario)
    level = plan.order_up_to[plan.order_day == 0]
    position = level - np.ceil(rate * cycle * rng.uniform(-0.5, 1.5, count)).astype(int)
    position[0] = min(position[0], level[0] - 1)
    own = decide(plan, position)[1]
    terms = pws.Suppliers("Acme", min_order_value=round(own @ cost * rng.uniform(1.1, 3)) + 1)
    return replace(plan, scenario=replace(scenario, suppliers=terms)), position, own


def exact_costs(plan, item, positions):
    """W for steady demand: this cycle's F, and what is above the level costs in every later one."""
    scenario = plan.scenario
    curve = pws.cost_curve(plan, item, 0, np.arange(max(positions.max(), 0) + 1000))
    best = max(curve.argmin(), plan.order_up_to[plan.item == item][0])
    sold = scenario.demand.mean[item, 0] * scenario.items.cycle_days[item]
    vmr = np.broadcast_to(scenario.demand.vmr, scenario.item_count)[item]
    chance = pws.distribution.pmf(np.arange(len(curve)), sold, vmr)
    above, later = np.zeros((2, len(curve)))
    for y in range(best + 1, positions.max() + 1):
        rest = chance[1 : y - best] @ above[y - 1 : best : -1]
        above[y] = (curve[y] - curve[best] + rest) / (1 - chance[0])
        later[y] = rest + chance[0] * above[y]
    return pws.cost_curve(plan, item, 0, positions) + later[np.maximum(positions, 0)]


def brute_force(plan, position, own, bought):
    """The exact cost of `bought`, and the least of any order in whole packs that meets the minimum.

    Every combination is tried, but for those that cost more than another and are worth less.
    """
    items, minimum = plan.scenario.items, plan.scenario.suppliers.min_order_value[0]
    values, costs, found = np.zeros(1), np.zeros(1), 0
    for item, pack in enumerate(items.case_pack):
        most = max(minimum / items.unit_cost[item], own[item], items.min_order[item]) + pack
        units = np.arange(own[item], int(most) + 1, pack)
        units = units[(units == 0) | (units >= items.min_order[item])]
        cost = exact_costs(plan, item, position[item] + units)
        found += cost[units == bought[item]].item()
        values = np.add.outer(values, units * items.unit_cost[item]).ravel().clip(max=minimum)
        costs = np.add.outer(costs, cost).ravel()
        order = np.lexsort((costs, -values.round(2)))
        kept = order[np.diff(np.minimum.accumulate(costs[order]), prepend=np.inf) < 0]
        values, costs = values[kept], costs[kept]
    return found, costs[0]


def filled(plan, position):
    """The order that is sent when waiting is out of the question.

    One more item is owed a unit that costs next to nothing and is dear to be late with.
    """
    scenario = plan.scenario
    first = scenario.select([0])
    urgent = {
        **{name: value[0] for name, value in vars(first.items).items() if name != "names"},
        **{"unit_cost": 1e-6, "holding_cost": 1e3, "backorder_cost": 1e9, "case_pack": 1},
        "min_order": 0,
    }
    items = {name: np.append(getattr(scenario.items, name), v) for name, v in urgent.items()}
    demand = scenario.demand
    mean, vmr = np.vstack([demand.mean, 0 * demand.mean[:1]]), np.append(demand.vmr, 1)
    wider = replace(
        scenario,
        items=pws.Items(**items),
        demand=replace(demand, mean=mean, vmr=vmr, short_share=0.3),
    )
    return decide(wider, np.append(position, -1))[1][:-1]
