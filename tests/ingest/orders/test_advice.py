"""Tables that are not quite what they seem, and the advice that a refusal gives."""

import pytest

from orders_support import daily, fitted


@pytest.mark.parametrize("name", ["Class", "Region", "Unit", "Price", "Invoice", "Status"])
def test_an_item_of_a_wide_history_may_be_called_as_one_of_our_columns(name):
    assert daily(fitted(f"date,mug,{name}", "{d},10,7")) == {"mug": 10, name: 7}


def test_a_wide_history_may_number_its_regions_and_names_what_it_skips():
    fit = fitted("date,region,mug,Total", "{d},1,10,10\n{d},2,7,7")
    assert daily(fit) == {"mug": 17}
    assert "The column 'Total' is not taken for one of them." in fit.notes
