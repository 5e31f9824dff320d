"""What the benchmarks share. Machines are noisy, so every figure is a ratio taken in one run."""

import functools
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import pws

# A child's ru_maxrss starts from its parent's, so the child reads its own peak (Linux).
CHILD = """
import sys
from pws.cli import main
status = main()
print(next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line))
sys.exit(status)
"""


class Cost(NamedTuple):
    """Of a command from start to exit: its time, and its peak memory."""

    seconds: float
    gib: float


def command_cost(*arguments: object) -> Cost:
    """Runs a pws command in a process of its own, and shows its warnings only if it fails."""
    start = time.perf_counter()
    command = [sys.executable, "-c", CHILD, *map(str, arguments), "--quiet"]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return Cost(time.perf_counter() - start, int(done.stdout) / 2**20)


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
