import re

import numpy as np
import pandas as pd
import pytest

import pws
from pws.ingest.stock import read_stock

# The primary "east" is also a region. "south" is a primary only, and does not serve "west".
SCENARIO = pws.Scenario(
    pws.Network(
        [[2, 0], [1, 1]],
        regions=["west", "east"],
        primaries=["east", "south"],
        serves=[[True, True], [False, True]],
    ),
    pws.Items(1, 25, 3, 7, names=["007", "b"], primary=[0, 1]),
    pws.Demand(np.ones((2, 40)), [[0.5, 0.5], [0, 1]], 0.2, 1, start_date="2027-01-04"),
)
HEADER = "item,warehouse,on_hand,inbound,owed,inbound_due,owed_due\n"


@pytest.fixture
def read(tmp_path):
    def read(rows, header=HEADER, **options):
        (tmp_path / "stock.csv").write_text(header + rows)
        return read_stock(tmp_path / "stock.csv", SCENARIO, **options)

    return read


def test_rows_find_their_warehouses(read):
    stock = read(
        "007,east,9,20,2,,\n007,west,3,1,4,,\nb,south,8,,1,,\nb,east,5,,,,\nb,west,0,,,,\n"
    )
    assert stock.on_hand.tolist() == [[9, 3, 0], [8, 0, 5]]
    assert stock.inbound.tolist() == [[20, 1, 0], [0, 0, 0]]
    assert stock.owed.tolist() == [[0, 4, 2], [1, 0, 0]]


def test_further_rows_add_due_dates(read):
    stock = read(
        "b,south,,30,,2027-07-23,\nb,south,8,10,,2027-01-06,\nb,south,0,5,,,\n"
        "007,west,1,,6,,2027-01-09\n"
    )
    assert stock.dated_inbound.tolist() == [[1, 0, 30, 200], [1, 0, 10, 2]]
    assert stock.dated_owed.tolist() == [[0, 1, 6, 5]]
    assert stock.position.tolist() == [-5, 53]


def test_a_frame_with_its_own_headers_is_read():
    frame = pd.DataFrame({"SKU": ["b", "007"], "warehouse": "east", "on_hand": [4, 6]})
    stock = read_stock(frame, SCENARIO, columns={"item": "SKU"})
    assert stock.on_hand.tolist() == [[6, 0, 0], [0, 0, 4]]


def test_a_missing_item_is_always_named(read):
    with pytest.raises(pws.InputError, match="no row for 1 item: '007'"):
        read("b,south,8,,,,\n")
    with pytest.warns(pws.InputWarning, match="'007'. Taken as out of stock"):
        assert read("b,south,8,,,,\n", missing="empty").position.tolist() == [0, 8]


def test_a_negative_stock_is_read_as_owed_with_a_warning(read):
    with pytest.warns(pws.InputWarning, match="row 3, column on_hand: -2 "):
        assert read("b,south,8,,,,\n007,west,-2,,,,\n").position.tolist() == [-2, 8]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("b,north,1,,,,", "row 4, column warehouse: 'north' is not in the network.*places="),
        ("b,west,1,,,,", "row 4, column warehouse: 'west' is neither the primary"),
        ("b,,1,,,,", "row 4, column warehouse"),
        ("b,south,8,,,,", "row 4, column item: the same line is also in row 3"),
        ("b,south,8,5,,2027-01-09,", "row 4, column on_hand: row 3 gives"),
        ("b,east,,5,,,", "row 4, column on_hand: the cell is empty"),
        ("b,east,lots,,,,", "row 4, column on_hand: 'lots'"),
        ("b,east,1e13,,,,", "row 4, column on_hand: .*limit of 1e12"),
        ("b,east,1,-5,,,", "row 4, column inbound"),
        ("b,east,1,5,,soon,", "row 4, column inbound_due: 'soon'"),
        ("b,east,1,5,,3027-12-31,", "row 4, column inbound_due"),
    ],
)
def test_an_odd_line_holds_back_its_item_alone(read, row, words):
    with pytest.warns(pws.InputWarning, match=words):
        stock = read(f"007,east,9,,,,\nb,south,8,,,,\n{row}\n")
    decisions = pws.today(SCENARIO, stock, 0, placed_today=[0, 0])
    assert decisions.purchases.item.tolist() == [0]
    assert 1 not in decisions.transfers.item
    exceptions = decisions.exceptions
    assert exceptions.kind[exceptions.item == 1].tolist() == ["unread"]
    assert re.search(words, exceptions.note[0])


def test_doubts_about_most_items_are_refused(read):
    rows = "007,east,9,,,,\nb,south,8,,,,\n"
    with pytest.raises(pws.InputError, match="row 4, column item: the same line is also in row 2"):
        read(rows + rows)


def test_an_item_may_be_skipped(read):
    with pytest.warns(pws.InputWarning, match="'007'. Left out"):
        stock = read("b,south,0,,,,\n", missing="skip")
    assert pws.today(SCENARIO, stock, 0, placed_today=[0, 0]).purchases.item.tolist() == [1]


def test_codes_match_but_for_case_and_lost_zeros(read):
    assert read(
        "7,east,9,,,,\nB,south,8,,,,\nb,south,,1,,,\nb,south,0,,,,\n"
    ).position.tolist() == [9, 9]
    with pytest.warns(pws.InputWarning, match=r"not in the items table.*'7'"):
        assert read("7,east,9,,,,\n007,east,1,,,,\nb,south,8,,,,\n").position.tolist() == [1, 8]


def test_a_table_of_other_codes_is_refused(read):
    with pytest.raises(pws.InputError, match=r"none of its 2 codes .* columns="):
        read("x,east,9,,,,\ny,east,9,,,,\n", missing="empty")


def test_a_due_date_needs_its_units(read):
    with pytest.raises(pws.InputError, match="needs a column inbound"):
        read("b,east,1,2027-01-09\n", "item,warehouse,on_hand,due_date\n")
