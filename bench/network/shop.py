"""A shop that follows `pws.today`: `python bench/network/shop.py [SCENARIO] [--against PYTHON]`.

The shop is written from docs/model.md, with a dispatch lag of one day. It asks for its purchases,
transfers and returns each morning, and for express and cross-shipments after the day's orders.

Without a scenario, it compares its cost and service with those that `simulate` predicts. With one,
it costs half a year from well and from badly placed stock. `--against` names a Python with another
release of pws, which is run on the same stock and demand.
"""

import argparse
import subprocess
import warnings
from dataclasses import replace

import numpy as np

import pws

NAN = float("nan")
ROUND_TRIP = 14  # A transfer this soon after a return counts as going back and forth.


def lots(units: np.ndarray, day: int) -> np.ndarray:
    """(items, warehouses, days from now) as the rows of a dated stock."""
    item, warehouse, wait = np.nonzero(units)
    return np.column_stack([item, warehouse, units[item, warehouse, wait], day + wait])


def cells(table, shape: tuple[int, int], region: str = "region") -> np.ndarray:
    """A table of moves by item and warehouse."""
    units = np.zeros(shape, int)
    if table is not None:
        np.add.at(units, (table.item, 1 + getattr(table, region)), table.quantity)
    return units


def live(plan: pws.Plan, opening: np.ndarray, days: int, first: int = 0) -> dict[str, np.ndarray]:
    """Sums by item from day `first` on. An item with a lost_sale_cost loses short orders."""
    scenario, rng = plan.scenario, np.random.default_rng(1)
    network, items, forecast = scenario.network, scenario.items, scenario.demand
    transit, every = np.append(0, network.transit_days[0]), np.arange(opening.shape[1])
    express_cost, cross_cost, return_cost = (
        np.append(NAN, getattr(network, name, network.express_cost)[0])
        for name in ("express_cost", "cross_ship_cost", "return_cost")
    )
    net, beside = opening.copy(), 1 + np.flatnonzero(transit[1:] == 0)
    coming, due = np.zeros((2, *net.shape, items.lead_days.max() + transit.max() + 2), int)
    sums = {
        name: np.zeros(len(net))
        for name in ("cost", "due", "late", "sent", "returned", "sent back")
    }
    last_return = np.full(net.shape, -ROUND_TRIP)
    for day in range(days):
        moves = pws.today(
            plan, pws.Stock(net, dated_inbound=lots(coming, day), dated_owed=lots(due, day)), day
        )
        coming[moves.purchases.item, 0, moves.purchases.arrival_day - day] += (
            moves.purchases.quantity
        )
        sent, returned = (
            cells(moves.transfers, net.shape),
            cells(getattr(moves, "returns", None), net.shape),
        )
        coming[:, every, transit] += sent
        if returned.any():
            np.add.at(
                coming,
                (moves.returns.item, 0, moves.returns.arrival_day - day),
                moves.returns.quantity,
            )
        net += coming[..., 0] - returned
        net[:, 0] -= sent.sum(axis=1)
        coming[..., 0] = 0
        # What the morning's list sends to late customers.
        crossed, express = served(moves, net)

        share = forecast.region_share
        mean = forecast.mean[:, day, None] * (share[:, day] if share.ndim == 3 else share)
        spread, part = (
            np.reshape(values, (-1, 1))
            for values in (forecast.vmr - 1 + 1e-9, forecast.short_share)
        )
        short, long = (
            np.pad(rng.poisson(rng.gamma(mean * p / spread, spread)), ((0, 0), (1, 0)))
            for p in (part, 1 - part)
        )
        due[:, every, transit + (transit > 0)] += long
        due[..., 0] += short
        taken = np.clip(due[:, beside, 0] - net[:, beside], 0, net[:, :1])
        net[:, beside] += taken
        net[:, 0] -= taken.sum(axis=1)
        if not np.isnan([express_cost, cross_cost]).all():
            stock = pws.Stock(net, dated_inbound=lots(coming, day), dated_owed=lots(due, day))
            more = served(pws.today(plan, stock, day, placed_today=(short + long).sum(axis=1)), net)
            crossed, express = crossed + more[0], express + more[1]
        net -= due[..., 0]
        late = np.clip(-net, 0, due[..., 0])
        cost = (
            np.nansum(express * express_cost, 1)
            + np.nansum(crossed * cross_cost, 1)
            + np.nansum(returned * return_cost, 1)
        )
        if items.lost_sale_cost is not None:
            net += np.minimum(late, short)
            cost += items.lost_sale_cost * np.minimum(late, short).sum(axis=1)
        cost += items.holding_cost * net.clip(0).sum(axis=1) + items.backorder_cost * (-net).clip(
            0
        ).sum(axis=1)

        back = (sent * (day - last_return < ROUND_TRIP)).sum(axis=1)
        last_return[returned > 0] = day
        figures = (
            cost,
            due[..., 0].sum(1),
            late.sum(1),
            sent[:, transit > 0].sum(1),
            returned.sum(1),
            back,
        )
        for total, figure in zip(sums.values(), figures, strict=True):
            total += figure * (day >= first)
        for ahead in (coming, due):
            ahead[..., :-1], ahead[..., -1] = ahead[..., 1:].copy(), 0
    return sums


