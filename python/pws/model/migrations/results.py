"""Earlier formats of plans, simulations and decisions."""

from pws.model.migrations.inputs import Steps

RENAMED: dict[str, str] = {}
STEPS: Steps = {}
