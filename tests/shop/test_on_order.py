"""Goods on their way count once, whoever tells of them."""

import shutil

import pytest

from record_support import SteadyShop
from shop_support import day

LIST = 'file = "open.csv"'
HEADER = "order,reference,status,item,quantity,received,due_date"


@pytest.mark.parametrize("marked", [True, False])
def test_an_inbound_column_sends_and_receives_orders(tmp_path, marked):
    """From the third week on, each delivery hides the order that follows it."""
    steady = SteadyShop(tmp_path, lead_days=13)
    for number, on_hand, inbound in ((0, 150, 0), (7, 80, 62), (14, 72, 70), (21, 72, 70)):
        assert steady.run(number, on_hand, inbound) == {"mug": 70 if number else 62}
        assert not steady.warned
        if marked:
            steady.send(number)
    assert steady.lines("received", "status")[:3] == [
        (62, "received"),
        (70, "received"),
        (0, "sent"),
    ]
    steady.shop.receive(steady.lines("order")[0][0], day(13))
    assert steady.lines("received")[0] == (62,)


def test_an_export_closes_only_what_it_once_showed(tmp_path):
    steady = SteadyShop(tmp_path)
    steady.run(0, 100, 50)
    steady.send(0)
    assert steady.run(7, 80, 0) == {"mug": 70}  # The other 50 came.
    assert steady.lines("received", "status")[0] == (0, "sent")


@pytest.mark.parametrize(
    ("row", "position"),
    [
        (("{}", "", "open", 72), 212),
        (("P0007", "{}", "open", 60), 200),
        (("P0007", "Our {} Acme", "draft", 72), 212),
        (("P0007", "", "open", 72), 212),
        (("", "", "open", 72), 212),
        (("P0007", "", "open", 20), 232),
        (("P0007", "", "open", 100), 240),
        (("P0007", "", "draft", 500), 212),
        (("P0007", "PO-20261230-ABCDEF", "draft", 72), 284),
        (("P0007", "{}", "cancelled", 72), 140),
    ],
)
def test_the_erp_s_lines_are_matched_by_number_first(tmp_path, row, position):
    steady = SteadyShop(tmp_path, purchases=LIST)
    steady.write("open", HEADER, [])
    steady.run(0, 150)
    order = steady.send(0)
    steady.write("open", HEADER, [(*(c.format(order) for c in row[:3]), "mug", row[3], 0, day(14))])
    for number in (1, 1, 2):
        steady.run(number, 150 - 10 * number)
        assert steady.position == [position - 10 * (number - 1)]
    assert ("maybe_twice" in steady.exceptions) == (position in (232, 240))
    if position == 240:  # It may be our order of 72, or another.
        assert steady.run(7, 80) == {}
        assert "only the larger counts" in steady.held["mug"]


def test_receipts_are_inferred_from_the_erp_and_a_bad_export_is_taken_back(tmp_path):
    steady = SteadyShop(tmp_path, purchases=LIST)
    steady.write("open", HEADER, [])
    steady.run(0, 150)
    order = steady.draft()

    def morning(number, on_hand, received=None):
        rows = [("P0007", order, "open", "mug", 72, received, day(14))] * (received is not None)
        steady.write("open", HEADER, rows)
        steady.run(number, on_hand)
        return steady.lines("received", "status")[0], steady.position[0]

    assert morning(1, 140, 0) == ((0, "sent"), 212)
    assert morning(2, 130) == ((0, "cancelled"), 130)
    assert morning(2, 130, 0) == ((0, "sent"), 202)
    assert morning(3, 150, 30) == ((30, "sent"), 192)
    assert morning(4, 182) == ((72, "received"), 182)
    steady.write("open", HEADER, [("P0007", order, "closed", "mug", 80, 80, day(14))])
    steady.run(4, 190)
    assert steady.lines("received", "status")[0] == (80, "received")


def test_a_list_that_lags_behind_a_receipt_does_not_double_it(tmp_path):
    steady = SteadyShop(tmp_path, purchases=LIST)
    steady.write("open", HEADER, [])
    steady.run(0, 150)
    order = steady.send(0)
    steady.write("open", HEADER, [(order, "", "open", "mug", 72, 0, day(14))])
    steady.run(1, 140)
    steady.shop.receive(order, day(1))
    for number, on_hand in ((1, 140), (2, 202), (3, 192)):
        steady.run(number, on_hand)
        assert steady.position == [222 - 10 * number]


@pytest.mark.parametrize("number", ["{}", "P7", ""])
def test_a_list_that_nobody_updates_does_not_double_a_delivery(tmp_path, number):
    steady = SteadyShop(tmp_path, purchases=LIST)
    steady.write("open", HEADER, [])
    steady.run(0, 150)
    steady.write(
        "open", HEADER, [(number.format(steady.send(0)), "", "open", "mug", 72, 0, day(3))]
    )
    steady.run(1, 140)
    steady.run(4, 182)
    assert (steady.position, "still_listed" in steady.exceptions) == ([182], True)
    steady.write("open", HEADER, [])
    steady.run(5, 172)
    assert (steady.position, steady.held) == ([172], {})


