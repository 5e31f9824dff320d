"""pws simulate"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from pws.cli.facts import goal_facts, write_goals
from pws.cli.options import Files, Planning, Report, Run, ScenarioPath
from pws.model import InputError
from pws.model.options import one_of, whole_number
from pws.policy.daily.summary import stock_facts
from pws.policy.planning.shortage import has_cross_shipping, has_express, has_returns, loses_sales
from pws.policy.simulation.experiment import (
    ALLOCATIONS,
    DEFAULT_ALLOCATION,
    checked_allocation,
    checked_seed,
)
from pws.policy.simulation.run import DEFAULT_RUNS, MAX_RUNS, simulate

if TYPE_CHECKING:
    from pws.policy.simulation.results import Simulation

Allocation = Annotated[
    str | None,
    Option(
        metavar="|".join(ALLOCATIONS),
        help=f"Of the primary's stock; {DEFAULT_ALLOCATION} by default.",
    ),
]
OpenPurchases = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="Open purchases: item, quantity, perhaps due_date. Repeatable."),
]
Places = Annotated[
    Path | None,
    Option(metavar="FILE", help="The warehouse that each location in --stock counts as."),
]


def command(
    path: ScenarioPath,
    run: Run,
    planning: Planning,
    files: Files,
    allocation: Allocation = None,
    runs: Annotated[int, Option(metavar="R", help="Passes over the forecast.")] = DEFAULT_RUNS,
    seed: Annotated[int, Option(metavar="S", help="Chooses the demand.")] = 0,
    stock: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="Stock on the forecast's first day; else at the plan's levels."
        ),
    ] = None,
    missing: Annotated[
        str, Option(metavar="error|empty", help="What an item with no row in --stock is.")
    ] = "error",
    purchases: OpenPurchases = None,
    places: Places = None,
    trace: Annotated[
        str | None, Option(metavar="ITEM", help="Also write this item's first run, day by day.")
    ] = None,
    report: Report = False,
) -> None:
    """Simulate the plan, and compare its cost with the least that any policy could reach."""
    from pws.ingest.scenario import load_scenario
    from pws.ingest.stock.build import load_stock, warn_of_unknown_items
    from pws.io.outputs.to_frame import polars_frame

    sharing = checked_allocation(allocation)
    checked_seed(seed)
    whole_number("--runs", runs, 1, MAX_RUNS)
    one_of("--missing", missing, ("error", "empty"))
    reading = files.reading()
    scenario = load_scenario(path, reading)
    opening, read = None, {}
    if stock is not None:
        opening = load_stock(
            stock, scenario, reading, missing, purchases=purchases or None, places=places
        )
        warn_of_unknown_items(opening, reading.log)
        assert opening.account is not None
        read = {
            label.replace("Stock", "Opening stock"): fact
            for label, fact in stock_facts(opening.account).items()
        }
    elif purchases or places:
        raise InputError("--purchases and --places go with a stock table: give --stock too.")
    reading.check_renames()
    traced = None if trace is None else int(scenario._positions(trace))
    with run.output() as out, run.progress("Simulating") as progress:
        result = simulate(
            scenario,
            allocation=sharing,
            runs=runs,
            seed=seed,
            stock=opening,
            threads=run.threads,
            progress=progress,
            **planning.keywords(),
        )
        out.write("simulation", result)
        out.write("costs", polars_frame(result._cost_columns()))
        out.write("warehouses", polars_frame(result._warehouse_columns()))
        write_goals(out, result.plan)
        if traced is not None:
            out.write("trace", result.trace(traced))
        if report:
            from pws.report import write_report

            write_report(result, out.path("report.html"), threads=run.threads)
    run.summary(_title(result), _facts(result) | goal_facts(result.plan) | read, out)


def _title(result: "Simulation") -> str:
    from pws.model.wording import counted

    return (
        f"Simulated {counted(result.scenario.item_count, 'item')} in {counted(result.runs, 'run')}"
        f", with {result.plan.method} levels and {result.allocation} allocation."
    )


def _facts(result: "Simulation") -> dict[str, str]:
    total = result.total
    primary, *regions = total.stock
    places = 2 if total.cost_per_day >= 10 else 4

    def cost(mean: float, error: float) -> str:
        return f"{mean:,.{places}f} ± {error:,.{places}f}"

    bound = f"{total.bound_per_day:,.{places}f} a day"
    if math.isnan(total.bound_per_day):
        bound = "none, since it holds only where every unmet order waits and no stock moves back"
    elif total.bound_per_day > 0:
        noise = total.cost_error / total.bound_per_day
        bound += f", so at most {max(total.gap, 0):.1%} (± {noise:.1%}) above optimal"

    def part(money: float, units: float) -> str:
        return f"{money:,.{places}f}, for {units:,.{2 if units >= 1 else 4}f} units a day"

    parts = {
        "Lost sales": (loses_sales, total.lost_sale_cost_per_day, total.lost_per_day),
        "Express": (has_express, total.express_cost_per_day, total.express_per_day),
        "Cross-shipping": (
            has_cross_shipping,
            total.cross_ship_cost_per_day,
            total.cross_shipped_per_day,
        ),
        "Returns": (has_returns, total.return_cost_per_day, total.returned_per_day),
    }
    shortage = {
        k: part(*figures) for k, (has, *figures) in parts.items() if has(result.scenario).any()
    }
    beside = {"Order costs": total.order_cost_per_day, "Discounts": total.discount_per_day}
    return {
        "Cost": f"{cost(total.cost_per_day, total.cost_error)} a day (± one standard error)",
        "Holding": cost(total.holding_per_day, total.holding_error),
        "Backorders": cost(total.backorder_per_day, total.backorder_error),
        **shortage,
        **{k: f"{v:,.{places}f} a day, not counted above" for k, v in beside.items() if v},
        "Lower bound": bound,
        "Fill rate": (
            f"{total.fill_rate:.2%} (short {total.short_fill_rate:.2%}, "
            f"long {total.long_fill_rate:.2%})"
        ),
        "Stock": f"{primary:,.0f} units at the primary, {sum(regions):,.0f} in the regions",
        "Days": f"{total.stockout_share:.1%} out of stock, {total.imbalance_share:.1%} imbalanced",
        "Order days": f"{total.no_order_share:.1%} with nothing to order",
    }
