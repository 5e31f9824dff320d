"""pws study"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pws.cli import console
from pws.cli.options import Files, Planning, Run
from pws.model import InputError
from pws.model.options import one_of
from pws.policy.simulation.experiment import ALLOCATIONS

_NAMES = ("short-share", "independent", "grace", "service", "express")


def command(
    name: Annotated[str, Argument(metavar="NAME", help=", ".join(_NAMES) + ".")],
    run: Run,
    planning: Planning,
    files: Files,
    path: Annotated[
        Path | None,
        Argument(metavar="[SCENARIO]", help="Your tables; the built-in catalogue by default."),
    ] = None,
    items: Annotated[
        int | None,
        Option(metavar="N", help="Items to sample: about 2,000; 10,000 for short-share."),
    ] = None,
    allocation: Annotated[
        str | None, Option(metavar="|".join(ALLOCATIONS), help="Of the primary's stock.")
    ] = None,
    runs: Annotated[
        int | None, Option(metavar="R", help="Passes over the forecast; more for fewer items.")
    ] = None,
    seed: Annotated[int, Option(metavar="S", help="Chooses the sample and the demand.")] = 0,
    order_cost: Annotated[
        float | None, Option(metavar="K", help="For independent: one order's cost; 25 by default.")
    ] = None,
    days: Annotated[
        int | None, Option(metavar="N", help="For grace: the most days to add; 7 by default.")
    ] = None,
    price: Annotated[
        list[float] | None, Option(metavar="P", help="For express: a price to try. Repeatable.")
    ] = None,
) -> None:
    """Rerun the paper's experiments, or ask what if.

    \b
    short-share  cost, stock and imbalance with 10, 20, 30 and 80% short demand
    independent  each warehouse buying for itself, against one primary
    grace        what each further day of promise saves
    service      stock investment against fill rate
    express      cost against the price of express, and what to stock in the regions

    All but the last two use the paper's policy, --method myopic --allocation myopic, unless told.
    """
    one_of("The study", name, _NAMES)
    options: dict[str, Any] = planning.keywords()
    for option in options.keys() - {"method", "target_cap"}:
        raise InputError(f"A study compares plans without a limit on stock: drop --{option}.")
    for option, value, owner in (
        ("order_cost", order_cost, "independent"),
        ("days", days, "grace"),
        ("prices", price or None, "express"),
    ):
        if value is not None:
            if name != owner:
                flag = "price" if option == "prices" else option.replace("_", "-")
                raise InputError(f"--{flag} goes only with the study {owner}: drop it.")
            options[option] = value

    from pws import studies
    from pws.ingest.scenario import load_scenario
    from pws.io.outputs.to_frame import polars_frame
    from pws.report import write_report
    from pws.report.page import cells_as_text

    scenario = None
    if path is not None:
        reading = files.reading()
        scenario = load_scenario(path, reading)
        reading.check_renames()
    options |= {"items": items, "allocation": allocation, "runs": runs, "seed": seed}
    with run.output() as out, run.progress("Simulating") as progress:
        study: studies.Study = getattr(studies, name.replace("-", "_"))(
            scenario, threads=run.threads, progress=progress, **options
        )
        out.write(name, study)
        if study.items is not None:
            out.write(f"{name}-items", polars_frame(dict(study.items)).fill_nan(None))
        write_report(study, out.path(f"{name}.html"))
    layout = study._layout
    run.say(layout.title, "", *console.table_lines(cells_as_text(study._shown())), "")
    facts = {answer.label: f"{answer.value}; {answer.note}" for answer in layout.answers}
    run.summary(f"From {study.basis}.", facts, out)
