"""Suppliers are learned, and the weeks are scored."""

import pytest

from cli_support import run_pws
from record_support import SteadyShop
from shop_support import day


def order_weekly(steady, weeks, takes):
    """Sends each week's order, and receives it so many days later."""
    on_hand, coming = 400, {}
    for number in range(0, 7 * weeks, 7):
        for due in [due for due in coming if due <= number]:
            order, units = coming.pop(due)
            steady.shop.receive(order, day(due))
            on_hand += units
        if bought := steady.run(number, on_hand):
            coming[number + takes] = (steady.send(number), bought["mug"])
        on_hand -= 70
    return steady.shop.lead_times().row(0, named=True)


def test_a_punctual_supplier_changes_nothing_and_scores_full_marks(tmp_path):
    steady = SteadyShop(tmp_path)
    learned = order_weekly(steady, 9, takes=14)
    assert (learned["deliveries"], learned["lead_days"]) == (4, pytest.approx(14, abs=0.5))
    assert steady.lines("quantity")[-1] == (70,)
    steady.shop.cancel(steady.lines("order")[-1][0])
    steady.run(56)
    steady.shop.edit(steady.draft(), "mug", 1)
    card = steady.shop.scorecard()
    assert card["week"].to_list() == [day(7 * week) for week in range(9)]
    week = card.row(5, named=True)
    assert week["forecast"] == pytest.approx(week["sales"]) == 70
    assert (week["suppliers_on_time"], week["overruled"], week["service_achieved"]) == (1, 0, 1)
    assert (week["service_promised"], card["stock_value"][0]) == (pytest.approx(25 / 26), 1600)
    assert card["overruled"][-1] == 0.5


def test_a_slow_supplier_is_planned_for_until_it_is_pinned(tmp_path):
    steady = SteadyShop(tmp_path, lead_days=7)
    learned = order_weekly(steady, 10, takes=14)
    assert (learned["basis"], learned["planned_days"]) == ("learned", pytest.approx(14, abs=1))
    assert steady.last.decisions.order_up_to[0] > 200
    assert "where 7 were typed" in " ".join(steady.last.notes)
    assert steady.lines("order_date", "due_date")[-1] == (day(63), day(70))
    steady.change("format = 1", "format = 1  # Ours.")
    steady.shop.configure(pinned_lead_days={"Acme": 7})
    steady.run(63)
    assert steady.last.decisions.order_up_to[0] < 160
    assert "# Ours." in (tmp_path / "pws.toml").read_text()


def test_past_deliveries_are_a_table_of_the_folder(tmp_path):
    steady = SteadyShop(tmp_path, ("mug", "pen"))
    steady.write("items", "item,supplier,lead_days", [("mug", "Acme", ""), ("pen", "Ink", 14)])
    rows = [("Acme", day(-d), day(28 - d)) for d in range(30, 300, 10)]
    steady.write("deliveries", "supplier,order_date,received_date", rows)
    bought = steady.run(0, 150)
    assert (bought["mug"], bought["pen"]) == (pytest.approx(215, abs=10), 72)


def test_one_supplier_s_faults_are_expected_of_a_new_one_but_not_of_a_proven_one(tmp_path):
    steady = SteadyShop(tmp_path, ("mug", "pen", "cap"))
    steady.write("items", "item,supplier", [("mug", "Acme"), ("pen", "Ink"), ("cap", "New")])
    rows = [("Ink", day(-d), day(14 - d)) for d in range(30, 300, 10)]
    rows += [("Acme", day(-d), day(14 - d) if d % 40 else "") for d in range(30, 300, 10)]
    steady.write("deliveries", "supplier,order_date,received_date", rows)
    bought = steady.run(0, 150)
    assert bought["mug"] > bought["cap"] > 100 > bought["pen"] == 72


def test_the_rest_of_a_short_delivery_stops_counting_where_it_never_follows(tmp_path):
    steady = SteadyShop(tmp_path, lead_days=60, cycle_days=1)
    for number in (0, 1, 2):
        steady.run(number, 550 - 10 * number)
        steady.shop.receive(steady.send(number), day(30 + number), {"mug": 1})
    steady.run(48, 73)
    assert ("short_delivery" in steady.exceptions, steady.position) == (True, [73])


def test_a_backtest_takes_the_shop_s_history_and_settings(tmp_path):
    steady = SteadyShop(tmp_path / "shop", lead_days=3)
    steady.run(0, 0)
    steady.run(1, 0)
    steady.write("orders", "date,item,quantity", steady.sales(7, start=-3))
    done = run_pws("backtest", steady.folder, "--out", tmp_path / "out")
    assert done.status == 0, done.err
    assert f"{day(-25)} to {day(6)}" in done.out
