"""What a morning asks of a real Odoo 19, by the length of its history and by what has changed.

python bench/odoo_requests.py [FOLDER]

Odoo is installed in the folder if it is not there: see tests/connections/odoo_server.py.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import httpx

from pws.io.connections.odoo.connection import Odoo
from pws.model.issues import IssueLog

TESTS = Path(__file__).parents[1] / "tests"
sys.path[:0] = [str(TESTS)]

from connections import odoo_server  # noqa: E402

# The ORM would take an hour to make so many lines, so they are copied in SQL.
GROW = """
env.cr.execute("SELECT * FROM sale_order_line LIMIT 0")
names = ", ".join(f'"{{column.name}}"' for column in env.cr.description if column.name != "id")
env.cr.execute(f'''INSERT INTO sale_order_line ({{names}}) SELECT {{names}} FROM sale_order_line,
    generate_series(1, {lines} - (SELECT count(*) FROM sale_order_line)) WHERE id = 1''')
"""
AGE = """
for table in ("sale_order", "sale_order_line", "purchase_order", "purchase_order_line",
              "stock_move", "product_product", "product_supplierinfo"):
    env.cr.execute(f"UPDATE {table} SET write_date = '2020-01-01'")
"""
CHANGE = """
env.cr.execute('''UPDATE sale_order_line SET write_date = now() AT TIME ZONE 'UTC',
    product_uom_qty = product_uom_qty + 1 WHERE id <= {lines}''')
"""
DELETE = """
env.cr.execute("DELETE FROM sale_order_line WHERE id = (SELECT max(id) FROM sale_order_line)")
"""


def measure(url, before, label):
    sizes, send = [], httpx.Client.send

    def counting(*arguments, **options):
        reply = send(*arguments, **options)
        sizes.append(len(reply.content))
        return reply

    httpx.Client.send, start = counting, time.perf_counter()
    snapshot = Odoo(url=url).fetch(before.kept.get if before else lambda _: None, IssueLog())
    httpx.Client.send, seconds = send, time.perf_counter() - start
    lines = len(snapshot.tables["orders"])
    counts = f"{len(sizes):>4} requests {sum(sizes) / 1000:>8,.0f} kB {seconds:6.1f} s"
    print(f"{lines:>8,} lines, {label:<14} {counts}")
    return snapshot


def main(folder):
    with odoo_server.Odoo(folder) as real, real.serving():
        os.environ["ODOO_API_KEY"] = real.key
        for lines in (1_000, 100_000):
            real.run(GROW.format(lines=lines) + AGE)
            first = measure(real.url, None, "first fetch")
            for changed in (0, 100, 1_000):
                real.run(CHANGE.format(lines=changed))
                measure(real.url, first, f"{changed:,} changed")
            real.run(DELETE)
            measure(real.url, first, "and 1 deleted")


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else Path(tempfile.gettempdir(), "pws-odoo"))
