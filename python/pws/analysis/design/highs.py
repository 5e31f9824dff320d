"""Linear and integer programs, as HiGHS takes them. It is loaded with the first."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pws.model.checks import Floats

_PRIMAL = 4
_OPTIONS = {
    "output_flag": False,
    # Strong branching and restarts take ten times as long on these programs, and gain little.
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
}


@dataclass(frozen=True)
class Solution:
    """`duals` are a linear program's, and `bound` is an integer program's."""

    values: Floats
    objective: float
    duals: Floats
    bound: float


class Program:
    """Minimises a cost over variables of zero or more, with each row between two bounds."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike, fixed_cost: float = 0.0) -> None:
        import highspy

        self._is_whole = False
        self._library: Any = highspy
        self._highs = self._library.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        lower, upper = np.asarray(lower, np.float64), np.asarray(upper, np.float64)
        none = np.empty(0, np.int32)
        self._highs.addRows(len(lower), lower, upper, 0, none, none, np.empty(0))
        self._highs.changeObjectiveOffset(fixed_cost)

    def add(self, costs: ArrayLike, *entries: tuple[Any, Any, Any], binary: bool = False) -> slice:
        """Adds variables, and gives their place in a solution.

        Each of `entries` holds arrays that broadcast together: variables counted from the first
        new one, rows, and coefficients. No pair of a variable and a row may stand twice.
        """
        costs = np.asarray(costs, np.float64)
        first, count = self._highs.getNumCol(), len(costs)
        parts = zip(*(np.broadcast_arrays(*entry) for entry in entries), strict=True)
        variable, row, value = (np.concatenate([a.ravel() for a in part]) for part in parts)
        order = np.argsort(variable, kind="stable")
        order = order[value[order] != 0]
        starts = np.searchsorted(variable[order], np.arange(count)).astype(np.int32)
        self._highs.addCols(
            count, costs, np.zeros(count), np.full(count, 1.0 if binary else np.inf),
            len(order), starts, row[order].astype(np.int32), value[order].astype(np.float64),
        )  # fmt: skip
        if binary:
            self._is_whole = True
            added = np.arange(first, first + count, dtype=np.int32)
            self._highs.changeColsIntegrality(count, added, np.ones(count, np.uint8))
        return slice(first, first + count)

    def solve(self, gap: float = 0.0, nodes: int = 1000) -> Solution | None:
        """None if no solution is found.

        An integer program stops within `gap` of its bound, or after so many `nodes`. There is no
        time limit, so that a busy machine gives the same answer.
        """
        self._highs.setOptionValue("mip_max_nodes", nodes)
        self._highs.setOptionValue("mip_rel_gap", gap)
        if not self._is_whole:
            # The primal method goes on from the last solution when variables have been added.
            self._highs.setOptionValue("simplex_strategy", _PRIMAL)
        self._highs.run()
        info, found = self._highs.getInfo(), self._highs.getSolution()
        if info.primal_solution_status != self._library.kSolutionStatusFeasible:
            return None
        values, duals = np.array(found.col_value), np.array(found.row_dual)
        return Solution(values, info.objective_function_value, duals, info.mip_dual_bound)
