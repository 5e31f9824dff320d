"""A fit is the same to the last bit on a cluster, whose tasks have one thread each."""

import os
import subprocess
import sys

SCRIPT = """
import hashlib, pws
orders, network = pws.example_orders(items=12, days=120)
scenario = pws.fit(orders, network, lead_days=3, cycle_days=7, service_target=0.95).scenario
for values in (scenario.demand.mean, scenario.demand.vmr, scenario.items.backorder_cost):
    print(hashlib.sha256(values.tobytes()).hexdigest())
"""


def test_a_fit_does_not_depend_on_the_threads_of_the_linear_algebra():
    def digests(threads):
        limits = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(threads))
        return subprocess.check_output([sys.executable, "-c", SCRIPT], env=os.environ | limits)

    assert digests(1) == digests(2)
