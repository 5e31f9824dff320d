"""A day's purchase orders and import files, against as many empty workbooks from XlsxWriter.

python bench/purchase_orders.py
"""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import xlsxwriter
from harness import show, side_by_side

import pws
from pws.documents.folder import write_purchase_orders
from pws.documents.orders import Buyer, order_lines, transfer_lines
from pws.io.outputs.folder import write_folder

ITEMS, SUPPLIERS = 10_000, 2_000


def main():
    scenario = pws.example_catalogue(items=ITEMS, days=100)
    suppliers = [f"Supplier {item % SUPPLIERS}" for item in range(ITEMS)]
    scenario = replace(scenario, items=replace(scenario.items, supplier=suppliers))
    stock = pws.Stock(np.zeros((ITEMS, 1 + len(scenario.network.regions))))
    decisions = pws.today(scenario, stock, 0, placed_today=np.zeros(ITEMS))

    def orders():
        with tempfile.TemporaryDirectory() as folder, write_folder(folder) as output:
            write_purchase_orders(
                output, order_lines(decisions.purchases), transfer_lines(decisions), Buyer()
            )

    def empty():
        with tempfile.TemporaryDirectory() as folder:
            for number in range(SUPPLIERS):
                xlsxwriter.Workbook(Path(folder, f"{number}.xlsx"), {"in_memory": True}).close()

    seconds = side_by_side({"orders": orders, "empty": empty}, 2, time.process_time)
    show("purchase orders / empty workbooks", seconds["orders"] / seconds["empty"])
    show("CPU milliseconds a supplier", 1000 * seconds["orders"] / SUPPLIERS)


if __name__ == "__main__":
    main()
