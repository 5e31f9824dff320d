"""The tests that a line must pass to be demand, whatever the network."""