def test_orders_that_the_erp_merges_count_once(tmp_path):
    steady = SteadyShop(tmp_path, purchases=LIST)
    steady.write("open", HEADER, [])
    steady.run(0, 150)
    first = steady.send(0)
    steady.write("open", HEADER, [("P7", first, "draft", "mug", 72, 0, day(14))])
    steady.run(7, 80)
    steady.write(
        "open", HEADER, [("P7", f"{first}, {steady.send(7)}", "open", "mug", 142, 0, day(21))]
    )
    for number in (8, 9):
        steady.run(number, 150 - 10 * number)
        assert steady.position == [292 - 10 * number]


def test_a_renumbered_order_is_not_taken_for_a_new_one_of_its_size(tmp_path):
    steady = SteadyShop(tmp_path, purchases=LIST)
    steady.write("open", HEADER, [])
    steady.run(0, 150)
    steady.send(0)
    for number, rows in ((1, {"P1": 72}), (2, {"P2": 72}), (3, {"P3": 80, "P2": 72})):
        steady.write("open", "order,item,quantity", [(n, "mug", q) for n, q in rows.items()])
        steady.run(number, 150 - 10 * number)
    assert (steady.position, steady.lines("outstanding")) == ([272], [(72,)])


def test_mistyped_dates_of_sending_and_receipt_double_nothing(tmp_path):
    steady = SteadyShop(tmp_path)
    steady.run(0, 150)
    order = steady.send(365)
    steady.shop.mark_sent(order, day(0))
    steady.shop.receive(order, day(368))
    steady.run(4, 182)
    assert (steady.position, steady.lines("due_date")) == ([182], [(day(14),)])
    assert steady.shop.lead_times()["deliveries"].item() == 1


@pytest.mark.parametrize(("received", "on_hand", "position"), [(False, 180, 252), (True, 90, 90)])
def test_a_stocktake_neither_makes_nor_hides_a_delivery(tmp_path, received, on_hand, position):
    steady = SteadyShop(tmp_path)
    steady.run(0, 150)
    order = steady.send(0)
    if received:
        steady.shop.receive(order, day(0))
    steady.run(1, on_hand, accept=True)
    assert steady.position == [position]


@pytest.mark.parametrize("typed_first", [True, False])
def test_a_delivery_counts_once_whether_the_count_or_the_buyer_is_first(tmp_path, typed_first):
    steady = SteadyShop(tmp_path)
    steady.run(0, 150)
    order = steady.send(0)
    if typed_first:
        steady.shop.receive(order, day(3))
    steady.run(3, 120 if typed_first else 192)
    assert steady.position == [192]
    if not typed_first:
        assert "unrecorded_receipt" in steady.exceptions
        steady.shop.receive(order, day(4))
    steady.run(4, 182)
    assert (steady.position, steady.lines("received", "status")) == ([182], [(72, "received")])


@pytest.mark.parametrize("sent", [False, True])
def test_a_rise_of_another_size_is_not_taken_for_an_early_delivery(tmp_path, sent):
    steady = SteadyShop(tmp_path)
    steady.run(0, 150)
    if sent:
        steady.send(0)
    steady.run(1, 400)
    assert (steady.position, steady.lines("received")) == ([400 + 72 * sent], [(0,)])


@pytest.mark.parametrize("purchases", ["", f"{LIST}\nas_advised = true"])
def test_a_part_delivery_that_nobody_records_counts_once(tmp_path, purchases):
    steady = SteadyShop(tmp_path, purchases=purchases)
    steady.write("open", HEADER, [])
    steady.run(0, 150)
    if not purchases:
        steady.send(0)
    assert steady.run(7, 120) == {"mug": 70}


def test_as_advised_needs_no_run_folder_and_waits_for_a_late_delivery(tmp_path):
    steady = SteadyShop(tmp_path, purchases="as_advised = true", lead_days=13)
    assert steady.run(0, 150) == {"mug": 62}
    shutil.rmtree(steady.folder / "runs")
    assert steady.run(1, 140) == {}
    assert steady.run(7, 80) == {"mug": 70}
    assert steady.run(14, 10)["mug"] == pytest.approx(70, abs=4)
    assert "overdue" in steady.exceptions
    steady.run(15, 62)
    assert steady.lines("status")[:2] == [("received",), ("sent",)]


@pytest.mark.parametrize("advised", [False, True])
def test_deliveries_that_nobody_records_go_to_the_orders_that_are_due(tmp_path, advised):
    """The first comes a week late, with the second. The third then equals a week's sales."""
    steady = SteadyShop(tmp_path, purchases="as_advised = true" * advised)
    steady.change("[orders]", "learn_suppliers = false\n[orders]")
    for number, on_hand in ((0, 153), (7, 83), (14, 13), (21, 83), (28, 83)):
        assert steady.run(number, on_hand)["mug"] == pytest.approx(70, abs=2)
        if not advised:
            steady.send(number)
    assert "overdue" not in steady.exceptions


