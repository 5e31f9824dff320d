"""Prints the days a second that stockpyl simulates. simulation.py runs this in its Python."""

import time

from stockpyl.sim import simulation
from stockpyl.supply_chain_network import network_from_edges

DAYS = 500
REGIONS = 5

# stockpyl's owmr_system drops the last retailer's demand, so the network is built from its edges.
network = network_from_edges(
    [(0, region + 1) for region in range(REGIONS)],
    node_order_in_lists=list(range(1 + REGIONS)),
    local_holding_cost=1,
    stockout_cost=[0] + [25] * REGIONS,
    shipment_lead_time=[14, 1, 2, 3, 1, 0],
    demand_type=[None] + ["P"] * REGIONS,
    mean=[None] + [2] * REGIONS,
    policy_type="BS",
    base_stock_level=[150, 5, 8, 11, 5, 0],
)
start = time.process_time()
simulation(network, DAYS, rand_seed=0, progress_bar=False, consistency_checks="N")
seconds = time.process_time() - start
if not all(node.state_vars[DAYS - 1].demand_cumul for node in network.sink_nodes):
    raise SystemExit("A region had no demand.")
print(DAYS / seconds)
