"""A run's messages name its settings and tables, and never an option that it lacks."""

from pathlib import Path

import pytest

from pws.model.issues import Option
from pws.shop.folder.settings import parse_settings
from shop_support import day, ready_shop, write_rows


@pytest.mark.parametrize(
    ("option", "words"),
    [
        (Option("lead_days"), "the setting lead_days (pws.toml, line 4, [buying])"),
        (Option("short_share", 0.2), "short_share = 0.2 (pws.toml, line 2, [buying])"),
        (Option("items"), "items.csv"),
        (
            Option("columns", {"date": "Sold on"}),
            'columns = {date = "Sold on"} (pws.toml, [reading])',
        ),
        (Option("decimal", ","), 'decimal = "," (pws.toml, [reading])'),
        (Option("products"), "the setting file (pws.toml, [products])"),
    ],
)
def test_an_option_is_a_line_or_a_table(tmp_path, monkeypatch, option, words):
    monkeypatch.chdir(tmp_path)
    settings = parse_settings(Path("pws.toml"), 'format = 1\n[buying]\n\nlead_days = ""')
    assert settings.spell(option) == words


def test_exceptions_and_the_report_are_worded_too(tmp_path):
    shop = ready_shop(tmp_path)
    write_rows(
        shop.folder / "network.csv", "primary,region,transit_days", [("a", "a", 0), ("a", "b", 1)]
    )
    lines = [(day(-d), item, 3, "b", "long") for d in range(1, 30) for item in ("mug", "pen")]
    write_rows(shop.orders, "date,item,quantity,region,class", lines)
    write_rows(shop.stock, "item,warehouse,on_hand", [("mug", "a", 1), ("pen", "new", 1)])
    assert set(shop.bought()) == {"mug"}
    for name in ("exceptions.csv", "report.html"):
        text = (shop.results() / name).read_text("utf-8")
        assert "places.csv" in text
        assert "--places" not in text
