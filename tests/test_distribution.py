"""The demand law against mpmath."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pws
from pws import distribution

mp.mp.dps = 60


def exact_pmf(k, mean, vmr):
    k, mean, vmr = mp.mpf(int(k)), mp.mpf(mean), mp.mpf(vmr)
    if vmr == 1:
        return mp.exp(k * mp.log(mean) - mean - mp.loggamma(k + 1))
    r = mean / (vmr - 1)
    ways = mp.loggamma(k + r) - mp.loggamma(r) - mp.loggamma(k + 1)
    return mp.exp(ways + k * mp.log(1 - 1 / vmr) - r * mp.log(vmr))


def exact_tails(k, mean, vmr):
    """P(X <= k) and P(X > k), as the integral over the mean of the tail's rate of change."""
    k, mean, vmr = int(k), mp.mpf(mean), mp.mpf(vmr)
    if k < 300:
        below = mp.fsum(exact_pmf(j, mean, vmr) for j in range(k + 1))
        return below, 1 - below
    # X > k when a gamma variable of shape k + 1 is below the (gamma-distributed) Poisson rate.
    a = mp.mpf(k + 1)
    if vmr == 1:
        edge, scale = mp.log(mean), -mp.loggamma(a)

        def log_density(u):
            return a * u - mp.exp(u) + scale
    else:
        r = mean / (vmr - 1)
        edge, scale = mp.log(vmr - 1), mp.loggamma(a + r) - mp.loggamma(a) - mp.loggamma(r)

        def log_density(u):
            return a * u - (a + r) * mp.log1p(mp.exp(u)) + scale

    width = 1 / (abs(mp.diff(log_density, edge)) + mp.sqrt(-mp.diff(log_density, edge, 2)))
    side = 1 if k + 1 < mean else -1
    points = [edge + side * width * step for step in (0, 1, 3, 7, 15, 40, 100)]
    points += [edge + side * width * 10**power for power in range(3, 8) if side > 0 and vmr > 1]
    with mp.workdps(45):
        mass = abs(
            mp.quad(lambda u: mp.exp(log_density(u)), points, method="gauss-legendre", maxdegree=4)
        )
    return (mass, 1 - mass) if side > 0 else (1 - mass, mass)


def assert_close(found, exact):
    assert abs(float(found) - exact) <= 1e-10 * exact


@pytest.mark.parametrize("vmr", [1, 1 + 1e-12, 1 + 1e-6, 2, 60, 1e4])
@pytest.mark.parametrize("mean", [1e-9, 0.3, 17, 2500, 1e8])
def test_one_term_is_right_from_tail_to_tail(mean, vmr):
    shares = [1e-12, 0.3, 0.6, 25 / 26, 1 - 1e-12]
    quantiles = distribution.quantile(shares, mean, vmr)
    for share, k in zip(shares, quantiles, strict=True):
        pmf, (cdf, tail) = exact_pmf(k, mean, vmr), exact_tails(k, mean, vmr)
        assert cdf - pmf < share <= cdf
        assert_close(distribution.pmf(k, mean, vmr), pmf)
        assert_close(distribution.cdf(k, mean, vmr), cdf)
        assert_close(distribution.tail(k, mean, vmr), tail)
        loss = (mp.mpf(mean) - int(k)) * tail + mp.mpf(vmr) * int(k + 1) * exact_pmf(
            k + 1, mean, vmr
        )
        assert_close(distribution.loss(k, mean, vmr), loss)


def test_loss_is_the_sum_of_the_tails():
    tails = distribution.tail(np.arange(2000), 9, 7)
    losses = np.cumsum(tails[::-1])[::-1]
    np.testing.assert_allclose(distribution.loss(np.arange(200), 9, 7), losses[:200], rtol=1e-10)


@pytest.mark.parametrize(
    ("means", "ratios"), [([2, 0.5], [1, 4]), ([30, 1e-6, 8], [1 + 1e-12, 6, 2.5])]
)
def test_a_sum_equals_the_convolution(means, ratios):
    size = 400
    exact = [mp.mpf(1)] + [0] * (size - 1)
    for mean, vmr in zip(means, ratios, strict=True):
        term = [exact_pmf(k, mean, vmr) for k in range(size)]
        exact = [mp.fdot(exact[: k + 1], term[k::-1]) for k in range(size)]
    cdf = list(itertools.accumulate(exact))
    points = [k for k in range(size) if 1e-12 < cdf[k] < 1 - 1e-12]
    for k in points[::3] + points[-1:]:
        loss = mp.fsum((j - k) * exact[j] for j in range(k, size))
        for name, value in {
            "pmf": exact[k],
            "cdf": cdf[k],
            "tail": 1 - cdf[k],
            "loss": loss,
        }.items():
            assert_close(getattr(distribution, name)(k, means, ratios, axis=0), value)
        assert distribution.quantile(float(cdf[k] - exact[k] / 2), means, ratios, axis=0) == k


@pytest.mark.parametrize(
    ("mean", "vmr"), [(3000, 1), (1e8, 1 + 1e-12), (1e8, 30), (1e8, 1e4), (40, 1e4)]
)
def test_a_large_sum_equals_the_convolution(mean, vmr):
    """The second term is small, so that the convolution has few terms."""
    small = [exact_pmf(j, 2, 1.5) for j in range(45)]
    points = distribution.quantile([1e-12, 0.5, 1 - 1e-12], [mean, 2], [vmr, 1.5], axis=0)
    found = [
        f(points, [mean, 2], [vmr, 1.5], axis=0) for f in (distribution.pmf, distribution.tail)
    ]
    for k, pmf, tail in zip(points, *found, strict=True):
        large = [exact_pmf(k - j, mean, vmr) if j <= k else 0 for j in range(45)]
        tails = itertools.accumulate(large[:-1], initial=exact_tails(k, mean, vmr)[1])
        assert_close(pmf, mp.fdot(small, large))
        assert_close(tail, mp.fdot(small, tails))


def test_no_demand_and_negative_points():
    assert distribution.pmf([-1, 0, 1], 0, 3).tolist() == [0, 1, 0]
    assert distribution.tail([-1, 0, 1], 0, 3).tolist() == [1, 0, 0]
    assert distribution.loss([-2, 0], [5, 0], 3).tolist() == [7, 0]
    assert distribution.quantile([0, 0.999], [5, 0]).tolist() == [0, 0]


def test_an_exact_tie_takes_the_lower_quantile():
    assert distribution.quantile([0.5, 0.75, 0.875], mean=1, vmr=2).tolist() == [0, 1, 2]


def test_arguments_broadcast():
    means = np.array([[1.0, 2], [3, 4], [5, 6]])
    found = distribution.cdf(np.arange(4)[:, None], means, [1, 2], axis=1)
    assert found.shape == (4, 3)
    assert found[2, 1] == distribution.cdf(2, [3, 4], [1, 2], axis=0)


@given(st.floats(0, 1e6), st.floats(1, 1e4), st.floats(1e-9, 1 - 1e-9))
def test_the_quantile_inverts_the_distribution(mean, vmr, share):
    k = distribution.quantile(share, mean, vmr)
    below, at = distribution.cdf([k - 1, k], mean, vmr)
    assert below < share <= at * (1 + 1e-12)


@pytest.mark.parametrize(
    "arguments",
    [(1, 5), (0.5, -1), (0.5, np.nan), (0.5, 5, 0.5), (0.5, 1e12), ([0.5] * 2, [1] * 3)],
)
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(pws.InputError):
        distribution.quantile(*arguments)
