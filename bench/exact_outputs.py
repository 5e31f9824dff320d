"""Shows whether a change moves any answer, cell for cell.

    python bench/exact_outputs.py before --data DATA     (with the earlier build)
    python bench/exact_outputs.py after --data DATA --against before

It runs `run`, `fit`, `backtest`, `today` and `simulate` on the demo and, with `--data`, on a folder
that holds online-retail, grocery and vn2. Make both records on one day: the demo's exports end
yesterday. Columns that are new, and the wording of notes and reasons, are not compared.
"""

import argparse
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import polars as pl

TERMS = "--lead-days 14 --cycle-days 7"
EXPORTS = " ".join(f"--{n} demo/exports/{n}.csv" for n in ("orders", "stock", "products"))
RETAIL = (
    "{data}/online-retail/orders.csv.gz --column item=StockCode --column date=InvoiceDate "
    "--column unit_cost=UnitPrice --column order=InvoiceNo"
)
RETAIL_NETWORK = (
    "--network {data}/online-retail/scenario/network.csv --column region=Country "
    "--regions {data}/online-retail/regions.csv --short-share 0.2"
)
GROCERY = "{data}/grocery/orders.csv.gz --network {data}/grocery/network.csv --short-share 0.2"
CASES = {
    "demo": [
        "demo --out demo",
        f"init shop {EXPORTS} --lead-days 14",
        "run shop",
        "simulate demo --runs 5 --out simulate",
        "today demo --stock demo/stock.csv --date 2027-01-04 --out today",
        f"fit demo/orders.csv --network demo/network.csv {TERMS} --out fit",
        f"backtest demo/orders.csv --network demo/network.csv {TERMS} --split 2026-11-02",
    ],
    "online-retail": [
        f"fit {RETAIL} {RETAIL_NETWORK} {TERMS} --out fit",
        f"backtest {RETAIL} {TERMS} --split 2011-10-10",
        f"init shop --orders {RETAIL} --lead-days 14",
        "run shop --date 2011-12-10",
        "today fit --stock shop/stock.csv --missing empty --date 2011-12-10 --out today",
        "simulate {data}/online-retail/scenario --runs 1 --out simulate",
    ],
    "grocery": [f"fit {GROCERY} {TERMS} --out fit"],
    "vn2": [
        f"fit {{data}}/vn2/sales.csv --stockouts {{data}}/vn2/in_stock.csv {TERMS} --out fit",
        f"backtest {{data}}/vn2/sales.csv {TERMS} --split 2024-01-01",
    ],
}
WORDING = ("note", "reason")


def record(folder: Path, commands: list[str], data: Path | None) -> None:
    """Runs the commands in an empty folder."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for command in commands:
        words = [word.format(data=data) for word in command.split()]
        line = [sys.executable, "-m", "pws", *words, "--quiet"]
        done = subprocess.run(line, cwd=folder, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"pws {command}\n{done.stderr}")


def differences(before: Path, after: Path) -> Iterator[str]:
    """A line for each table of `before` that `after` lacks or has changed."""
    for path in sorted(p for p in before.rglob("*") if p.suffix in (".csv", ".parquet")):
        name = path.relative_to(before)
        if not (after / name).exists():
            yield f"{name} is gone"
            continue
        old, new = read(path).drop(WORDING, strict=False), read(after / name)
        if len(old) != len(new):
            yield f"{name} had {len(old):,} rows, and has {len(new):,}"
        elif changed := [c.name for c in old if c.name not in new or not c.equals(new[c.name])]:
            yield f"{name} differs in {', '.join(changed)}"


def read(path: Path) -> pl.DataFrame:
    """A CSV file's cells stay text, so that every digit counts."""
    return pl.read_csv(path, infer_schema=False) if path.suffix == ".csv" else pl.read_parquet(path)


def main() -> None:
    """Exits with 1 if anything differs."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--data", type=lambda text: Path(text).resolve())
    parser.add_argument("--against", type=Path)
    parser.add_argument("--cases", nargs="+", choices=CASES)
    given = parser.parse_args()
    found = []
    for case in given.cases or (CASES if given.data else ["demo"]):
        record(given.out / case, CASES[case], given.data)
        if given.against:
            found += [f"{case}/{d}" for d in differences(given.against / case, given.out / case)]
    sys.exit("\n".join(found) or None)


if __name__ == "__main__":
    main()
