"""Threads, instruction sets, signals and forks."""

import dataclasses
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import pws
from pws import _core

ENDLESS = """
import numpy as np, pws
mean = np.broadcast_to(np.linspace(500, 900, 3660), (20_000, 3660))
scenario = pws.Scenario(
    pws.Network([1, 2, 3]), pws.Items(1, 25, 30, 7), pws.Demand(mean, [0.3, 0.3, 0.4], 0.9, 50)
)
"""

DIGEST = """
import dataclasses, hashlib, pws
scenario = pws.example_catalogue(items=60, days=150)
mixed = dataclasses.replace(scenario, demand=dataclasses.replace(scenario.demand, long_vmr=3))
plans = [pws.plan(scenario), pws.plan(mixed)]
data = b"".join(p.order_up_to.tobytes() + p.expected_cost.tobytes() for p in plans)
print(pws._core.planning.instruction_set(), hashlib.sha256(data).hexdigest())
"""


def python(code, **environment):
    command = [sys.executable, "-c", code]
    done = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | environment, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.parametrize("method", ["myopic", "balanced"])
def test_results_are_identical_for_any_thread_count(method):
    scenario = pws.example_catalogue(items=300, days=150)
    one = pws.plan(scenario, method=method, threads=1)
    for threads in (2, 7):
        many = pws.plan(scenario, method=method, threads=threads)
        np.testing.assert_array_equal(many.order_up_to, one.order_up_to)
        np.testing.assert_array_equal(many.expected_cost, one.expected_cost)


def test_every_instruction_set_gives_the_same_bits():
    found = dict(python(DIGEST, PWS_ISA=name) for name in ("portable", "avx2", "avx512"))
    assert "portable" in found
    assert len(set(found.values())) == 1


def test_import_loads_nothing_heavy():
    loaded = python("import sys, pws; print(*sys.modules)")
    heavy = {"polars", "pandas", "pyarrow", "scipy", "typer", "rich", "plotly", "jinja2"}
    assert heavy.isdisjoint(loaded)


def test_the_default_thread_count_follows_the_environment():
    code = "import pws; print(pws._core.default_threads())"
    assert python(code, OMP_NUM_THREADS="5") == ["5"]
    assert _core.default_threads() >= 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_run(threads):
    """The plan would take most of an hour."""
    code = ENDLESS + f"pws.plan(scenario, threads={threads}, progress=lambda *_: print(flush=True))"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], text=True, **pipes) as process:
        try:
            process.stdout.readline()
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()


def test_other_threads_run_and_a_failing_callback_stops_the_plan():
    names = {}
    exec(ENDLESS, names)
    ticks, finished = [], threading.Event()

    def tick():
        while not finished.is_set():
            ticks.append(None)
            time.sleep(0.001)

    def progress(done, total):
        assert 0 <= done < total == 20_000
        seen.append(len(ticks))
        if len(seen) == 10:
            raise ZeroDivisionError

    seen, ticker = [], threading.Thread(target=tick)
    ticker.start()
    try:
        with pytest.raises(ZeroDivisionError):
            pws.plan(names["scenario"], method="myopic", threads=1, progress=progress)
    finally:
        finished.set()
        ticker.join()
    # With the GIL held, the ticker could run only during the ten callbacks.
    assert seen[-1] - seen[0] > 20


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_can_plan():
    code = """
import os, signal, pws
scenario = pws.example_catalogue(items=200, days=150)
before = pws.plan(scenario, threads=2).order_up_to
if os.fork() == 0:
    signal.alarm(60)
    os._exit(int((pws.plan(scenario, threads=2).order_up_to != before).any()))
print(os.wait()[1])
"""
    assert python(code) == ["0"]


def test_a_plan_of_one_item_does_not_depend_on_the_calls_before_it():
    catalogue = pws.example_catalogue(12, 150)
    demand = dataclasses.replace(catalogue.demand, long_vmr=np.resize([1.5, 9, 30], 12))
    catalogue = dataclasses.replace(catalogue, demand=demand)
    whole = pws.plan(catalogue)
    for item in [*range(12), *range(11, -1, -3)]:
        alone = pws.plan(catalogue.select([item]))
        assert (alone.order_up_to == whole.order_up_to[whole.item == item]).all()
        assert (alone.expected_cost == whole.expected_cost[whole.item == item]).all()
        assert not alone.order_up_to.flags.writeable
        assert not alone.target_cap.flags.writeable
