"""An independent market for the tests: bus angles and SciPy, with no PTDF and no shared code."""

from itertools import product

import numpy as np
from scipy.optimize import linprog


def least_cost(network, offers, extra_load=None):
    """The least stated cost of one period's offers, or None if it cannot be met."""
    buses, branches, count = list(network.buses), network.branches, len(offers)
    lost, angle = count + len(branches), count + 2 * len(branches)
    width = angle + len(buses)
    balance, ohm = np.zeros((len(buses), width)), np.zeros((len(network.lines), width))
    sign = np.array([1.0 if offer.side == "sell" else -1.0 for offer in offers])
    pieces, intercepts = [np.zeros(width)], [0]
    for j, offer in enumerate(offers):
        balance[buses.index(offer.bus), j] = sign[j]
    for i, line in enumerate(branches):
        start, end = buses.index(line.from_bus), buses.index(line.to_bus)
        balance[start, count + i], balance[end, count + i] = -1, 1
        balance[[start, end], lost + i] = -0.5
        if i < len(ohm):
            ohm[i, [count + i, angle + start, angle + end]] = (
                1,
                -1 / line.reactance,
                1 / line.reactance,
            )
        for (slope, intercept), direction in product(line.losses, (1, -1)):
            pieces.append(np.zeros(width))
            pieces[-1][[count + i, lost + i]] = direction * slope, -1
            intercepts.append(-intercept)
    load = np.zeros(len(buses)) if extra_load is None else extra_load
    solved = linprog(
        np.r_[sign * [offer.price for offer in offers], np.zeros(width - count)],
        A_ub=pieces,
        b_ub=intercepts,
        A_eq=np.vstack([balance, ohm]),
        b_eq=np.r_[load, [line.shift_mw for line in network.lines]],
        bounds=[(0, offer.mw) for offer in offers]
        + [(-line.limit, line.limit) for line in branches]
        + [(0, None if line.losses else 0) for line in branches]
        + [(None, None)] * len(buses),
    )
    return solved.fun if solved.success else None


def greatest_price_sum(network, offers, step=1e-4):
    """The cost of one more MW at every bus at once, which is the greatest sum of optimal duals."""
    more = least_cost(network, offers, np.full(len(network.buses), step))
    return None if more is None else (more - least_cost(network, offers)) / step
