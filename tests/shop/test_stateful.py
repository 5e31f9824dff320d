"""No sequence of acts, runs and failures loses or doubles a unit.

The model is a plain ledger of what was really sent and delivered. After every run, pws's position
must be the shelf plus what that ledger has outstanding.
"""

import os
import shutil
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import pws
from pws.shop.reconciling.following import CountChange, ItemFollower, ListedLine
from pws.shop.store.lines import OrderLine
from record_support import SteadyShop
from shop_support import day

if os.name != "posix":
    pytest.skip("needs SIGKILL and a limit on the size of files", allow_module_level=True)

from failure_support import full_disk, run_and_kill

ITEMS = ("mug", "pen")
CHOICE = st.integers(0, 99)


class Mornings(RuleBasedStateMachine):
    @initialize(erp=st.sampled_from(["none", "inbound", "numbers"]))
    def open(self, erp):
        """The lead time is long enough for nothing to be overdue."""
        self.folder, self.erp = Path(tempfile.mkdtemp()), erp
        listed = 'file = "open.csv"' if erp == "numbers" else ""
        self.steady = SteadyShop(self.folder, ITEMS, listed, lead_days=60, cycle_days=1)
        self.shop, self.today, self.on_hand = self.steady.shop, 0, dict.fromkeys(ITEMS, 500)
        self.sent, self.cancelled, self.may_kill = {}, set(), erp == "numbers"
        self.morning(0)

    def teardown(self):
        if hasattr(self, "folder"):
            shutil.rmtree(self.folder)

    def outstanding(self):
        lines = ((key, ordered - got) for key, (ordered, got) in self.sent.items())
        return {key: units for key, units in lines if units and key[0] not in self.cancelled}

    def drafts(self):
        return self.shop.purchase_lines().filter(status="draft")

    def export(self):
        coming = self.outstanding()
        inbound = [sum(n for (_, item), n in coming.items() if item == own) for own in ITEMS]
        self.steady.export(
            self.today, self.on_hand.values(), inbound if self.erp == "inbound" else None
        )
        self.steady.write("open", "order,item,quantity", [(*key, n) for key, n in coming.items()])
        return [self.on_hand[item] + units for item, units in zip(ITEMS, inbound, strict=True)]

    @rule(days=st.integers(0, 2))
    def morning(self, days):
        self.today += days
        self.on_hand = {item: units - 10 * days for item, units in self.on_hand.items()}
        position = self.export()
        self.steady.run(self.today)
        edited = self.drafts().filter(pl.col("order_date") < day(self.today))
        position = [
            n + edited.filter(item=i)["quantity"].sum()
            for i, n in zip(ITEMS, position, strict=True)
        ]
        assert self.steady.position == position

    @precondition(lambda self: len(self.drafts()))
    @rule(choice=CHOICE, quantity=st.integers(0, 90))
    def edit(self, choice, quantity):
        order = self.drafts()["order"][choice % len(self.drafts())]
        self.shop.edit(order, ITEMS[choice % 2], quantity)
        assert (
            self.drafts().filter(order=order, item=ITEMS[choice % 2])["quantity"].sum() == quantity
        )

    @precondition(lambda self: len(self.drafts()))
    @rule(choice=CHOICE)
    def send(self, choice):
        order = self.drafts()["order"][choice % len(self.drafts())]
        assert order not in {number for number, _ in self.sent}
        for item, quantity in self.drafts().filter(order=order).select("item", "quantity").rows():
            self.sent[order, item] = (quantity, 0)
        self.shop.mark_sent(order, day(self.today))

    def pick(self, choice):
        coming = list(self.outstanding().items())
        (order, item), units = coming[choice % len(coming)]
        return order, item, units if choice % 3 else (units + 1) // 2

    def delivered(self, order, item, units):
        ordered, got = self.sent[order, item]
        self.sent[order, item] = (ordered, got + units)
        self.on_hand[item] += units

    @precondition(outstanding)
    @rule(choice=CHOICE, room=st.sampled_from([None, None, 0, 6_000, 50_000]))
    def receive(self, choice, room):
        order, item, units = self.pick(choice)
        try:
            with full_disk(room if room is not None else 2**40):
                self.shop.receive(order, day(self.today), {item: units})
        except OSError:
            return
        self.delivered(order, item, units)

    @precondition(outstanding)
    @rule(choice=CHOICE)
    def two_people_receive_one_delivery(self, choice):
        (order, item), units = list(self.outstanding().items())[choice % len(self.outstanding())]
        with ThreadPoolExecutor(2) as pool:
            tries = [
                pool.submit(self.shop.receive, order, day(self.today), {item: units}) for _ in "ab"
            ]
        (refusal,) = filter(None, (attempt.exception() for attempt in tries))
        assert isinstance(refusal, pws.InputError | BlockingIOError)
        self.delivered(order, item, units)

    @precondition(outstanding)
    @rule(choice=CHOICE)
    def cancel(self, choice):
        order, _, _ = self.pick(choice)
        self.shop.cancel(order)
        self.cancelled.add(order)

    @precondition(lambda self: self.outstanding() and self.may_kill)
    @rule(choice=CHOICE, writes=st.integers(0, 12), whole_run=st.booleans())
    def kill(self, choice, writes, whole_run):
        self.may_kill = False
        order, item, units = self.pick(choice)
        self.export()
        act = (
            ("run", self.folder)
            if whole_run
            else ("receive", self.folder, order, f"{item}={units}")
        )
        status = run_and_kill(writes if whole_run else writes % 4, *act, "--date", day(self.today))
        assert status in (0, -9)
        if status == 0 and not whole_run:
            self.delivered(order, item, units)

    @rule()
    def restore(self):
        """Whatever is sent after a backup must outlast its return."""
        backup = self.shop.backup()
        if len(self.drafts()):
            self.send(0)
        with warnings.catch_warnings(action="ignore", category=pws.InputWarning):
            pws.Shop.restore(self.folder, backup)

    @rule(room=st.sampled_from([0, 20_000]))
    def run_on_a_full_disk(self, room):
        self.export()
        before = self.shop.purchase_lines()
        with pytest.raises(OSError), full_disk(room):  # noqa: PT011
            self.steady.run(self.today)
        assert self.shop.purchase_lines().equals(before)

    @invariant()
    def the_record_is_the_ledger(self):
        lines = self.shop.purchase_lines().filter(pl.col("status") != "draft")
        rows = lines.select("order", "item", "quantity", "received").rows()
        assert {(order, item): (n, got) for order, item, n, got in rows} == self.sent
        assert len(rows) == len(self.sent)
        assert lines["outstanding"].sum() == sum(self.outstanding().values())


