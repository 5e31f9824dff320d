"""Earlier formats of stock and its account."""

from pws.model.migrations.inputs import Steps

RENAMED: dict[str, str] = {}
STEPS: Steps = {}
