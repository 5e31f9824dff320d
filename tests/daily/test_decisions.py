import pickle

import numpy as np

import pws
from pws.model.issues import Issue


def decide(on_hand, day=0, **terms):
    """Ten a day of each, ordered weekly with a lead time of 14."""
    demand = pws.Demand(np.full((2, 90), 10.0), [1], 0.2, 2, start_date="2027-01-04")
    items = pws.Items(1, 25, 14, 7, names=["mug", "pen"], **terms)
    stock = pws.Stock([[units, 0] for units in on_hand])
    return pws.today(pws.Scenario(pws.Network([0]), items, demand), stock, day)


def test_an_excess_with_nothing_on_order_is_not_to_be_cancelled():
    (note,) = decide([200, 5000]).exceptions.note
    assert "nothing on order" in note


def test_a_purchase_carries_its_supplier_value_and_sum():
    decisions = decide([50, 999], supplier=["Acme", ""], description="Blue", unit_cost=2.5)
    (row,) = pws.to_frame(decisions.purchases).to_dicts()
    level = row["order_up_to"]
    assert (row["supplier"], row["description"], row["position"]) == ("Acme", "Blue", 50)
    assert (row["quantity"], row["value"]) == (level - 50, 2.5 * (level - 50))
    assert row["reason"] == (
        f"You have 50, counting what is on order and owed: {level - 50} below the reorder-up-to "
        f"level of {level}, which is demand of 210 over 21 days "
        f"(lead time 14 + 7 to the next order) plus safety stock of {level - 210}."
    )


def test_a_reason_says_what_rounding_added():
    purchases = decide([50, 50], case_pack=[48, 1], min_order=[0, 500]).purchases
    added = purchases.quantity - (purchases.order_up_to - 50)
    assert purchases.reason[0].endswith(f"Rounding to cases of 48 added {added[0]}.")
    assert purchases.reason[1].endswith(f"The minimum order of 500 added {added[1]}.")


def test_each_item_has_its_next_order_day():
    assert decide([0, 0], 0, first_order_day=[0, 3]).next_order_day.tolist() == [7, 3]
    assert decide([0, 0], 9, first_order_day=[0, 3]).next_order_day.tolist() == [14, 10]


def test_remarks_join_the_exceptions_under_any_name():
    decisions = decide([0, 220]).with_issues(
        [
            Issue("unknown_item", "No plan.", "exception", item="vase", units=3, warehouse="attic"),
            Issue("unknown_item", "", "exception", item="cup"),
        ]
    )
    decisions = decisions.with_issues(
        [Issue("too_new", "Sold once.", "exception", item="cup", urgent=True)]
    )
    table = pws.to_frame(pickle.loads(pickle.dumps(decisions)).exceptions)
    assert table.select("item", "kind", "warehouse").rows() == [
        ("cup", "too_new", None),
        ("mug", "run_out", "primary"),
        ("vase", "unknown_item", "attic"),
    ]
    assert table["note"][1].startswith("Likely to run out from 2027-01-04")
    assert "vase" in repr(decisions)


def test_quantities_name_their_unit_where_the_items_have_one():
    decisions = decide([0, 0], unit=["kg", ""])
    assert pws.to_frame(decisions.purchases)["unit"].to_list() == ["kg", None]
    assert "unit" in pws.to_frame(decisions.transfers).columns
    assert "unit" not in pws.to_frame(decide([0, 0]).purchases).columns
