"""pws beside other ways to solve the same problems, with the answers compared.

Set STOCKPYL_PYTHON to an interpreter that has stockpyl 1.0.2, which needs NumPy below 2, and
PWS_BENCH to the C++ suite's program. `nox -s bench` sets both.
"""

import json
import os
import subprocess
from functools import partial

import numpy as np
from harness import quantile_job, show, side_by_side

import pws

RATE, LEAD_DAYS, TRANSIT_DAYS = 20, 3, 2
PRIMARY_COST, REGIONAL_COST, BACKORDER_COST = 1.0, 1.5, 25.0

# stockpyl counts the order day in the lead time, and takes echelon holding costs.
STOCKPYL = f"""
import json, time
from stockpyl.demand_source import DemandSource
from stockpyl.ssm_serial import optimize_base_stock_levels
start = time.perf_counter()
levels, cost = optimize_base_stock_levels(
    num_nodes=2, node_order_in_system=[2, 1], node_order_in_lists=[2, 1],
    echelon_holding_cost=[{PRIMARY_COST}, {REGIONAL_COST - PRIMARY_COST}],
    lead_time=[{LEAD_DAYS + 1}, {TRANSIT_DAYS}], stockout_cost={BACKORDER_COST},
    demand_source=DemandSource(type="P", mean={RATE}),
)
print(json.dumps([time.perf_counter() - start, int(levels[2]), int(levels[1]), float(cost)]))
"""


def on_the_catalogue() -> dict[str, float]:
    """Time for a cycle, relative to pws's."""
    plan = partial(pws.plan, method="myopic", threads=1)
    large, small = pws.example_catalogue(3000), pws.example_catalogue(12, days=120)
    core, slow = plan(small), pws.reference.plan(small)
    np.testing.assert_array_equal(core.order_up_to, slow.order_up_to)
    np.testing.assert_allclose(core.expected_cost, slow.expected_cost, rtol=1e-7)
    jobs = {
        "large": partial(plan, large),
        "scipy": quantile_job(plan(large)),
        "small": partial(plan, small),
        "reference": partial(pws.reference.plan, small),
    }
    best = side_by_side(jobs, repeats=3)
    return {
        "one SciPy quantile": best["scipy"] / best["large"],
        "pws.reference": best["reference"] / best["small"],
    }


def tabulated(program: str) -> dict[str, float]:
    options = ["--benchmark_filter=myopic|tabulated", "--benchmark_format=json"]
    core, tables = json.loads(subprocess.check_output([program, *options]))["benchmarks"]
    assert not tables.get("error_occurred"), tables["error_message"]
    return {"the recursion tabulated in C++": tables["per_cycle"] / core["per_cycle"]}


def stockpyl(interpreter: str) -> dict[str, float]:
    def solve() -> pws.Plan:
        scenario = pws.Scenario(
            pws.Network([TRANSIT_DAYS], holding_premium=REGIONAL_COST / PRIMARY_COST - 1),
            pws.Items(PRIMARY_COST, BACKORDER_COST, LEAD_DAYS, cycle_days=1),
            pws.Demand(np.full((1, LEAD_DAYS + 1 + TRANSIT_DAYS), RATE), [1], 1, vmr=1),
        )
        return pws.plan(scenario, method="myopic", target_cap=0.999999)

    seconds, level, target, cost = json.loads(
        subprocess.check_output([interpreter, "-c", STOCKPYL])
    )
    cost -= PRIMARY_COST * RATE * TRANSIT_DAYS  # It also charges for stock in transit.
    plan = solve()
    ours = (plan.order_up_to[0], pws.regional_targets(plan, 0, 0)[0], plan.expected_cost[0])
    print("pws:      level {}, target {}, cost {:.4f}".format(*ours))
    print(f"stockpyl: level {level}, target {target}, cost {cost:.4f}")
    return {"stockpyl, two-stage Poisson": seconds / side_by_side({"pws": solve}, 200)["pws"]}


if __name__ == "__main__":
    ratios = {"pws": 1.0} | on_the_catalogue()
    for variable, measure in (("PWS_BENCH", tabulated), ("STOCKPYL_PYTHON", stockpyl)):
        if variable in os.environ:
            ratios |= measure(os.environ[variable])
        else:
            print(f"Not measured: {measure.__name__}, since {variable} is not set.")
    ratios = dict(sorted(ratios.items(), key=lambda pair: pair[1]))
    for name, ratio in ratios.items():
        show(f"{name} ÷ pws", ratio)
