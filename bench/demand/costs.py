"""The backtest's cost a day on public and generated histories, beside another build's.

python bench/demand/costs.py [NAME ...] [--data FOLDER] [--part develop] [--demand-model auto]
                             [--save FILE] [--against FILE]

FOLDER holds online-retail/, grocery/ and vn2/; without it only the generated shops are run. To
compare two builds, run this with one and `--save`, and then with the other and `--against`.
"""

import argparse
import json
import time
import warnings
from pathlib import Path

from histories import NAMES, PARTS, PUBLIC, history

import pws


def main() -> None:
    """Prints a line for each history."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME")
    parser.add_argument("--data", type=Path, metavar="FOLDER")
    parser.add_argument("--part", choices=PARTS, default="develop")
    parser.add_argument("--demand-model")
    parser.add_argument("--save", type=Path, metavar="FILE")
    parser.add_argument("--against", type=Path, metavar="FILE")
    options = parser.parse_args()
    warnings.simplefilter("ignore", pws.InputWarning)
    model = {"demand_model": options.demand_model} if options.demand_model else {}
    saved, other = (_read(path) for path in (options.save, options.against))

    print(f"{'history':<24}{'items':>7}{'pws':>11}{'textbook':>11}{'CPU s':>7}{'change':>9}")
    for name in options.names or [n for n in NAMES if options.data or n not in PUBLIC]:
        given, key = history(name, options.part, options.data or Path()), f"{name} {options.part}"
        start = time.process_time()
        result = pws.backtest(**given, **model, threads=1)
        seconds = time.process_time() - start
        ours, textbook = result.cost_per_day[:2].tolist()
        change = f"{ours / other[key] - 1:+9.1%}" if key in other else ""
        figures = f"{len(result.item):>7,}{ours:>11,.3f}{textbook:>11,.3f}{seconds:>7.1f}"
        print(f"{key:<24}{figures}{change}", flush=True)
        if options.save:
            saved[key] = ours
            options.save.write_text(json.dumps(saved, indent=1))


def _read(path: Path | None) -> dict[str, float]:
    return json.loads(path.read_text()) if path and path.exists() else {}


if __name__ == "__main__":
    main()
