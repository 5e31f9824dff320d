"""Earlier formats of fits, backtests and the account of their orders."""

from pws.model.migrations.inputs import Steps

RENAMED: dict[str, str] = {}
STEPS: Steps = {}
