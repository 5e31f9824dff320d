"""The prices and the integer program, on repairs of plain numbers."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from pws.analysis.design import assignment
from pws.analysis.design.candidates import CandidateSet, Load


def random_menu(seed, items, groups):
    rng = np.random.default_rng(seed)
    rate, cycles = rng.uniform(1, 10, items), np.array([1, 2, 4.0])[:, None, None]
    cost = rate * (cycles + rng.uniform(0, 2, (3, items)) + [[0], [1], [1]])
    size = np.broadcast_to(rate * cycles, cost.shape)
    load = Load(size, rng.uniform(0.5, 1, (1, 1, items, 2)), np.full((3, 2), 0.45 * rate.sum()))
    base_cost = rng.uniform(10, 60, groups) * items / groups / cycles[:, 0]
    return CandidateSet(cost, np.arange(items) % groups, base_cost, np.eye(3, dtype=bool), [load])


def optimum(candidates):
    """The whole integer program, written out plainly: a variable for each option and each base."""
    (load,), groups = candidates.loads, candidates.base_cost.shape[1]
    cycle, primary, item = np.indices(candidates.cost.shape).reshape(3, -1)
    base, group = np.indices(candidates.base_cost.shape).reshape(2, -1)
    rows = [
        (
            [*(cycle == c) & (item == i), *-1.0 * ((base == c) & (group == candidates.group[i]))],
            0,
            0,
        )
        for c, i in np.ndindex(3, len(candidates.group))
    ]
    rows += [([*0 * item, *(group == g)], 1, 1) for g in range(groups)]
    rows += [
        ([*load.size.ravel() * load.shape[0, 0, item, t] * (primary == p), *0 * base], 0, limit)
        for (p, t), limit in np.ndenumerate(load.limit)
    ]
    costs = np.append(candidates.cost, candidates.base_cost)
    matrix, low, high = (np.array(part, float) for part in zip(*rows, strict=True))
    found = milp(
        costs,
        constraints=LinearConstraint(matrix, low, high),
        integrality=1,
        bounds=(0, 1),
        options={"mip_rel_gap": 1e-3},
    )
    return found.fun, found.mip_dual_bound


@pytest.mark.parametrize(("seed", "groups", "most_mixed"), [(0, 3, 0), (1, 20, 3000)])
def test_prices_bound_the_optimum_and_the_choice_is_near_it(seed, groups, most_mixed, monkeypatch):
    monkeypatch.setattr(assignment, "_MOST_MIXED", most_mixed)
    candidates = random_menu(seed, 80, groups)
    best, floor = optimum(candidates)
    found = assignment.assign(candidates)
    assert found.choice.item.tolist() == list(range(80))
    assert (found.choice.base == found.choice.base[candidates.group]).all()
    assert (candidates.loads[0].used(found.choice) <= candidates.loads[0].limit * (1 + 1e-6)).all()
    assert found.bound <= best * (1 + 1e-9)
    assert (
        floor * (1 - 1e-9)
        <= candidates.costs(found.choice).sum()
        <= best * (1.005 if most_mixed else 1.02)
    )
