import numpy as np
import pytest

import pws


def test_the_position_counts_dated_and_undated_units():
    stock = pws.Stock(
        np.array([[5, 7], [1, -2]]).T,
        inbound=1,
        owed=[[0, 3], [0, 0]],
        dated_inbound=[(1, 0, 10, 4), (0, 1, 20, 2), (1, 0, 10, 5)],
        dated_owed=[(0, 1, 4, 9)],
    )
    assert stock.position.tolist() == [21, 27]
    assert stock.dated_inbound[:, 0].tolist() == [0, 1, 1]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"on_hand": [1, 2]}, r"give \(items, 1 \+ regions\)"),
        ({"on_hand": [[1, np.nan]]}, r"on_hand\[0, 1\] is nan"),
        ({"on_hand": [[1, 0.5]]}, "whole units"),
        ({"on_hand": [[1, 1e30]]}, "limit of 1e12"),
        ({"on_hand": [["a", "b"]]}, "must be a number"),
        ({"inbound": [[0, -1]]}, "whole units from 0"),
        ({"owed": [[0, 1, 2]]}, "give both the same"),
        ({"dated_inbound": [0, 0, 1, 2]}, r"rows of \(item, warehouse, units, day\)"),
        ({"dated_inbound": [(1, 0, 1, 2)]}, "a row of on_hand"),
        ({"dated_owed": [(0, 2, 1, 2)]}, "a column of on_hand"),
        ({"dated_owed": [(0, 1, 1e12, 2)] * 2}, "in all"),
    ],
)
def test_bad_stock_is_refused(fields, words):
    with pytest.raises(pws.InputError, match=words):
        pws.Stock(**{"on_hand": [[1, 2]], **fields})
