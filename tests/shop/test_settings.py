"""`pws.toml` as people type and save it."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pws
from pws.shop.folder.settings import parse_settings, settings_text
from shop_support import Shop, contents, day, ready_shop, write_rows


@pytest.fixture
def shop(tmp_path):
    return ready_shop(tmp_path)


@pytest.mark.parametrize(
    ("section", "values", "words"),
    [
        ("buying", {"lead_days": -3}, "lead_days is -3"),
        ("buying", {"lead_days": '"two weeks"'}, "give a plain number of days"),
        ("buying", {"lead_days": '"2 weeks"'}, "give a plain number of days"),
        ("buying", {"fill_rate": 0.9, "backorder_ratio": 9}, "Set one of the two"),
        ("buying", {"lead_days": "true"}, "give a plain number"),
        ("buying", {"lead_days": "nan"}, "lead_days is nan"),
        ("buying", {"lead_dyas": 3}, "Did you mean lead_days?"),
        ("buying", {"first_order": '"Monday"'}, "give a date"),
        ("buying", {"exclude": '"mug"'}, "list of names"),
        ("buying", {"lost_sale_cost": '"a lot"'}, "such as 40%"),
        ("shop", {"cycle_days": 3}, "belongs under [buying]. Delete it here, and set it in"),
        ("stock", {"file": '"gone.csv"'}, "there is no file 'gone.csv'"),
        ("stock", {"query": '"SELECT 1"'}, "either file, or both database and query"),
        ("orders", {"password": '"hunter2"'}, "password_env"),
        ("reading", {"time_zone": '"Mars/Olympus"'}, "Mars/Olympus"),
    ],
)
def test_a_bad_setting_is_named_with_its_line(shop, section, values, words):
    shop.set(section, **values)
    done = shop.run()
    assert done.status == 2
    assert words in done.err
    assert f"[{section}]" in done.err
    assert "pws.toml, line" in done.err
    assert "hunter2" not in done.err


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("format = 1", "format = 2", "upgrade pws"),
        ("format = 1", "", "format = 1"),
        ("lead_days = 14", "lead_days = 14 days", "at line"),
        ('"../stock.csv"', r'"C:\Users\stock.csv"', "single quotes"),
    ],
)
def test_a_file_that_cannot_be_used_leaves_the_runs_alone(shop, old, new, words):
    shop.bought()
    before, path = contents(shop.folder / "runs"), shop.folder / "pws.toml"
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    done = shop.run()
    assert (done.status, contents(shop.folder / "runs")) == (2, before)
    assert words in done.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_as_notepad_saves_it(shop, encoding):
    usual, path = shop.bought(), shop.folder / "pws.toml"
    shop.set("buying", lead_days='"14 days"', cycle_days='"7"', holding_rate='"20%"')
    path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    assert shop.bought() == usual


def test_settings_reach_the_purchases(shop):
    usual = shop.bought()
    shop.set("buying", backorder_ratio=1000, exclude='["pen"]')
    careful = shop.bought()
    assert set(careful) == {"mug"}
    assert careful["mug"] > usual["mug"]
    shop.set("buying", first_order="2027-01-06")
    assert shop.bought() == {}


@given(st.text())
def test_any_text_is_written_so_that_it_reads_back(text):
    written = settings_text({"orders": {"file": text}, "reading": {"columns": {text: text}}}, {})
    read = parse_settings(Path("pws.toml"), written)
    assert (read.orders.file or "", read.reading.columns) == (text, {text: text})


def test_a_lost_sale_costs_the_margin_unless_the_settings_say_otherwise(tmp_path):
    shop, rng = Shop(tmp_path), np.random.default_rng(0)
    shop.export(0, [("mug", 150, 0)])
    lines = [(day(-d), "mug", rng.poisson(10), 4, 10) for d in range(1, 90)]
    write_rows(shop.orders, "date,item,quantity,unit_cost,selling_price", lines)
    assert shop.init("--stock", shop.stock, "--lead-days", 14).status == 0

    def costs():
        assert shop.bought()
        items = pws.read_scenario(shop.results() / "scenario").items
        lost = None if items.lost_sale_cost is None else items.lost_sale_cost.item()
        return lost, bool(items.backorder_cost.item() > 0)

    assert costs() == (None, True)
    shop.set("buying", when_out='"lost"')
    assert costs() == (6, False)
    shop.set("buying", when_out='"short lost"', lost_sale_cost='"50%"')
    assert costs() == (2, True)
    shop.set("buying", when_out='"lost"', backorder_ratio=9)
    assert "no order waits" in shop.run().err
