"""The planning problem: checked once, then trusted. Import these names from `pws`."""

from pws.model.demand import Demand
from pws.model.errors import InputError
from pws.model.issues import InputWarning, Issue
from pws.model.items import Items
from pws.model.network import Network
from pws.model.scenario import Scenario

__all__ = ["Demand", "InputError", "InputWarning", "Issue", "Items", "Network", "Scenario"]
