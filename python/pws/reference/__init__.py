"""The paper's equations in plain Python and NumPy, to read beside it and to check the core.

It tabulates everything and takes none of the core's shortcuts, so it suits small items only.
It covers the plain model, lost sales, express, cross-shipping and returns: no fill rates, packs,
uncertain lead times or stock limits.
"""

from pws.reference.planning import Levels, cost_curve, plan, regional_targets

__all__ = ["Levels", "cost_curve", "plan", "regional_targets"]
