"""No sequence of acts, runs and failures loses or doubles a unit.

The model is a plain ledger of what was really sent and delivered. After every run, pws's position
must be the shelf plus what that ledger has outstanding.
"""

import os
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl
import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import pws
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
        self.sent, self.cancelled, self.kills = {}, set(), 0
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

    @precondition(lambda self: self.outstanding() and not self.kills)
    @rule(choice=CHOICE, writes=st.integers(0, 12), whole_run=st.booleans())
    def kill(self, choice, writes, whole_run):
        self.kills += 1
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
    max_examples=int(os.environ.get("PWS_EXAMPLES", 6)),
    stateful_step_count=25,
    deadline=None,
    derandomize="PWS_EXAMPLES" not in os.environ,
    suppress_health_check=list(HealthCheck),
)
