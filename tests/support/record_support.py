"""A shop that sells steadily, driven through `pws.Shop` and its exports."""

import warnings
from unittest import mock

import polars as pl

import pws
from shop_support import day, read_rows, write_rows

SETTINGS = """format = 1
[buying]
lead_days = {lead_days}
cycle_days = {cycle_days}
[orders]
file = "orders.csv"
[stock]
file = "stock.csv"
[purchases]
{purchases}
"""


class SteadyShop:
    """Each item sells ten a day and costs 4 from Acme. Its level is 222 on the usual terms."""

    def __init__(self, folder, items=("mug",), purchases="", lead_days=14, cycle_days=7):
        self.folder, self.items = folder, items
        folder.mkdir(exist_ok=True)
        (folder / "pws.toml").write_text(SETTINGS.format(**locals()))
        self.write("items", "item,supplier,unit_cost", [(item, "Acme", 4) for item in items])
        self.shop = pws.Shop(folder, user="kim")

    def write(self, name, header, rows):
        write_rows(self.folder / f"{name}.csv", header, rows)

    def change(self, old, new):
        path = self.folder / "pws.toml"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def sales(self, end, start=-56):
        return [(day(d), item, 10) for d in range(start, end) for item in self.items]

    def export(self, number, on_hand, inbound=None):
        """The exports of that morning. A count is one number for all items, or one for each."""
        self.write("orders", "date,item,quantity", self.sales(number))
        counts = {"on_hand": on_hand} | ({} if inbound is None else {"inbound": inbound})
        columns = [[n] * len(self.items) if isinstance(n, int) else n for n in counts.values()]
        self.write("stock", ",".join(["item", *counts]), zip(self.items, *columns, strict=True))

    def run(self, number, *counts, **options):
        """Gives the units to buy of each item. The report and the plan's tables are left out."""
        if counts:
            self.export(number, *counts)
        with (
            warnings.catch_warnings(),
            mock.patch("pws.shop.morning.write_day_report"),
            mock.patch("pws.shop.results.write_basis"),
        ):
            warnings.simplefilter("ignore", pws.InputWarning)
            self.last = self.shop.run(day(number), **options)
        return {row["item"]: int(row["quantity"]) for row in self.table("purchases")}

    def table(self, name):
        return read_rows(self.last.folder / f"{name}.csv")

    @property
    def held(self):
        return {row["item"]: row["reason"] for row in self.table("held")}

    @property
    def exceptions(self):
        return {row["kind"] for row in self.table("exceptions")}

    @property
    def warned(self):
        return {issue.code for issue in self.last.issues if issue.severity == "warning"}

    @property
    def position(self):
        return self.last.decisions.position.tolist()

    def lines(self, *columns):
        return self.shop.purchase_lines().select(columns).rows()

    def draft(self):
        return self.shop.purchase_lines().filter(status="draft")["order"][-1]

    def send(self, number):
        order = self.draft()
        self.shop.mark_sent(order, day(number))
        return order

    def history(self):
        self.shop.export(self.folder.parent / "exported", "parquet")
        return pl.read_parquet(self.folder.parent / "exported" / "sales.parquet")