TestMornings = Mornings.TestCase
TestMornings.settings = settings(
    max_examples=int(os.environ.get("PWS_EXAMPLES", 15)),
    stateful_step_count=25,
    deadline=None,
    derandomize="PWS_EXAMPLES" not in os.environ,
    suppress_health_check=list(HealthCheck),
)


@settings(max_examples=400, deadline=None, derandomize=True)
@given(st.sampled_from(["none", "inbound", "numbers"]), st.booleans(), st.data())
def test_an_item_s_orders_are_followed_to_the_unit(erp, typed, data):
    """The same ledger without files, so that far more histories can be tried."""
    lines, owed = [], {}
    for number in range(1, 12):
        if units := data.draw(st.integers(0, 90)):
            dates = dict.fromkeys(("drafted", "order_date"), day(number - 1))
            lines.append(OrderLine(f"PO{number}", "mug", "main", units, number, **dates))
            lines[-1].sent_by, lines[-1].expected, owed[lines[-1]] = "buyer", day(number + 3), units
        came = 0
        if owed and (typed or erp != "none") and data.draw(st.booleans()):
            line = data.draw(st.sampled_from([n for n in owed if typed or n.shown] or [None]))
            if line is not None:
                line.move("typed", typed * (came := owed.pop(line)), day(number - 1))
                line.typed_on = day(number - 1)
        shown = {
            "numbers": {n.order: u for n, u in owed.items()},
            "inbound": {None: sum(owed.values())},
        }
        listed = erp in shown and [
            ListedLine("main", order, True, "confirmed", n, 0, None, None, None)
            for order, n in shown[erp].items()
            if n
        ]
        count = CountChange({"main": came - 10}, {"main": 10}, day(number - 1), 0, False, False)
        ItemFollower(
            "mug", "main", day(number), lines, None if erp == "none" else listed, count
        ).follow()
        assert sum(line.to_come for line in lines) == sum(owed.values())
        for line in lines:
            line.pending.clear()
