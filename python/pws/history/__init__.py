"""From order history to a scenario, and the test of a plan on that history."""

from pws.history.backtesting import backtest
from pws.history.example import example_orders
from pws.history.fitting import Fit, fit
from pws.history.scores import Backtest

__all__ = ["Backtest", "Fit", "backtest", "example_orders", "fit"]
