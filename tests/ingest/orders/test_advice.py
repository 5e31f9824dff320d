"""Tables that are not quite what they seem, and the advice that a refusal gives."""

import pytest

import pws
from orders_support import daily, fitted, table
from pws.model.issues import worded


@pytest.mark.parametrize("name", ["Class", "Region", "Unit", "Price", "Invoice", "Status"])
def test_an_item_of_a_wide_history_may_be_called_as_one_of_our_columns(name):
    assert daily(fitted(f"date,mug,{name}", "{d},10,7")) == {"mug": 10, name: 7}


def test_a_wide_history_may_number_its_regions_and_names_what_it_skips():
    fit = fitted("date,region,mug,Total", "{d},1,10,10\n{d},2,7,7")
    assert daily(fit) == {"mug": 17}
    assert "The column 'Total' is not taken for one of them." in fit.notes


def advised(header, rows):
    """The `columns` that the refusal ends by advising."""
    with pytest.raises(pws.InputError) as error:
        fitted(header, rows)
    options = []
    worded(error.value.issues[0].message, lambda option: options.append(option.value) or "")
    return options[-1]


@pytest.mark.parametrize(
    ("header", "rows", "sold"),
    [
        (
            "Order Date,Order Id,Order Item Id,Product Card Id,Quantity",
            "{d},{n},1{n},500,10\n{d},{n},2{n},501,4",
            {"500": 10, "501": 4},
        ),
        ("date,order_id,product_id,price", "{d},o{n},MUG,8\n" * 3 + "{d},p{n},MUG,8", {"MUG": 4}),
        ("date,item_id,product_id,qty", "{d},{n},MUG,2", {"MUG": 2}),
        ("date,sku", "{d},MUG\n{d},MUG", {"MUG": 2}),
        ("Sale Date,Product Ref,Quantity,SKU", "{d},moon,5,\n{d},fern,2,", {"fern": 2, "moon": 5}),
    ],
)
def test_following_the_advice_gives_the_right_answer(header, rows, sold):
    assert daily(fitted(header, rows, columns=advised(header, rows))) == sold


def test_names_stand_in_for_blank_codes_in_any_table():
    rows = "{d},Moon sticker,5,800,{n},\n{d},Fern sticker,2,801,{n},"
    fit = fitted("Sale Date,Item Name,Quantity,Listing ID,Order ID,SKU", rows)
    assert daily(fit) == {"Fern sticker": 2, "Moon sticker": 5}


def test_one_header_does_not_make_a_shopify_export():
    fit = fitted("Order Date,SKU,Line Item Quantity", "{d},MUG,10")
    assert (daily(fit), fit.account.layout) == ({"MUG": 10}, None)


def test_an_item_in_grams_does_not_decide_whether_the_last_day_is_whole():
    orders = table(
        "date,item,quantity,unit",
        "{d},tea,5000,g\n" + "\n".join(f"{{d}},{k},9,Each" for k in "abcdef"),
    )
    orders = orders.remove(item="tea", date="2027-02-28")
    assert not pws.fit(orders, lead_days=14, cycle_days=7).account.cut_short
