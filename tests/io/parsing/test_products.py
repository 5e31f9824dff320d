"""Units of measure, and codes in square brackets."""

import polars as pl
import pytest

from pws.io.parsing.products import Measure, measure, product_code, product_name


@pytest.mark.parametrize(
    ("size", "units"),
    [
        (1, ["Units", "Unit(s)", "Nos", "EA", "pcs.", "Stück", "Unités", "Unidades"]),
        (12, ["Dozens", "doz", "Box of 12", "12-pack", "Case/12", "Box (12 pcs)", "×12", "CS12"]),
    ],
)
def test_a_count_is_read_from_a_units_name(size, units):
    assert {measure(unit) for unit in units} == {Measure("count", size)}


def test_only_units_of_one_kind_convert():
    assert measure("Kg").size / measure("grams").size == 1000
    assert measure("Bag 25 kg") == ("mass", 25_000)
    assert measure("Box") == measure("boxes")
    others = ("Box", "Case", "Units", "kg", "6 x 750 ml", "Box of 0")
    assert len({measure(unit).kind for unit in others}) == len(others)


def test_a_code_in_brackets_is_parted_from_the_name():
    frame = pl.DataFrame({"p": ["[A-1] Mug [blue]", "Mug [blue]", "[A-1]"]})
    parts = frame.select(code=product_code(pl.col("p")), name=product_name(pl.col("p")))
    assert parts.rows() == [("A-1", "Mug [blue]"), (None, "Mug [blue]"), ("A-1", None)]
