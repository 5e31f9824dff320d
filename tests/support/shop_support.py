"""A shop's folder, driven through its files and the command line alone."""

import csv
import datetime
import os
import re
from pathlib import Path

from cli_support import run_pws

MONDAY = datetime.date(2027, 1, 4)
EXPORTS = Path(__file__).parents[1] / "exports"


def day(number):
    """The date so many days after Monday 2027-01-04."""
    return MONDAY + datetime.timedelta(number)


def read_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def write_rows(path, header, rows):
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header.split(","), *rows])


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


class Shop:
    """One warehouse that sells ten mugs and two pens a day, with a lead time of 14 days."""

    def __init__(self, root):
        self.folder = root / "shop"
        self.orders, self.stock = root / "orders.csv", root / "stock.csv"

    def export(self, number, stock=(("mug", 20, 0), ("pen", 5, 0)), rates=None):
        """Writes that morning's exports."""
        rates = rates or {"mug": 10, "pen": 2}
        lines = [(day(d), *sale) for d in range(-60, number) for sale in rates.items()]
        write_rows(self.orders, "date,item,quantity", lines)
        write_rows(self.stock, "item,on_hand,inbound", stock)
        self.stamp(number)

    def stamp(self, number):
        saved = datetime.datetime.combine(day(number), datetime.time(5)).timestamp()
        os.utime(self.stock, (saved, saved))

    def init(self, *options):
        return run_pws("init", self.folder, "--orders", self.orders, *options)

    def set(self, section, **values):
        """Types values into pws.toml, as a user would."""
        path = self.folder / "pws.toml"
        head, mark, rest = path.read_text("utf-8").partition(f"\n[{section}]\n")
        for name, value in values.items():
            line = f"{name} = {value}".replace("\\", "\\\\")
            rest, found = re.subn(rf"(?m)^{name} = .*$", line, rest, count=1)
            rest = rest if found else f"{name} = {value}\n{rest}"
        path.write_text(head + mark + rest, "utf-8")

    def run(self, number=0, *options):
        return run_pws("run", self.folder, "--date", day(number), *options)

    def results(self, number=0):
        return self.folder / "runs" / str(day(number))

    def bought(self, number=0):
        """Runs that morning, and gives the units to buy of each item."""
        done = self.run(number)
        assert done.status == 0, done.err
        rows = read_rows(self.results(number) / "purchases.csv")
        return {row["item"]: int(row["quantity"]) for row in rows}


def ready_shop(root):
    shop = Shop(root)
    shop.export(0)
    done = shop.init("--stock", shop.stock, "--lead-days", 14)
    assert done.status == 0, done.err
    return shop
