"""What a host program relies on: pickles, threads, and steady memory."""

import ctypes
import gc
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import pws
from pws.io.outputs.write_scenario import scenario_frames

SCENARIO = pws.example_catalogue(items=30, days=120)
STOCK = pws.Stock(np.arange(30 * 6).reshape(30, 6))
PLAN = pws.plan(SCENARIO)
CALLS = {
    "plan": lambda scenario: pws.plan(scenario, threads=2),
    "limited": lambda scenario: pws.plan(scenario, budget=0.9 * PEAK, threads=2),
    "targets": lambda scenario: pws.target_changes(pws.plan(scenario), threads=2),
    "simulate": lambda scenario: pws.simulate(scenario, runs=2, threads=2),
    "today": lambda scenario: pws.today(scenario, STOCK, 0, threads=2).transfers,
    "tables": lambda scenario: pws.plan(pws.read_scenario(scenario_frames(scenario))),
}
PEAK = pws.plan(SCENARIO, budget=1e12).limit.unlimited_peak[0]


def copied(value):
    return pickle.loads(pickle.dumps(value))


def same(one, other):
    return pws.to_frame(one).equals(pws.to_frame(other))


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_scenarios_and_results_pickle(call):
    result = call(SCENARIO)
    assert same(call(copied(SCENARIO)), result)
    assert same(copied(result), result)


def test_unpickled_results_still_work_and_are_frozen():
    plan, simulation = copied(PLAN), pws.simulate(PLAN, runs=2)
    assert not plan.order_up_to.flags.writeable
    assert same(copied(simulation).trace(3), simulation.trace(3))
    decisions = copied(pws.today(plan, copied(STOCK), 0))
    assert same(decisions.purchases, pws.today(PLAN, STOCK, 0).purchases)


def test_an_input_error_pickles():
    with pytest.raises(pws.InputError) as error:
        pws.plan(pws.example_catalogue(items=2, days=5))
    assert str(copied(error.value)) == str(error.value)


def test_calls_from_several_threads_share_a_scenario():
    expected = {name: call(SCENARIO) for name, call in CALLS.items()}
    filters, names = list(warnings.filters), [*CALLS] * 8
    with ThreadPoolExecutor(8) as pool:
        results = pool.map(lambda name: CALLS[name](SCENARIO), names)
        assert all(same(r, expected[name]) for name, r in zip(names, results, strict=True))
    assert warnings.filters == filters


class Mallinfo(ctypes.Structure):
    _fields_ = [("counts", ctypes.c_size_t * 10)]


def allocated_bytes():
    """Not the resident size, which also moves as each thread's heap settles."""
    sys._clear_type_cache()  # It holds up to 4,096 names.
    gc.collect()
    mallinfo = ctypes.CDLL(None).mallinfo2
    mallinfo.restype = Mallinfo
    counts = mallinfo().counts
    return counts[4] + counts[7]  # hblkhd and uordblks


def growth(calls):
    """Bytes, Python blocks and threads gained over so many calls, a fifth of them refused."""
    scenario, short = SCENARIO.select([0, 1]), pws.example_catalogue(items=2, days=5)
    plan, stock = pws.plan(scenario), pws.Stock(np.ones((2, 6)))

    def five_calls():
        pws.plan(scenario, threads=2, progress=lambda *_: None)
        pws.target_changes(plan, 7, threads=2)
        pws.simulate(plan, runs=1, bound=False, threads=2)
        pws.today(plan, stock, 0, threads=2)
        with pytest.raises(pws.InputError):
            pws.plan(short)

    def held(rounds):
        for _ in range(rounds):
            five_calls()
        threads = len(list(Path("/proc/self/task").iterdir()))
        return np.array([allocated_bytes(), sys.getallocatedblocks(), threads])

    before = held(200)
    return held(calls // 5) - before


@pytest.mark.caps
@pytest.mark.skipif(
    sys.platform != "linux" or not hasattr(ctypes.CDLL(None), "mallinfo2"), reason="needs glibc"
)
def test_ten_thousand_calls_leak_nothing():
    # In a new process, where no heap freed by other tests can hide a leak.
    output = subprocess.check_output([sys.executable, __file__], text=True)
    allocated, blocks, threads = map(int, output.split())
    assert allocated < 2000 * 32  # The least that one kind of call could leak.
    assert blocks < 100
    assert threads <= 2


if __name__ == "__main__":
    print(*growth(10_000))
