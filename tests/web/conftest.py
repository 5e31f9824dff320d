import shutil
import warnings

import pytest

import pws
from browser_support import browser, open_page  # noqa: F401
from web_support import MONDAY, items_table, orders_table, serving, stock_table


@pytest.fixture(autouse=True)
def as_pws_serve_does():
    warnings.simplefilter("ignore", pws.InputWarning)


@pytest.fixture(scope="session")
def first_morning(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shop")
    (exports := folder / "exports").mkdir()
    orders_table().write_csv(exports / "orders.csv")
    stock_table().write_csv(exports / "stock.csv")
    tables = {"items": items_table(), "suppliers": {"supplier": ["Acme"], "min_order_value": [500]}}
    files = exports / "orders.csv", exports / "stock.csv"
    with warnings.catch_warnings(action="ignore", category=pws.InputWarning):
        pws.Shop.create(folder, *files, lead_days=14, name="Kiln", **tables).run(MONDAY)
    return folder


@pytest.fixture
def shop(first_morning, tmp_path):
    return pws.Shop(shutil.copytree(first_morning, tmp_path / "shop"))


@pytest.fixture
def site(shop):
    with serving(shop.folder) as site:
        yield site


@pytest.fixture
def order(shop):
    """Acme's draft."""
    return shop.purchase_lines().filter(supplier="Acme")["order"][0]
