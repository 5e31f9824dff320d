"""Fits the numbers of the charge for leftovers, one at a time, on the `develop` histories.

python bench/demand/fit.py --data FOLDER [NAME ...]

Each row has the backtest's cost against that with the committed numbers. A number should move only
where another value is cheaper on average, and costs.py then reports on the held-out parts.
"""

import argparse
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
from histories import history

import pws
from pws.backtesting import rolling
from pws.forecast.parameters import DEFAULTS
from pws.forecast.scenario import Estimator

TRIED = {"true_share": (0.1, 0.6), "unseen_end": (0.5, 4.0), "few_lines": (0.1, 0.5)}
HISTORIES = ("online-retail", "grocery", "vn2", "retail-30", "grocery-30")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=HISTORIES, metavar="NAME")
    parser.add_argument("--data", type=Path, required=True, metavar="FOLDER")
    options = parser.parse_args()
    warnings.simplefilter("ignore", pws.InputWarning)
    histories = [history(name, "develop", options.data) for name in options.names]

    def costs() -> np.ndarray:
        return np.array([pws.backtest(**given, threads=1).cost_per_day[0] for given in histories])

    committed = costs()
    print(f"{'':<28}" + "".join(f"{name:>15}" for name in (*options.names, "mean")))
    for name, values in TRIED.items():
        for value in values:
            params = replace(DEFAULTS, leftovers=replace(DEFAULTS.leftovers, **{name: value}))
            with mock.patch.object(rolling, "Estimator", partial(Estimator, params=params)):
                change = costs() / committed - 1
            row = "".join(f"{part:>+15.1%}" for part in (*change, change.mean()))
            label = f"{name} {getattr(DEFAULTS.leftovers, name):g} to {value:g}"
            print(f"{label:<28}{row}", flush=True)


if __name__ == "__main__":
    main()
