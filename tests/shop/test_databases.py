"""A morning whose orders and stock are queries."""

import contextlib
import sqlite3

import pytest

from postgres_support import PASSWORD, postgres
from shop_support import contents, read_rows, ready_shop

QUERIES = {"orders": "SELECT * FROM orders", "stock": "SELECT * FROM stock"}


def statements(shop):
    columns = {"orders": "date date, item text, quantity int"}
    columns["stock"] = "item text, on_hand int, inbound int"
    for name, path in (("orders", shop.orders), ("stock", shop.stock)):
        yield f"CREATE TABLE {name} ({columns[name]})"
        rows = ", ".join(str(tuple(row.values())) for row in read_rows(path))
        yield f"INSERT INTO {name} VALUES {rows}"


def use(shop, url, **more):
    for name, query in QUERIES.items():
        shop.set(name, file='""', database=f'"{url}"', query=f'"{query}"', **more)


def test_sqlite_gives_the_purchases_of_the_files(tmp_path):
    shop = ready_shop(tmp_path)
    usual = shop.bought()
    with contextlib.closing(sqlite3.connect(shop.folder / "shop.db")) as database:
        database.executescript(";".join(statements(shop)))
    use(shop, "sqlite:///shop.db")
    assert shop.bought() == usual


def test_postgres_does_too_and_its_password_is_kept_nowhere(tmp_path, monkeypatch):
    shop = ready_shop(tmp_path)
    usual = shop.bought()
    with postgres() as server:
        server.execute(*statements(shop))
        use(shop, server.url, password_env='"SHOP_PASSWORD"')
        monkeypatch.setenv("SHOP_PASSWORD", PASSWORD)
        assert shop.bought() == usual
        before = contents(shop.folder)
        assert not any(b"s3cr" in data for data in before.values())

        monkeypatch.setenv("SHOP_PASSWORD", "wrong-secret")
        refused = shop.run()
        assert (refused.status, "wrong-secret" in refused.err) == (2, False)
    assert (shop.run().status, contents(shop.folder)) == (1, before)


@pytest.mark.parametrize("place", ["user:hunter2@127.0.0.1/shop", "127.0.0.1/s?password=hunter2"])
def test_a_password_in_any_section_s_url_is_refused_and_not_stored(tmp_path, place):
    shop = ready_shop(tmp_path)
    shop.set("purchases", database=f'"postgresql://{place}"', query='"SELECT 1"')
    done = shop.run()
    assert (done.status, shop.results().exists()) == (2, False)
    assert "hunter2" not in done.err
