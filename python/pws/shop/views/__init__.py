"""What the workbench shows of a shop. A run works it out, so that no page has to fit or plan."""

from pws.shop.views.keeping import keep_morning, weekly_demand
from pws.shop.views.reading import Views

__all__ = ["Views", "keep_morning", "weekly_demand"]
