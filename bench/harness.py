"""What the benchmarks share. Machines are noisy, so every figure is a ratio taken in one run."""

import functools
import time
from collections.abc import Callable

import pws


def side_by_side(
    jobs: dict[str, Callable[[], object]],
    repeats: int = 5,
    clock: Callable[[], float] = time.perf_counter,
) -> dict[str, float]:
    """Each job's best time in seconds, from rounds in which the jobs take turns."""
    best = dict.fromkeys(jobs, float("inf"))
    for _ in range(repeats):
        for name, job in jobs.items():
            start = clock()
            job()
            best[name] = min(best[name], clock() - start)
    return best


def show(measure: str, value: float, target: str = "") -> None:
    """Prints one figure beside its target."""
    print(f"{measure:<66}{value:>10,.2f}   {target}", flush=True)


def quantile_job(plan: pws.Plan) -> Callable[[], object]:
    """The yardstick: for each cycle, SciPy's quantile of demand over lead time plus cycle."""
    from scipy import stats

    vmr = plan.scenario.demand.vmr[plan.item]
    return functools.partial(stats.nbinom.ppf, 25 / 26, plan.expected_demand / (vmr - 1), 1 / vmr)
