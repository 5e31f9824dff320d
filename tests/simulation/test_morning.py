"""A shop that calls `today` once each morning gets what `simulate` promises.

The shop below is written from docs/model.md, and uses nothing of pws but `Stock` and `today`.
"""

import numpy as np
import pytest

import pws

# The last days lie past the last order that the forecast can plan.
pytestmark = pytest.mark.filterwarnings("ignore:.*is due for an order:pws.InputWarning")

TRANSIT = np.array([1, 2, 3, 1, 0])
LEAD, CYCLE, LATE_COST, SHORT_SHARE = 14, 7, 25, 0.2


class Shop:
    """Many items' books, with a dispatch lag of one day and a holding cost of 1 everywhere."""

    def __init__(self, opening, days):
        items, regions = len(opening), len(TRANSIT)
        self.primary = np.array(opening)
        self.shelf, self.late = np.zeros((2, items, regions), int)
        self.deliveries = np.zeros((items, days + LEAD + 1), int)
        self.landing, self.due = np.zeros((2, items, regions, days + 5), int)
        self.purchased, self.cost, self.wanted, self.missed = np.zeros((4, days, items), int)
        self.sent = np.zeros((days, items, regions), int)
        self.net = np.zeros((days, items, 1 + regions), int)

    def report(self, day, dated):
        """The morning's stock. Without dates it has totals only, as a shop's export does."""
        on_hand = np.column_stack([self.primary, self.shelf])
        inbound = np.concatenate(
            [self.deliveries[:, None, day : day + LEAD + 1], self._ahead(self.landing, day)], axis=1
        )
        owed = np.pad(self._ahead(self.due, day), ((0, 0), (1, 0), (0, 0)))
        late = np.pad(self.late, ((0, 0), (1, 0)))
        if not dated:
            return pws.Stock(on_hand + inbound[..., 0], inbound[..., 1:].sum(2), late + owed.sum(2))
        inbound, owed = (
            np.column_stack([*at[:2], lots[at], day + at[2]])
            for lots in (inbound, owed)
            for at in [np.nonzero(lots)]
        )
        return pws.Stock(on_hand, 0, late, dated_inbound=inbound, dated_owed=owed)

    @staticmethod
    def _ahead(ledger, day):
        return np.pad(ledger[..., day : day + 5], ((0, 0), (0, 0), (0, LEAD - 4)))

    def live(self, day, decisions, short, long):
        purchases, transfers, sent = decisions.purchases, decisions.transfers, self.sent[day]
        self.purchased[day, purchases.item] = purchases.quantity
        self.deliveries[:, day + LEAD] += self.purchased[day]
        sent[transfers.item, transfers.region] = transfers.quantity
        self.primary += self.deliveries[:, day] - sent.sum(axis=1)
        assert (self.primary >= 0).all()

        # Only now do the day's orders come in.
        self.due[..., day] += short
        for r, transit in enumerate(TRANSIT):
            self.landing[:, r, day + transit] += sent[:, r]
            self.due[:, r, day + transit + (transit > 0)] += long[:, r]
        self.shelf += self.landing[..., day]
        owed = self.late + self.due[..., day]

        # The co-located region, which is the last, takes what the transfers left.
        taken = np.clip(owed[:, -1] - self.shelf[:, -1], 0, self.primary)
        self.primary -= taken
        self.shelf[:, -1] += taken
        sent[:, -1] += taken

        shipped = np.minimum(owed, self.shelf)
        self.shelf -= shipped
        self.late = owed - shipped
        self.net[day] = np.column_stack([self.primary, self.shelf - self.late])
        self.cost[day] = self.primary + self.shelf.sum(axis=1) + LATE_COST * self.late.sum(axis=1)
        self.wanted[day] = self.due[..., day].sum(axis=1)
        self.missed[day] = np.minimum(self.late, self.due[..., day]).sum(axis=1)


def trade(rates, days, dated, lag=1, **options):
    """The plan, the demand as (2, items, days, regions), the opening stock and the shop's books."""
    network = pws.Network(TRANSIT, dispatch_lag_days=lag)
    forecast = pws.Demand(np.outer(rates, np.ones(days + 12)), [0.2] * 5, SHORT_SHARE, 2)
    plan = pws.plan(pws.Scenario(network, pws.Items(1, LATE_COST, LEAD, CYCLE), forecast))

    # With a ratio of 2, the negative binomial's shape equals its mean.
    means = np.outer([SHORT_SHARE, 1 - SHORT_SHARE], rates)[..., None, None] / 5
    demand = np.random.default_rng(1).negative_binomial(means, 0.5, (2, len(rates), days + 12, 5))
    opening = np.round(np.multiply(rates, LEAD + 4)).astype(int)
    shop = Shop(opening, days)
    for day in range(days):
        decisions = pws.today(plan, shop.report(day, dated), day, **options)
        shop.live(day, decisions, *demand[:, :, day])
    return plan, demand, opening, shop


@pytest.mark.parametrize("dated", [True, False])
def test_the_shop_keeps_the_simulators_promise(dated):
    rates = np.repeat([0.5, 10, 100], [500, 200, 150])
    plan, _, _, shop = trade(rates, 28 + 26 * CYCLE, dated)
    promised = pws.simulate(plan, runs=4, bound=False)
    for rate in (0.5, 10, 100):
        items = rates == rate
        cost, wanted, missed = (
            book[28:, items].mean() for book in (shop.cost, shop.wanted, shop.missed)
        )
        ratio, filled = cost / promised.cost_per_day[items].mean(), 1 - missed / wanted
        expected = promised.fill_rate[items].mean()
        print(f"{rate} a day: cost {cost:.2f}, {ratio - 1:+.1%}; fill {filled:.1%}, {expected:.1%}")
        assert ratio == pytest.approx(1, abs=0.03), rate
        assert filled == pytest.approx(expected, abs=0.01)


def test_it_does_not_if_the_plan_has_no_lag():
    plan, _, _, shop = trade([100] * 40, 28 + 8 * CYCLE, dated=False, lag=0)
    assert shop.cost[28:].mean() > 1.03 * pws.simulate(plan).cost_per_day.mean()


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("allocation", ["myopic", "holdback"])
def test_on_the_same_orders_it_makes_the_simulators_every_move(allocation, dated):
    plan, demand, opening, shop = trade([0.5, 10, 100] * 2, 120, dated, allocation=allocation)
    stock = pws.Stock(np.pad(opening[:, None], ((0, 0), (0, 5))))
    result = pws.simulate(plan, replay=tuple(demand), stock=stock, allocation=allocation)
    days = plan.order_day[-1] + CYCLE
    for item in range(len(opening)):
        trace = result.trace(item)
        np.testing.assert_array_equal(shop.purchased[:days, item], trace.purchased[:days])
        np.testing.assert_array_equal(shop.sent[:days, item], trace.sent[:days])
        np.testing.assert_array_equal(shop.net[:days, item], trace.net_stock[:days])
