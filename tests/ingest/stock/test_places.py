import pytest

import pws
from stock_support import left_out, read, shop

MUG = shop(["mug"], regional=True)


def table(**units):
    return "item,location,on_hand\n" + "".join(f"mug,{at},{n}\n" for at, n in units.items())


def test_a_location_is_found_by_its_name_or_its_parents(tmp_path):
    rows = {"ＭAIN.": 1, "main/Stock/Shelf 1": 2, "West - CS": 4, "west/Returns": 8, "Scrap": 16}
    stock, said = read(tmp_path, table(**rows, Attic=0), MUG)
    assert (stock.on_hand.tolist(), said) == ([[3, 0, 4]], "")
    assert left_out(stock) == {"in places that do not sell": 24}
    assert "'west/Returns', 'Scrap'" in stock.account.notes[0]


def test_a_table_of_places_comes_first(tmp_path):
    places = "location,warehouse\nWH,main\nWH/Stock/Annex,West\nShowroom,\nWH/Returns,main\n"
    rows = {"WH/Stock": 1, "wh/stock/annex/2": 2, "Showroom/A": 4, "WH/Returns": 8, "WH/Scrap": 16}
    stock, _ = read(tmp_path, table(**rows), MUG, places=places)
    assert stock.on_hand.tolist() == [[9, 0, 2]]


def test_locations_that_the_network_lacks_are_refused_with_the_cure(tmp_path):
    with pytest.raises(pws.InputError, match=r"'Leeds' is not in the network.*places="):
        read(tmp_path, table(Leeds=5), MUG)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("Leeds,north", "row 2, column warehouse: 'north' is not in the network. Give one of"),
        ("Leeds,main\nleeds,west", "row 3, column location: 'leeds' has another warehouse"),
    ],
)
def test_bad_places_are_refused(tmp_path, rows, words):
    with pytest.raises(pws.InputError, match=words):
        read(tmp_path, table(Leeds=5), MUG, places=f"location,warehouse\n{rows}\n")


def test_stock_with_no_location_is_at_the_primary(tmp_path):
    stock, said = read(tmp_path, "item,on_hand\nmug,5\n", MUG)
    assert stock.on_hand.tolist() == [[5, 0, 0]]
    assert "taken to be at the primary" in said
