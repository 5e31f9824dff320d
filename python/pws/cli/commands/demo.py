"""pws demo"""

import shlex

from pws.cli.options import Files, Planning, Run


def command(run: Run, planning: Planning) -> None:
    """Plan a built-in example, and write its tables for you to edit."""
    from pws.cli.example import example_tables
    from pws.cli.planner import plan_tables

    tables = example_tables()
    with run.output() as output:
        for name, frame in tables.items():
            output.write(name, frame)
        summary = plan_tables(tables, Files().reading(), planning, 28, run, output)
    run.summary(summary.title(), summary.facts(), output)
    folder = shlex.quote(str(run.out))
    run.say(
        "",
        "Try next:",
        f"  pws plan {folder} --out my-plan    (after editing items.{run.format} there)",
    )
