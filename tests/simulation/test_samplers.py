import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import pws
from pws._core.simulation import draw
from simulation_support import steady

COUNT = 200_000


def law(mean, vmr):
    # SciPy loses digits this close to Poisson, where no sample could tell the two apart.
    return stats.poisson(mean) if vmr < 1 + 1e-6 else stats.nbinom(mean / (vmr - 1), 1 / vmr)


def fit(sample, distribution):
    """The p-value of a chi-squared test on bins of about equal chance, finer in the tails."""
    tails = np.geomspace(1e-4, 0.01, 6)
    edges = np.unique(distribution.ppf([*tails, *np.linspace(0.02, 0.98, 49), *1 - tails]))
    edges = edges[distribution.sf(edges) * len(sample) >= 5]
    chances = np.diff([0, *distribution.cdf(edges), 1])
    counts = np.bincount(np.searchsorted(edges, sample), minlength=len(chances))
    return stats.chisquare(counts, chances * len(sample)).pvalue


@pytest.mark.parametrize("vmr", [1, 1 + 1e-12, 1.001, 2, 35, 1e4])
@pytest.mark.parametrize("mean", [0.3, 4, 25, 180, 266, 268, 5000, 1e6])
def test_draws_fit_the_negative_binomial(mean, vmr):
    assert fit(draw(mean, vmr, COUNT, 1), law(mean, vmr)) > 1e-4


@pytest.mark.parametrize(("mean", "vmr"), [(1e-3, 1), (1e-3, 3), (0.02, 35)])
def test_rare_demand_fits(mean, vmr):
    assert fit(draw(mean, vmr, 2_000_000, 2), law(mean, vmr)) > 1e-4


@pytest.mark.parametrize(("mean", "vmr"), [(4, 2), (5000, 2)])
def test_the_fit_notices_a_small_error(mean, vmr):
    assert fit(draw(mean, vmr, COUNT, 1), law(mean, vmr * 1.05)) < 1e-4


@pytest.mark.parametrize("mean", [0, 5e-324, 1e-300])
def test_no_demand_draws_nothing(mean):
    assert not draw(mean, 1e4, 1000, 0).any()


def test_a_higher_mean_never_draws_less():
    assert (draw(4.5, 2, COUNT, 0) >= draw(4, 2, COUNT, 0)).all()


def test_days_regions_classes_runs_and_seeds_are_uncorrelated():
    plan = pws.plan(steady(30.0, 7, short_share=0.5))
    results = [pws.simulate(plan, runs=2, seed=seed, bound=False) for seed in (0, 1)]
    series = np.hstack([r.trace(0, run).demand.reshape(-1, 10) for r in results for run in (0, 1)])
    series = np.hstack([series[1:], series[:-1]])
    correlations = np.corrcoef(series.T)[np.triu_indices(series.shape[1], 1)]
    assert np.abs(correlations).max() < 4.7 / np.sqrt(len(series))


def test_each_cell_is_drawn_from_its_own_forecast():
    rng = np.random.default_rng(0)
    shape = (1, 12, 2)
    mean = rng.choice([1.0, 20, 3000], shape[:2])
    share, short = rng.dirichlet([3, 3], shape[:2]), rng.uniform(0.2, 0.8, shape)
    vmr = rng.uniform(1, 4, (2, *shape))
    demand = pws.Demand(mean, share, short, *vmr)
    result = pws.simulate(
        pws.Scenario(pws.Network([0, 0]), pws.Items(1, 9, 0, 3), demand), runs=2000
    )
    drawn = np.array([result.trace(0, run).demand for run in range(2000)])
    means = (mean[..., None] * share)[0, ..., None] * np.stack([short, 1 - short], -1)[0]
    variances = means * np.stack(vmr, -1)[0]
    assert (np.abs(drawn.mean(axis=0) - means) < 4 * np.sqrt(variances / 2000)).all()
    np.testing.assert_allclose(drawn.var(axis=0)[means > 2], variances[means > 2], rtol=0.2)


@pytest.mark.parametrize("instruction_set", ["portable", "avx2"])
def test_every_build_draws_the_same(instruction_set):
    script = "from pws._core.simulation import draw; print(draw(37.5, 2.5, 5000, 3).tolist())"
    environment = {**os.environ, "PWS_ISA": instruction_set}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.strip() == str(draw(37.5, 2.5, 5000, 3).tolist())
