"""An independent market for the tests: bus angles and SciPy, with no PTDF and no shared code."""

import numpy as np
from scipy.optimize import linprog


def least_cost(network, offers, extra_load=None):
    """The least stated cost of one period's offers, or None if it cannot be met."""
    buses, lines, count = list(network.buses), network.lines, len(offers)
    width = count + len(lines) + len(buses)
    balance, ohm = np.zeros((len(buses), width)), np.zeros((len(lines), width))
    sign = np.array([1.0 if offer.side == "sell" else -1.0 for offer in offers])
    for j, offer in enumerate(offers):
        balance[buses.index(offer.bus), j] = sign[j]
    for i, line in enumerate(lines):
        start, end = buses.index(line.from_bus), buses.index(line.to_bus)
        balance[start, count + i], balance[end, count + i] = -1, 1
        ohm[i, count + i] = 1
        ohm[i, count + len(lines) + start] = -1 / line.reactance
        ohm[i, count + len(lines) + end] = 1 / line.reactance
    load = np.zeros(len(buses)) if extra_load is None else extra_load
    solved = linprog(
        np.r_[sign * [offer.price for offer in offers], np.zeros(width - count)],
        A_eq=np.vstack([balance, ohm]),
        b_eq=np.r_[load, [line.shift_mw for line in lines]],
        bounds=[(0, offer.mw) for offer in offers]
        + [(-line.limit, line.limit) for line in lines]
        + [(None, None)] * len(buses),
    )
    return solved.fun if solved.success else None


def greatest_price_sum(network, offers, step=1e-4):
    """The cost of one more MW at every bus at once, which is the greatest sum of optimal duals."""
    more = least_cost(network, offers, np.full(len(network.buses), step))
    return None if more is None else (more - least_cost(network, offers)) / step
