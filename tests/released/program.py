"""A user's program that calls every public name, and nothing private.

Each step is given a release's folder of tables, and returns answers that are held as its
decorator says. It may write in the current directory.
"""

import datetime
import pickle
import warnings
from pathlib import Path

import numpy as np
import polars as pl

import pws
from pws.buckets import Job
from released import inputs
from released.answers import EXACT, FORM, NEAR
from released.commands import read_output

STEPS = {}
PAPER = {"method": "myopic", "allocation": "myopic"}
READING = {"date_order": "dmy", "decimal": ".", "encoding": "utf-8"}


def step(hold):
    def register(function):
        STEPS[function.__name__] = hold, function
        return function

    return register


def with_table(result):
    return {"result": result, "table": pws.to_frame(result)}


def with_tables(decisions):
    names = ("purchases", "transfers", "exceptions")
    return {"result": decisions} | {name: pws.to_frame(getattr(decisions, name)) for name in names}


def report(result, **options):
    pws.write_report(result, "report.html", **options)
    return "</html>" in Path("report.html").read_text(encoding="utf-8")


def history(tables):
    """Arguments for `fit` and `backtest`."""
    files = {n: tables / "history" / f"{n}.csv" for n in ("orders", "network", "regions", "items")}
    options = {"lead_days": 7, "cycle_days": 7, "short_modes": ["van"], "exclude": ["sample"]}
    return files | options | {"columns": {"item": "SKU"}}


def job(tables, result="levels", **options):
    dates = pl.read_parquet(tables / "shop-parquet/forecast.parquet")["date"].unique()
    network = tables / "shop-parquet/network.parquet"
    return Job(result, network, dates, 3, min_buckets=2, method="myopic", **options)


def run_job(job, tables):
    parcels = pl.concat(
        pl.DataFrame(job.pack(name, pl.read_parquet(tables / f"shop-parquet/{name}.parquet")))
        for name in ("items", "forecast", "calendar")
    )
    parts = [job.run(bucket, threads=1) for bucket in parcels.partition_by("bucket")]
    assert all(part.schema == job.schema for part in parts)
    table = pl.concat(map(pl.DataFrame, parts)).sort("item", maintain_order=True)
    return {"buckets": job.buckets, "table": table}


def refusal():
    try:
        pws.Items(holding_cost=-1, backorder_cost=1, lead_days=1, cycle_days=7)
    except pws.InputError as error:
        return error
    raise AssertionError("A negative holding cost was accepted.")


@step(EXACT)
def scenarios(tables):
    full = inputs.full()
    return {
        "plain": inputs.plain(),
        "full": full,
        "regional": inputs.regional(),
        "by_name": full.select(["čaj", "mug"]),
        "by_position": full.select([1]).item_names,
        "by_slice": full.select(slice(2)).item_names,
        "stock": inputs.stock(),
    }


@step(EXACT)
def faults(tables):
    items = pl.read_parquet(tables / "shop-parquet/items.parquet").with_columns(vmr=0.5)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pws.read_scenario(tables / "shop-parquet", items=items)
    return {
        "is_value_error": isinstance(refusal(), ValueError),
        "names_the_field": "holding_cost" in str(refusal()),
        "message": str(pws.InputError("One fault.", "Another.")),
        "warns": any(issubclass(warning.category, pws.InputWarning) for warning in caught),
        "is_user_warning": issubclass(pws.InputWarning, UserWarning),
    }


@step(EXACT)
def levels(tables):
    plan = pws.plan(inputs.plain(), method="myopic", progress=lambda done, count: None)
    return {
        "myopic": with_table(plan),
        "lookahead": with_table(pws.plan(inputs.shop(), method="lookahead", threads=2)),
        "capped": with_table(pws.plan(inputs.regional(), method="myopic", target_cap=0.9)),
        "rows": len(plan),
        "days": plan.scenario.day_count,
        "pandas": list(pws.to_frame(plan, "pandas").columns[:7]),
        "arrow": pl.DataFrame(pws.to_frame(plan, library="arrow")),
        "pickled": pickle.loads(pickle.dumps(plan)).order_up_to,
        "writable": plan.order_up_to.flags.writeable,
        "shows_a_table": "<table" in plan._repr_html_() and "order_up_to" in repr(plan),
    }


@step(NEAR)
def default_levels(tables):
    plan = pws.plan(inputs.shop())
    return with_table(plan) | {"targets": with_table(pws.target_changes(plan))}


@step(NEAR)
def terms(tables):
    plan = pws.plan(inputs.full(), budget={"east": 700, "south": 5000})
    return {
        "plan": with_table(plan),
        "service": with_table(plan.service),
        "limit": with_table(plan.limit),
        "space": pws.plan(inputs.shop(), space=80).limit,
    }


