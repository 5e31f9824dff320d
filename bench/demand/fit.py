"""Tries other values of the forecast's tuned numbers, one at a time, on the `develop` histories.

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
from histories import history, one_warehouse

import pws
from pws.forecast import scenario
from pws.forecast.demand.parameters import DEFAULTS

TRIED = {
    "moves": (0, 1.5),
    "unseen_end": (0, 4),
    "firm_prior": (5, 50),
    "largest_error": (2.5, 4.5),
    "size_ridge": (20,),
    "variance_ridge": (100, 1e9),
    "half_days": (15, 60),
    "half_items": (20,),
    "prior_spans": (1e9,),
    "ceiling": (3, 100),
    "drift": (0.3, 100),
    "burst_share": (1e-9, 0.3),
}
HISTORIES = ("online-retail", "grocery", "vn2", "retail-30", "grocery-30")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=HISTORIES, metavar="NAME")
    parser.add_argument("--data", type=Path, required=True, metavar="FOLDER")
    options = parser.parse_args()
    warnings.simplefilter("ignore", pws.InputWarning)
    histories = [one_warehouse(history(name, "develop", options.data)) for name in options.names]

    def costs() -> np.ndarray:
        return np.array([pws.backtest(**given, threads=1).cost_per_day[0] for given in histories])

    committed = costs()
    print(f"{'':<28}" + "".join(f"{name:>15}" for name in (*options.names, "mean")))
    for name, values in TRIED.items():
        for value in values:
            params = replace(DEFAULTS, **{name: value})
            with mock.patch.object(scenario, "learn", partial(scenario.learn, params=params)):
                change = costs() / committed - 1
            row = "".join(f"{part:>+15.1%}" for part in (*change, change.mean()))
            label = f"{name} {getattr(DEFAULTS, name):g} to {value:g}"
            print(f"{label:<28}{row}", flush=True)


if __name__ == "__main__":
    main()
