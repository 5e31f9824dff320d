"""From the destinations in the orders to the regions of the network."""