def served(moves: pws.Decisions, net: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Books the cross-shipments and express in `net`, and returns both."""
    crossings = getattr(moves, "cross_shipments", None)
    crossed, express = cells(crossings, net.shape), cells(moves.express, net.shape)
    net += crossed + express - cells(crossings, net.shape, "from_region")
    net[:, 0] -= express.sum(axis=1)
    return crossed, express


def predictions() -> None:
    """Five regions with all three offers, opening with a level's stock in the farthest."""
    print("units a day  lost sale   shop's cost  against simulate  shop's fill rate  simulate's")
    network = pws.Network(
        [1, 2, 3, 1, 0],
        dispatch_lag_days=1,
        express_cost=[12, 12, NAN, NAN, NAN],
        cross_ship_cost=8,
        return_cost=5,
    )
    for rate, count in ((0.5, 600), (10, 300), (100, 150)):
        for lost in (None, 60):
            demand = pws.Demand(np.full((count, 140), rate), [0.2] * 5, 0.3, 2)
            plan = pws.plan(
                pws.Scenario(network, pws.Items(1, 25, 14, 7, lost_sale_cost=lost), demand)
            )
            opening = plan.order_up_to[0] * np.tile([0, 0, 0, 1, 0, 0], (count, 1))
            result = pws.simulate(plan, stock=pws.Stock(opening), runs=4)
            days = result.covered_days[0]
            sums = {k: v.sum() for k, v in live(plan, opening, 14 + days, 14).items()}
            cost, fill = sums["cost"] / days, 1 - sums["late"] / sums["due"]
            print(
                f"{rate:11}{lost or '':>11}{cost / count:14.2f}"
                f"{cost / result.total.cost_per_day - 1:+18.1%}"
                f"{fill:18.1%}{result.total.fill_rate:12.1%}",
                flush=True,
            )


def placements(path: str) -> None:
    """A return takes as long as a transfer, and costs 5% of the median unit."""
    scenario = pws.read_scenario(path)
    network = replace(scenario.network, dispatch_lag_days=1)
    plain = pws.plan(replace(scenario, network=network))
    count, regions = scenario.item_count, len(network.regions)
    # Both releases open with a lead time's and a cycle's demand, and a third more.
    whole = np.ceil(
        scenario.demand.mean[:, :28].mean(axis=1)
        * (scenario.items.lead_days + scenario.items.cycle_days)
        * 4
        / 3
    ).astype(int)
    well, badly = np.zeros((2, count, 1 + regions), int)
    well[:, 0] = whole
    away = np.random.default_rng(0).choice(1 + np.flatnonzero(network.transit_days[0]), count)
    badly[np.arange(count), away] = whole * 3 // 4
    badly[:, 0] = whole - whole * 3 // 4
    plans = {"no returns": plain}
    if hasattr(network, "return_cost"):
        price = np.where(network.transit_days > 0, 0.05 * np.median(scenario.items.unit_cost), NAN)
        plans["returns"] = pws.plan(replace(scenario, network=replace(network, return_cost=price)))
    for placed, opening in {"well placed": well, "badly placed": badly}.items():
        first = None
        for name, plan in plans.items():
            sums = live(plan, opening, 182)
            first = sums["cost"] if first is None else first
            error = np.std(sums["cost"] - first) * np.sqrt(count)
            kinds = pws.today(plan, pws.Stock(opening), 0).exceptions.kind
            moved = ", ".join(
                f"{sums[key].sum():,.0f} {key}" for key in ("sent", "returned", "sent back")
            )
            print(
                f"{placed}, {name}: cost {sums['cost'].sum():,.0f} ± {error:,.0f}, "
                f"fill rate {1 - sums['late'].sum() / sums['due'].sum():.1%}, {moved}, "
                f"{(kinds == 'stranded').sum()} stranded on the first day",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?")
    parser.add_argument("--against", metavar="PYTHON")
    options = parser.parse_args()
    warnings.simplefilter("ignore", pws.InputWarning)
    placements(options.scenario) if options.scenario else predictions()
    if options.against:
        print(f"\nWith {options.against}", flush=True)
        subprocess.run([options.against, "-E", __file__, options.scenario], check=True)
