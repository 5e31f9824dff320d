"""A run's messages name its settings and tables, and never an option that it lacks."""

from pathlib import Path

import pytest

from pws.shop.cures import restated
from pws.shop.settings import Settings
from shop_support import day, ready_shop, write_rows


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ("Give --lead-days N for all.", "Give the setting lead_days (pws.toml, [buying]) for all."),
        ("Give --items FILE with it.", "Give items.csv with it."),
        ("Give a later --as-of.", "Give a later --date."),
        ("Give --as-of 2027-01-04.", "Give --date 2027-01-04."),
        ("Use --column item=HEADER.", 'Use columns = { item = "HEADER" } (pws.toml, [reading]).'),
        ("Use --column region=HEADER, or not.", '{ region = "HEADER" } (pws.toml, [reading]), or'),
        ("Use --column 'date=Sold on'.", 'columns = { date = "Sold on" }'),
        ("--column item=Art. Nr matches no table", 'columns = { item = "Art. Nr" }'),
        ("Use --decimal . or --decimal ,", 'decimal = "." (pws.toml, [reading]) or decimal = ","'),
        ("As in --short-share 0.2.", "short_share = 0.2 (pws.toml, [buying])."),
        (
            "--time-zone Europe/Berlin (in Python, time_zone), or",
            'Berlin" (pws.toml, [reading]), or',
        ),
        ("Pass --period if so.", "Pass the setting period (pws.toml, [reading]) if so."),
        ("'--items' in a--items.csv", "'--items' in a--items.csv"),
    ],
)
def test_an_option_is_restated(tmp_path, monkeypatch, message, words):
    monkeypatch.chdir(tmp_path)
    assert words in restated(message, Settings(Path("pws.toml"), "", {}, []))


def test_exceptions_and_the_report_are_restated_too(tmp_path):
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
