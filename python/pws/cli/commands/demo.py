"""pws demo"""

import datetime
import shlex

from pws.cli.options import TARGET_DAYS, Files, Planning, Run


def command(run: Run, planning: Planning) -> None:
    """Plan a built-in example, and write its tables and a sample shop's exports."""
    from pws.cli.batches import plan_tables
    from pws.examples.demo import example_tables
    from pws.examples.exports import example_exports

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
    run.summary(summary.title(), summary.facts(), output)

    def path(name: str = "") -> str:
        return shlex.quote(str(run.out / f"{name}.{run.format}" if name else run.out))

    given = " ".join(f"--{n} {shlex.quote(str(run.out / f'exports/{n}.csv'))}" for n in exports)
    first_day, terms = tables["forecast"]["date"][0], "--lead-days 14 --cycle-days 7"
    run.say(
        "",
        f"Open {run.out / 'report.html'} in a browser, and edit {path('items')} if you like.",
        "Try next a shop's morning on the sample exports, and then each step by itself:",
        f"  pws init shop {given} --lead-days 14",
        "  pws run shop",
        f"  pws plan {path()} --out plan",
        f"  pws simulate {path()} --out simulation",
        f"  pws today {path()} --stock {path('stock')} --date {first_day} --out today",
        f"  pws fit {path('orders')} --network {path('network')} {terms} --out fitted",
    )
