"""Generated suppliers, and their calendars worked out by NumPy's business days."""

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
