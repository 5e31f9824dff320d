"""pws demo"""

import datetime
import shlex
from typing import Annotated

from typer import Option

from pws.cli.options import TARGET_DAYS, Files, Planning, Run


def command(
    run: Run,
    planning: Planning,
    weeks: Annotated[
        int, Option(metavar="N", min=0, max=26, help="Of record in the sample shop; 0 for no shop.")
    ] = 5,
) -> None:
    """Make a sample shop for pws serve, and plan a built-in example."""
    from pws.cli.batches import plan_tables
    from pws.examples.demo import example_tables
    from pws.examples.exports import example_exports
    from pws.shop.sample import create_sample_shop

    tables = example_tables()
    exports = example_exports(tables["items"]["item"], datetime.date.today())
    with run.output() as output:
        for name, frame in tables.items():
            output.write(name, frame, replace=False)
        for name, frame in exports.items():
            output.write(f"exports/{name}", frame, format="csv")
        summary = plan_tables(
            tables, Files().reading(), planning, TARGET_DAYS, run, output, report=True
        )
    shop = run.out / "shop"
    if weeks and not shop.exists():
        with run.progress("Working a sample shop"):
            create_sample_shop(shop, datetime.date.today(), weeks)
    run.summary(summary.title(), summary.facts(), output)

    def path(name: str = "") -> str:
        return shlex.quote(str(run.out / f"{name}.{run.format}" if name else run.out))

    given = " ".join(f"--{n} {shlex.quote(str(run.out / f'exports/{n}.csv'))}" for n in exports)
    first_day, terms = tables["forecast"]["date"][0], "--lead-days 14 --cycle-days 7"
    run.say(
        "",
        *[f"Open the buyer's workbench with: pws serve {shlex.quote(str(shop))}"] * shop.exists(),
        f"Open {run.out / 'report.html'} in a browser, and edit {path('items')} if you like.",
        "Try next a shop's morning on the sample exports, and then each step by itself:",
        f"  pws init shop {given} --lead-days 14",
        "  pws run shop",
        f"  pws plan {path()} --out plan",
        f"  pws simulate {path()} --out simulation",
        f"  pws today {path()} --stock {path('stock')} --date {first_day} --out today",
        f"  pws fit {path('orders')} --network {path('network')} {terms} --out fitted",
    )