def test_a_purchase_that_is_ten_months_overdue_starves_nothing(tmp_path):
    steady = SteadyShop(tmp_path, purchases=LIST)
    steady.write("open", "item,quantity,due_date", [("mug", 500, "2026-03-01")])
    assert steady.run(0, 150)["mug"] == pytest.approx(72, abs=8)


def test_a_lost_order_in_an_undated_column_becomes_overdue(tmp_path):
    steady = SteadyShop(tmp_path)
    steady.run(0, 150, 0)
    steady.run(1, 140, 72)
    assert steady.run(140, 0, 72)["mug"] > 200


def test_an_undated_total_that_never_comes_starves_nothing(tmp_path):
    steady = SteadyShop(tmp_path)
    assert steady.run(0, 1400, 500) == {}
    assert steady.run(140, 0, 500)["mug"] > 200


def test_an_order_outlives_a_new_spelling_and_a_new_network(tmp_path):
    steady = SteadyShop(tmp_path)
    steady.run(0, 150, 0)
    steady.send(0)
    steady.items = ("MUG",)
    steady.write("items", "item,supplier", [("MUG", "Acme")])
    steady.write("network", "primary,region,transit_days", [("Leeds", "Leeds", 0)])
    assert steady.run(7, 80, 72) == {"MUG": 70}


def test_a_request_that_the_stock_shows_is_not_bought_again(tmp_path):
    steady = SteadyShop(tmp_path)
    steady.export(0, 0)
    header = "Item Code,Item Name,Warehouse,UOM,Actual Qty,Requested Qty,Ordered Qty,Reserved Qty"
    row = ("mug", "Mug", "Stores - A", "Nos", 80, 72, 0, 0, 152)
    steady.write("stock", f"{header},Projected Qty", [row])
    assert steady.run(0) == {"mug": 70}


@pytest.mark.parametrize(("units", "statuses"), [(32, [("sent",)]), (45, [])])
def test_a_draft_that_was_ordered_in_any_way_is_not_reported(tmp_path, units, statuses):
    steady = SteadyShop(tmp_path, purchases=LIST)
    steady.write("open", "item,quantity,due_date", [("mug", 100, day(1))])
    assert steady.run(0, 90) == {"mug": 32}
    steady.export(1, 180)
    steady.write("orders", "date,item,quantity", [*steady.sales(1), (day(0), "mug", -40)])
    steady.write("open", "item,quantity,due_date", [("mug", units, day(14))])
    steady.run(1)
    assert (steady.warned, steady.lines("status")) == (set(), statuses)


@pytest.mark.parametrize(("marked", "leaves"), [(False, True), (True, True), (True, False)])
def test_a_transfer_is_followed_until_it_arrives(tmp_path, marked, leaves):
    steady = SteadyShop(tmp_path)
    steady.change("[orders]", "short_share = 1\n[orders]")
    steady.write(
        "network", "primary,region,transit_days", [("east", "east", 0), ("east", "west", 3)]
    )

    def morning(number, east, west):
        lines = [(*line, "east") for line in steady.sales(number)]
        lines += [(*line, "west") for line in steady.sales(0)]
        steady.write("orders", "date,item,quantity,region", lines)
        steady.write(
            "stock", "item,warehouse,on_hand", [("mug", "east", east), ("mug", "west", west)]
        )
        steady.run(number)
        assert steady.position == [900 - 10 * number]
        return sum(int(row["quantity"]) for row in steady.table("transfers"))

    sent = morning(0, 900, 0)
    order = steady.shop.transfer_lines()["order"].item()
    if marked:
        steady.shop.mark_sent(order, day(0))
        assert morning(0, 900, 0) == 0
    assert morning(1, 890 - sent * leaves, 0) == 0
    assert morning(3, 870 - sent, sent) == 0
    assert steady.shop.transfer_lines().select("order", "quantity").rows() == [(order, sent)]


@pytest.mark.parametrize(("marked", "leaves"), [(False, True), (True, True), (True, False)])
def test_a_return_is_followed_until_it_arrives(tmp_path, marked, leaves):
    steady = SteadyShop(tmp_path)
    header = "primary,region,transit_days,return_cost"
    steady.write("network", header, [("east", "east", 0, ""), ("east", "west", 3, 0.01)])
    steady.change("[orders]", "short_share = 0\n[orders]")

    def morning(number, east, west):
        lines = [(*line, "east") for line in steady.sales(number)]
        steady.write("orders", "date,item,quantity,region", lines)
        rows = [("mug", "east", east), ("mug", "west", west)]
        steady.write("stock", "item,warehouse,on_hand", rows)
        assert steady.run(number) == {}
        return sum(int(row["quantity"]) for row in steady.table("returns"))

    sent = morning(0, 40, 900)
    (line,) = steady.shop.transfer_lines().select("order", "source", "target", "quantity").rows()
    assert (line[1:], sent > 100) == (("west", "east", sent), True)
    if marked:
        steady.shop.mark_sent(line[0], day(0))
    assert morning(1, 30, 900 - sent * leaves) < sent / 4
    assert morning(3, 10 + sent, 900 - sent) < sent / 4
    assert steady.position[0] <= 910
