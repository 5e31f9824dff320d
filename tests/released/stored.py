"""What users keep from one release to the next, and what they then do with it."""

import pickle
import warnings

import pws
from released import inputs, program
from released.answers import EXACT, FORM, NEAR


def write_tables(tables):
    for name, content in inputs.typed_tables().items():
        (tables / name).parent.mkdir(parents=True, exist_ok=True)
        (tables / name).write_bytes(content)
    for format in ("csv", "parquet"):
        for name in _SCENARIOS:
            pws.write_scenario(getattr(inputs, name)(), tables / f"{name}-{format}", format)
    pws.write_scenario(inputs.shop(), tables / "shop-xlsx", "xlsx")
    pws.write_scenario(inputs.full(), tables / "full.xlsx")
    return [path.name for path in sorted(tables.iterdir()) if path.name.startswith(_SCENARIOS)]


_SCENARIOS = ("shop", "full", "regional", "supplied")


def write_pickles(folder, tables):
    plan = pws.plan(inputs.plain(), method="myopic")
    dated = pws.plan(inputs.shop(), method="myopic")
    simulation = pws.simulate(
        dated, allocation="myopic", runs=2, stock=inputs.stock(), by_day="units"
    )
    assert simulation.total  # Once asked for, the totals are pickled too.
    with_terms = pws.plan(inputs.full(), budget={"east": 700, "south": 5000})
    kept = {
        "scenario": inputs.plain(),
        "scenario-full": inputs.full(),
        "scenario-read": pws.read_scenario(tables / "regional-csv"),
        "plan": plan,
        "plan-balanced": pws.plan(inputs.shop()),
        "plan-terms": with_terms,
        "stock": inputs.stock(),
        "targets": pws.target_changes(plan, 7),
        "simulation": simulation,
        "trace": pws.simulate(plan, allocation="myopic", runs=1).trace(0),
        "decisions": pws.today(with_terms, inputs.stock(), 0),
        "optimum": pws.exact_optimum(inputs.tiny()),
        "fit": pws.fit(**program.history(tables), days=28),
        "backtest": program.small_backtest(tables),
        "study": pws.studies.grace(inputs.shop(), days=1, runs=2),
        "job": program.job(tables),
        "plan-supplied": pws.plan(inputs.supplied(), method="myopic"),
        "simulation-supplied": pws.simulate(inputs.supplied(), runs=2, **program.PAPER),
        "stock-read": pws.read_stock(tables / "odd-stock.csv", inputs.shop()),
        "decisions-supplied": program.supplied_day(tables),
        "regional-service": pws.regional_service(dated),
        "design": pws.design(inputs.shop(), order_cost=5, base_days=[7, 14]),
        "fit-terms": program.fit_with_terms(tables),
        "error": program.refusal(),
    }
    folder.mkdir()
    for name, value in kept.items():
        # NumPy 2 reads the module names of NumPy 1, but 1.26.0 does not read those of 2.
        # Protocol 3 has them as lines of text, with no length to correct.
        content = pickle.dumps(value, protocol=3).replace(b"cnumpy._core.", b"cnumpy.core.")
        (folder / f"{name}.pickle").write_bytes(content)
    return [f"{name}.pickle" for name in kept]


def open_stored(release, name):
    if name.endswith(".pickle"):
        return pickle.loads((release / "pickles" / name).read_bytes())
    return pws.read_scenario(release / "tables" / name)


def fields(value):
    """What is compared on opening. An error's own attributes are Python's."""
    if isinstance(value, pws.InputError):
        return {"message": str(value), "is_value_error": isinstance(value, ValueError)}
    return {"buckets": value.buckets} if isinstance(value, program.Job) else value


def use(value, tables):
    """The answers from putting an opened value to work, by how they are held."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pws.InputWarning)
        answers = _use(value, tables)
    again = pickle.loads(pickle.dumps(value))
    return answers | {FORM: {"pickled_again": type(again) is type(value), "shown": repr(value)}}


def _use(value, tables):
    if isinstance(value, pws.Scenario):
        hold = EXACT if value.items.fill_rate is None else NEAR
        pws.write_scenario(value, "again")
        return {
            hold: {
                "levels": pws.to_frame(pws.plan(value, method="myopic")),
                "last_item": value.select([value.item_count - 1]).item_names,
                "written": pws.read_scenario("again").items.lead_days,
            }
        }
    if isinstance(value, pws.Plan):
        # Its levels and caps are stored, so the method that found them no longer matters.
        stock = inputs.bare_stock(value.scenario)
        decisions = pws.today(value, stock, 0, allocation="myopic")
        exact = {
            "levels": pws.to_frame(value),
            "changes": pws.to_frame(pws.target_changes(value, 7)),
            "purchases": pws.to_frame(decisions.purchases),
            "transfers": pws.to_frame(decisions.transfers),
            "simulation": pws.to_frame(pws.simulate(value, allocation="myopic", runs=2)),
            "parts": [pws.to_frame(p) for p in (value.service, value.limit) if p is not None],
            "report": program.report(value),
        }
        return {EXACT: exact, NEAR: pws.to_frame(pws.simulate(value, runs=50))}
    if isinstance(value, pws.Stock):
        return {EXACT: program.with_tables(pws.today(inputs.shop(), value, 0, **program.PAPER))}
    if isinstance(value, program.Job):
        return {EXACT: program.run_job(value, tables)}
    if isinstance(value, pws.InputError):
        return {}
    if isinstance(value, pws.Decisions):
        return {EXACT: program.with_tables(value) | {"report": program.report(value)}}
    answers = {"table": pws.to_frame(value)}
    if isinstance(value, pws.Simulation):
        answers["trace"] = pws.to_frame(value.trace(1, run=1))
    if isinstance(value, pws.Fit):
        answers["levels"] = pws.plan(value.scenario, method="myopic").order_day
    if isinstance(value, pws.Simulation | pws.Backtest | pws.Design | pws.studies.Study):
        answers["report"] = program.report(value)
    return {EXACT: answers}
