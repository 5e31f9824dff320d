"""One item's level of demand at each step of its history, as a blend of moving averages."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

HALF_LIVES = np.array([1.0, 2, 4, 8, 16, 52])  # Weeks.


def candidates(units: Floats, exposure: Floats, wait: float, weeks: float, lead: float) -> Floats:
    """The rates that these steps of `weeks` weeks suggest.

    There are six plain averages, three that expect a recent change to pass in part, and two that
    carry a trend `lead` weeks on. `wait` is the exposure that came before the first sale.
    """
    units, exposure = units[exposure > 0], exposure[exposure > 0]
    if not units.any():
        return np.zeros(11)
    passed = np.minimum(exposure, 1)  # A step with less than a day of exposure counts in part.
    later = np.triu(np.ones((len(units), len(units))), 1)
    age = weeks * later @ passed
    keep = 1 - passed * (1 - 0.5 ** (weeks / HALF_LIVES[:, None]))
    weight = np.exp(np.log(keep) @ later.T)
    plain = weight @ units / (weight @ exposure + wait * weight[:, np.flatnonzero(units)[0]])
    mean_age = weight @ (exposure * (age + weeks * passed / 2)) / (weight @ exposure + 1)
    trends = []
    for fresh, old in ((2, 4), (4, 5)):
        slope = (plain[fresh] - plain[old]) / (abs(mean_age[old] - mean_age[fresh]) + 1)
        most = plain[fresh] / 2
        trends.append(plain[fresh] + np.clip(slope * (mean_age[fresh] + lead), -most, most))
    return np.array([*plain, *(0.4 * plain[:3] + 0.6 * plain[-1]), *trends])


def levels(
    history: tuple[Floats, Floats, Floats, Floats],
    peers: tuple[Floats, Floats],
    span: int,
    weeks: float,
    lead: float,
    trust: float,
) -> Floats:
    """The level at the start of each step, and after the last.

    `history` is the units and exposure of each step, and the wait and the line size as known before
    each. `peers` is the paces at which groups of items part, and each group's losses.
    """
    units, exposure, wait, line_size = history
    steps = range(len(units) + 1)
    rates = [candidates(units[:k], exposure[:k], wait[k], weeks, lead) for k in steps]
    record, found = np.zeros(11), np.zeros(len(steps))
    for k in (k for k in steps if rates[k].any()):
        if k > span:
            lines = units[k - span : k].sum() / line_size[k]
            expected = rates[k - span] * exposure[k - span : k].sum() / line_size[k] + 0.05
            deviance = expected - lines + lines * np.log(max(lines, 1e-300) / expected)
            loss = np.minimum((deviance - deviance.min()) / (1 + deviance.min()), 25)
            record = 0.5 ** (weeks / 26) * record + loss / span
        score = record + peers[1][np.searchsorted(peers[0], units[:k].sum() / line_size[k] / k)]
        found[k] = np.average(rates[k], weights=np.exp(trust * (score.min() - score)))
    return found
