"""The service that backtests reach, by value, beside the target that was asked for.

python bench/demand/service.py NAME ... [--data FOLDER] [--part held-out] [--targets 0.9 0.95 0.98]
                               [--regions] [--lost] [--fill-rates 0.9 0.97]

With `--fill-rates`, each item is also given each of those, and the stock is set beside what a
target takes for the same service.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import polars as pl
from histories import PARTS, history, one_warehouse

import pws


def log_odds(share: float) -> float:
    """The logarithm of the stock is about a straight line in this."""
    return np.log(share / (1 - share))


def main() -> None:
    """Prints a line for each history and target."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", metavar="NAME")
    parser.add_argument("--data", type=Path, default=Path(), metavar="FOLDER")
    parser.add_argument("--part", choices=PARTS, default="held-out")
    parser.add_argument("--targets", type=float, nargs="*", default=[0.9, 0.95, 0.98])
    parser.add_argument("--fill-rates", type=float, nargs="*", default=[])
    parser.add_argument("--regions", action="store_true")
    parser.add_argument("--lost", action="store_true", help="orders that find no stock are lost")
    options = parser.parse_args()
    warnings.simplefilter("ignore", pws.InputWarning)
    for name in options.names:
        given, curve = history(name, options.part, options.data), []
        given = given if options.regions else one_warehouse(given)
        given |= {"lost_sale_cost": "40%"} if options.lost else {}
        for target in options.targets:
            result = pws.backtest(**given, service_target=target, threads=1)
            service, stock = result.service_by_value[0], result.stock_value[0]
            curve.append((log_odds(service), np.log(stock)))
            print(f"{name}: asked {target:.0%}, got {service:.1%}, stock {stock:,.0f}", flush=True)
        for rate in options.fill_rates:
            items = given["orders"].select(pl.col("item").unique(), fill_rate=rate)
            result = pws.backtest(**given, items=items, threads=1)
            service, stock = result.service_by_value[0], result.stock_value[0]
            line = f"{name}: asked {rate:.0%} of each item, got {result.fill_rate[0]:.1%} of units"
            if curve:
                same = np.exp(np.interp(log_odds(service), *np.transpose(curve), np.nan, np.nan))
                line += f"; for its {service:.1%} by value and {stock:,.0f} of stock, "
                line += f"a target takes {same / stock - 1:+.1%}"
            print(line, flush=True)


if __name__ == "__main__":
    main()
