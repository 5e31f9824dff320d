"""One day's shipments from the primary, a pack at a time."""

import math
from collections.abc import Sequence

import numpy as np

from pws.model.checks import Floats
from pws.reference.demand import total
from pws.reference.hold_back import HoldBack
from pws.reference.item import Item
from pws.reference.regions import floor, restocked_to
from pws.reference.shortage import pool_reach, stranding_harm

_TIE, _PRICING_ROUNDS, _RESERVE_DEVIATIONS = 1e-9, 2, 2


def allocate(
    item: Item,
    day: int,
    on_hand: int,
    positions: Sequence[int],
    rule: str = "myopic",
    *,
    on_order: int = 0,
    delivery_day: int | None = None,
    pack: int = 1,
    lots: Sequence[tuple[int, int]] = (),
) -> list[int]:
    """What to send to each region: the units owed, its floor, and the cheapest packs."""
    levels = [max(position, 0) for position in positions]
    owed = [level - position for level, position in zip(levels, positions, strict=True)]
    stock = on_hand - sum(owed)
    if stock <= 0:
        return fair_share(day, max(on_hand, 0), owed)

    lacking = [max(-(-(floor(item, day, r) - levels[r]) // pack), 0) for r in item.regions]
    for r, packs in enumerate(fair_share(day, stock // pack, lacking)):
        levels[r], owed[r], stock = (
            levels[r] + packs * pack,
            owed[r] + packs * pack,
            stock - packs * pack,
        )
    if stock == 0:
        return owed

    gaps = [max(restocked_to(item, day, r) - levels[r], 0) for r in item.regions]
    if rule == "holdback":
        stock -= _reserve(item, day, stock, {r: levels[r] for r in item.regions if gaps[r]})
    b, available = item.backorder_cost, stock // pack
    unused = [_unused(item, day, r, levels[r] + gaps[r] + pack) for r in item.regions]
    hold_back = HoldBack(item, day, levels, stock, sum(gaps), on_order, delivery_day, lots)

    def cost(region: int, packs: int) -> float:
        """The marginal G, plus b + h0, of a unit in the last of so many packs."""
        end = levels[region] + packs * pack
        return _marginal(item, region, float(unused[region][end - pack : end].mean()))

    def worth(region: int, price: float, packs: int) -> int:
        """How many of so many packs save more than `price` a unit today."""
        limit = (1 - price) * (b + item.holding_cost)
        return sum(cost(region, n) < limit for n in range(1, packs + 1))

    def worth_sending(region: int) -> int:
        most = min(
            gaps[region] if pack == 1 else worth(region, 0, -(-gaps[region] // pack)), available
        )
        level = levels[region]
        if rule == "myopic" or most == 0 or hold_back.sells_in_time(region, level + most * pack):
            return most
        # Prices rise as savings fall, so the answer lies between any pack and the last that is
        # worth that pack's price. Two prices narrow it down.
        least = 0
        tried = min(int(hold_back.demand_tomorrow(region) + _TIE) + 1, most) if pack == 1 else 1
        for _ in range(_PRICING_ROUNDS):
            price = hold_back.price(region, level + tried * pack - (pack + 1) / 2)
            last = max(worth(region, price * stranding_harm(item), most), least)
            least, most = min(last, tried), max(last, tried - 1)
            if least == most:
                break
            tried = max(last, least + 1)
        return (least + most) // 2

    wanted = [worth_sending(r) for r in item.regions]
    surely_needed = [(int((unused[r] < _TIE).sum()) - levels[r]) // pack for r in item.regions]
    sent = fair_share(day, available, np.clip(surely_needed, 0, wanted).tolist())
    for _ in range(min(available, sum(wanted)) - sum(sent)):
        costs = {r: cost(r, sent[r] + 1) for r in item.regions if sent[r] < wanted[r]}
        least = min(costs.values())
        tied = [r for r in costs if costs[r] <= least + _TIE * abs(least)]
        sent[min(tied, key=lambda r: _ticket(day, r))] += 1
    return [units + packs * pack for units, packs in zip(owed, sent, strict=True)]


def imbalanced(item: Item, day: int, positions: Sequence[int]) -> bool:
    """Whether moving a unit to a region below its target would lower the sum of G."""
    b, gains, losses = item.backorder_cost, [np.inf], []
    for region, z in enumerate(positions):
        goal = restocked_to(item, day, region)
        unused = _unused(item, day, region, goal)
        if z < goal:
            gains.append(max(_marginal(item, region, unused[z]), 0) if z >= 0 else 0)
        # A unit above the target is worth no more there than at the primary.
        last = _marginal(item, region, unused[z - 1]) if 0 < z <= goal else 0
        losses.append(b + item.holding_cost if z > goal else max(last, 0))
    return bool(min(gains) < max(losses) * (1 - _TIE) - _TIE * b)


def fair_share(day: int, stock: int, claims: list[int]) -> list[int]:
    """Meets the claims in proportion, with the odd units to the largest remainders."""
    if sum(claims) <= stock:
        return claims
    parts = [divmod(claim * stock, sum(claims)) for claim in claims]
    odd = stock - sum(whole for whole, _ in parts)
    rounded_up = sorted(range(len(claims)), key=lambda r: (-parts[r][1], _ticket(day, r)))[:odd]
    return [whole + (region in rounded_up) for region, (whole, _) in enumerate(parts)]


def _reserve(item: Item, day: int, stock: int, wanting: dict[int, int]) -> int:
    """What to keep for the co-located customers who come after today's transfers.

    They get as many standard deviations of safety stock as each region that wants more could have.
    `wanting` gives those regions' positions.
    """
    own = [
        demand(day, region)
        for region in filter(item.ships_after_transfers, item.regions)
        for demand, wait in zip((item.short, item.long), item.waits(region), strict=True)
        if wait == 0
    ]
    claims = [own, *(item.exposed(day, region) for region in wanting)]
    means = [sum(mean for mean, _ in terms) for terms in claims]
    deviations = [math.sqrt(sum(mean * vmr for mean, vmr in terms)) for terms in claims]
    if deviations[0] == 0:
        return 0
    safety = (stock + sum(wanting.values()) - sum(means)) / sum(deviations)
    units = means[0] + min(safety, _RESERVE_DEVIATIONS) * deviations[0]
    return int(np.clip(units + _TIE, 0, stock))


def _marginal(item: Item, region: int, unused: float) -> float:
    """The rise in G, plus b + h0, from a unit that has this chance of going unused."""
    unsaved = (1 - item.worth[region]) * (item.backorder_cost + item.holding_cost)
    premium = (item.regional_holding_cost[region] - item.holding_cost) / pool_reach(item)
    held = item.backorder_cost + item.holding_cost + premium
    return held * unused + unsaved * (1 - unused)


def _ticket(day: int, region: int) -> int:
    ticket = day * 256 + region + 1
    for _ in range(2):
        ticket = ticket * 0x9E3779B1 % 2**32
        ticket ^= ticket >> 15
    return ticket * 0x9E3779B1 % 2**32


def _unused(item: Item, day: int, region: int, count: int) -> Floats:
    """P(A <= z), for z from 0 to `count` at least."""
    return np.cumsum(np.pad(total(item.exposed(day, region)), (0, count)))