@step(EXACT)
def targets_and_curves(tables):
    scenario = inputs.shop()
    plan = pws.plan(scenario, method="myopic")
    options = {"target_cap": 0.9, "threads": 1}
    return {
        "changes": with_table(pws.target_changes(plan, days=7, threads=1)),
        "all_changes": pws.to_frame(pws.target_changes(plan, None)),
        "of_plan": pws.regional_targets(plan, item=[[0], [2]], day=np.arange(3)),
        "of_scenario": pws.regional_targets(scenario, "mug", 7, **options),
        "split": pws.split_stock(plan, item=2, day=10, stock=[-2, 0, 3, 50]),
        "capped_split": pws.split_stock(scenario, 2, 10, 50, **options),
        "curve": pws.cost_curve(plan, item=0, cycle=1, level=[-5, 60, 90, 120]),
        "capped_curve": pws.cost_curve(scenario, "čaj", 0, 150, **options),
    }


@step(EXACT)
def distribution(tables):
    answers = {}
    for name in ("pmf", "cdf", "tail", "loss", "quantile"):
        function = getattr(pws.distribution, name)
        points = [0.1, 0.5, 0.99] if name == "quantile" else [0, 3, 12]
        answers[name] = [
            function(points[1], 4),
            function(points, mean=4, vmr=2.5),
            function(points, [1, 2], [2, 1], axis=0),
        ]
    return answers


@step(EXACT)
def reference(tables):
    scenario = inputs.tiny()
    plan = pws.reference.plan(scenario)
    ahead = pws.reference.plan(scenario, method="lookahead", target_cap=0.9)
    return {
        "is_levels": isinstance(plan, pws.reference.Levels),
        "plans": [
            {n: getattr(found, n) for n in ("item", "order_day", "order_up_to", "expected_cost")}
            for found in (plan, ahead)
        ],
        "curve": pws.reference.cost_curve(scenario, 0, 1, [0, 2, 5], target_cap=0.9),
        "regional": pws.reference.regional_targets(scenario, 0, 3, target_cap=0.9),
    }


@step(EXACT)
def cycles_and_optimum(tables):
    return {
        "cycles": pws.power_of_two_cycles([100, 10, 1], holding_cost=0.01, order_cost=25),
        "bounded": pws.power_of_two_cycles([100, 0.1], 0.01, 25, base_days=5, max_days=45),
        "optimum": with_table(pws.exact_optimum(inputs.tiny(), threads=1, progress=None)),
    }


@step(EXACT)
def examples(tables):
    orders, network = pws.example_orders(items=3, days=60, seed=1)
    catalogue = pws.example_catalogue(items=3, days=120, seed=1)
    return {"catalogue": catalogue, "orders": orders, "network": network}


@step(EXACT)
def readers(tables):
    names = ("network", "items", "forecast", "calendar")
    frames = {name: pl.read_parquet(tables / f"shop-parquet/{name}.parquet") for name in names}
    frames["items"] = frames["items"].to_pandas()
    frames["network"] = frames["network"].to_arrow()
    shop, sku = inputs.shop(), {"item": "SKU"}
    european = {"date_order": "dmy", "decimal": ",", "encoding": "cp1250", "period": "week"}
    partial = tables / "partial-stock.csv"
    return {
        "frames": pws.read_scenario(**frames),
        "weekly": pws.read_scenario(tables / "weekly", columns=sku, **european),
        "monthly": pws.read_scenario(str(tables / "monthly"), date_order="mdy", period="month"),
        "stock": pws.read_stock(tables / "stock.csv", shop),
        "partial": pws.read_stock(partial, shop, missing="empty", columns=sku, **READING),
    }


@step(EXACT)
def writers(tables):
    pws.write_scenario(inputs.full(), "csv")
    pws.write_scenario(inputs.regional(), Path("parquet"), format="parquet")
    pws.write_scenario(inputs.full(), "book.xlsx")
    return {
        "csv": {path.name: read_output(path) for path in sorted(Path("csv").glob("*.csv"))},
        "parquet": {p.name: read_output(p) for p in sorted(Path("parquet").glob("*.parquet"))},
        "book": pws.read_scenario("book.xlsx"),
    }


@step(EXACT)
def simulation(tables):
    found = pws.simulate(inputs.shop(), runs=3, seed=5, by_day="units", threads=2, **PAPER)
    plan = pws.plan(inputs.shop(), method="lookahead", target_cap=0.95)
    opened = pws.simulate(plan, allocation="myopic", stock=inputs.stock(), bound=False)
    short = np.arange(2 * inputs.DAYS * 2).reshape(2, inputs.DAYS, 2) % 3
    replayed = pws.simulate(inputs.plain(), replay=(short, 2 * short), **PAPER)
    return {
        "seeded": with_table(found),
        "levels": found.plan.order_up_to,
        "names": found.scenario.item_names,
        "trace": with_table(found.trace("mug", run=1)),
        "opened": pws.to_frame(opened),
        "replayed": replayed.total,
    }


