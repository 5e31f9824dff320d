"""From order history to a scenario, and the test of a plan on that history."""

from pws.history.backtesting.run import backtest
from pws.history.backtesting.scores import Backtest
from pws.history.estimation.fit import Fit, fit

__all__ = ["Backtest", "Fit", "backtest", "fit"]
