"""Items with steady demand, and the paper's representative items."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pws import _core
from pws.model import Demand, Items, Network, Scenario
from pws.model.checks import Floats, Integers, Reals
from pws.model.columns import RULES
from pws.model.columns.items import FIELDS
from pws.model.rules import MAX_DAYS
from pws.model.scenario import primary_of
from pws.policy.planning.levels import Plan

_AVERAGED = [f.name for f in FIELDS if f.kind == "number" and f.name != "first_order_day"]
_CYCLES_A_RUN = 30


@dataclass(frozen=True)
class SteadyItems:
    """Items whose demand is the same on every day. Each stands for `count` items of a sample."""

    network: Network
    fields: dict[str, Floats]
    rate: Floats
    region_share: Floats
    vmr: Floats
    long_vmr: Floats
    count: Floats

    @classmethod
    def of(cls, scenario: Scenario, plan: Plan) -> "SteadyItems":
        """Each item at its mean demand, ratios, regional shares and cycle."""
        demand, count = scenario.demand, scenario.item_count
        fields = {name: getattr(scenario.items, name) for name in _AVERAGED}
        fields["cycle_days"] = np.bincount(plan.item, plan.cycle_days) / np.bincount(plan.item)
        fields["primary"] = primary_of(scenario).astype(np.float64)
        long_vmr = demand.vmr if demand.long_vmr is None else demand.long_vmr
        return cls(
            scenario.network,
            {name: values for name, values in fields.items() if values is not None},
            demand.mean.mean(axis=1, dtype=np.float64),
            _mean_shares(demand),
            _mean_by_item(demand.vmr, count),
            _mean_by_item(long_vmr, count),
            np.ones(count),
        )

    def representatives(self) -> "SteadyItems":
        """The average item of each of 10 x 10 x 4 x 5 categories that has one, for each primary."""
        cost = self.fields.get("unit_cost", self.fields["holding_cost"])
        sells = self.rate > 0
        rate = np.where(sells, self.rate, self.rate[sells].min() if sells.any() else 1)
        keys = [
            _bands(np.log(cost), 10),
            _bands(np.log(rate), 10),
            _bands(self.vmr, 4),
            _bands(self.fields["lead_days"], 5),
            self.fields["primary"],
            # An item that leaves a field blank cannot be averaged with one that gives it.
            *map(np.isnan, self.fields.values()),
        ]
        category = np.unique(keys, axis=1, return_inverse=True)[1].ravel()
        count = np.bincount(category).astype(np.float64)

        def mean(values: Floats) -> Floats:
            return np.asarray(np.bincount(category, values) / count)

        return SteadyItems(
            self.network,
            {name: mean(values) for name, values in self.fields.items()},
            mean(self.rate),
            _normalised(np.column_stack([mean(share) for share in self.region_share.T])),
            mean(self.vmr),
            mean(self.long_vmr),
            count,
        )

    def scenarios(self, short_share: float, cycles: int) -> Iterator[tuple[Scenario, int, Floats]]:
        """For each length of cycle: a scenario, the runs that make up `cycles`, and the counts."""
        fields = {k: np.rint(v) if RULES[k].whole else v for k, v in self.fields.items()}
        for cycle in np.unique(fields["cycle_days"]).astype(int).tolist():
            rows = np.flatnonzero(fields["cycle_days"] == cycle)
            reach = int(
                fields["lead_days"][rows].max() + _core.timeline.reach_days(self.network).max()
            )
            most = min(_CYCLES_A_RUN, (MAX_DAYS - reach) // cycle)
            length = max(n for n in range(1, most + 1) if cycles % n == 0)
            items = Items(
                **{name: values[rows] for name, values in fields.items()},
                order_days=[cycle * np.arange(length + 1)] * len(rows),
                names=map(str, rows),
            )
            mean = np.broadcast_to(self.rate[rows, None], (len(rows), length * cycle + reach))
            demand = Demand(
                mean, self.region_share[rows], short_share, self.vmr[rows], self.long_vmr[rows]
            )
            yield Scenario(self.network, items, demand), cycles // length, self.count[rows]


def _bands(values: Floats, count: int) -> Integers:
    """Bands of equal width from the least value to the greatest."""
    return np.digitize(values, np.linspace(values.min(), values.max(), count + 1)[1:-1])


def _mean_by_item(values: Reals, count: int) -> Floats:
    means = np.atleast_1d(values).reshape(len(np.atleast_1d(values)), -1).mean(1, np.float64)
    return np.broadcast_to(means, count)


def _mean_shares(demand: Demand) -> Floats:
    share, shape = demand.region_share, demand.mean.shape
    if share.ndim == 3:
        by_day = np.broadcast_to(share, (*shape, share.shape[2]))
        share = np.einsum("id,idr->ir", demand.mean, by_day, dtype=np.float64)
    return _normalised(np.broadcast_to(share, (shape[0], share.shape[-1])).astype(np.float64))


def _normalised(shares: Floats) -> Floats:
    """An item without demand may have no shares at all."""
    total = shares.sum(axis=1, keepdims=True)
    return np.asarray(shares / np.where(total > 0, total, 1))