@step(NEAR)
def default_simulation(tables):
    return {
        "default": with_table(pws.simulate(inputs.shop(), runs=50)),
        "budget": pws.simulate(inputs.full(), allocation="holdback", runs=50, budget=1500).total,
    }


@step(EXACT)
def decisions(tables):
    scenario, stock = inputs.shop(), inputs.stock()
    plan = pws.plan(scenario, method="lookahead")
    placed = pws.today(plan, stock, inputs.START, allocation="myopic", placed_today=[2, 0, 0])
    late = pws.today(scenario, stock, datetime.date(2027, 2, 1), **PAPER)
    return {
        "first_day": with_tables(pws.today(scenario, stock, 0, target_cap=0.95, **PAPER)),
        "placed_today": with_tables(placed),
        "unplanned": sorted(late.exceptions.item[late.exceptions.kind == "unplanned"].tolist()),
    }


@step(NEAR)
def default_decisions(tables):
    return with_tables(pws.today(inputs.full(), inputs.stock(), day=0, budget=1500, threads=1))


@step(NEAR)
def fit(tables):
    fitted = pws.fit(**history(tables), days=42)
    forecast = tables / "history/forecast.csv"
    own = pws.fit(**history(tables), forecast=forecast, short_share=0.3, period="week", **READING)
    return with_table(fitted) | {
        "names": fitted.scenario.item_names,
        "start_date": fitted.scenario.demand.start_date,
        "demand": fitted.scenario.demand.mean.sum(axis=1),
        "own_demand": own.scenario.demand.mean[:, :28].sum(axis=1),
        "levels": pws.plan(fitted.scenario).order_up_to,
    }


def fit_with_terms(tables):
    more = {name: tables / "history" / f"{name}.csv" for name in ("events", "stockouts")}
    options = {"as_of": "2027-01-04", "first_order": "2027-01-05", "demand_model": "smoothing"}
    return pws.fit(**history(tables), **more, **options, lost_sale_cost="40%", time_zone="UTC")


def supplied_day(tables):
    scenario = inputs.supplied()
    stock = pws.read_stock(tables / "odd-stock.csv", scenario)
    return pws.today(scenario, stock, inputs.START, last_run="2027-01-01", **PAPER)


@step(NEAR)
def suppliers_and_design(tables):
    chosen = pws.design(inputs.shop(), order_cost=5, line_cost=1, base_days=[7, 14], exact=True)
    return {
        "fit": with_table(fit_with_terms(tables)),
        "levels": pws.to_frame(pws.plan(inputs.supplied())),
        "day": pws.to_frame(supplied_day(tables).purchases).drop("reason"),
        "regions": pws.to_frame(pws.regional_service(pws.plan(inputs.shop()))),
        "design": pws.to_frame(chosen),
        "express": pws.studies.express(inputs.shop(), prices=[1], runs=2).table["yearly_cost"],
    }


def small_backtest(tables):
    options = {"split": "2026-11-23", "refit_days": 14, "cover_days": 21, "seed": 1, "threads": 1}
    return pws.backtest(**history(tables), **options, **PAPER)


@step(FORM)
def backtest_form(tables):
    return with_table(small_backtest(tables))


@step(NEAR)
def backtest(tables):
    trial = small_backtest(tables)
    by_policy = {
        policy: {"fill_rate": trial.fill_rate[row], "stock_value": trial.stock_value[row]}
        for row, policy in enumerate(trial.policy)
    }
    facts = ("item", "split", "last_date", "refits", "share_of_units")
    return by_policy | {name: getattr(trial, name) for name in facts}


@step(EXACT)
def studies(tables):
    options = {"items": 2, "runs": 2, "seed": 1, "threads": 1, "progress": None, **PAPER}
    scenario = inputs.shop()
    found = [
        pws.studies.grace(scenario, days=1, target_cap=0.95, **options),
        pws.studies.short_share(scenario, **options),
        pws.studies.independent(scenario, order_cost=2, **options),
    ]
    assert all(isinstance(study, pws.studies.Study) for study in found)
    return {s.name: {"table": s.table, "frame": pws.to_frame(s)} for s in found}


@step(FORM)
def service_study(tables):
    return with_table(pws.studies.service(items=2, runs=1))


@step(EXACT)
def reports(tables):
    plan = pws.plan(inputs.shop())
    return {
        "plan": report(plan, threads=1),
        "decisions": report(pws.today(plan, inputs.stock(), 0), plan=plan),
    }


@step(EXACT)
def buckets(tables):
    reading = {"date_order": "dmy", "decimal": ".", "period": "day"}
    return {
        "levels": run_job(job(tables, **reading), tables),
        "changes": run_job(job(tables, "targets", days=3, target_cap=0.9), tables),
        "costs": run_job(job(tables, "simulation", allocation="myopic", runs=2, seed=1), tables),
    }


def run(name, tables):
    """A step's answers. A later release may doubt more of its input than this one did."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pws.InputWarning)
        return STEPS[name][1](tables)
