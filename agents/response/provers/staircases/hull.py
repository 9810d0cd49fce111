"""One case in the relaxation: each staircase is replaced by the convex hull of its corners.

Along a step either the price or the MW are constant, so the payment, price times MW, is linear in
the weights on the corners. The firm's revenue is minus the sum of all payments.
"""

import numpy as np

from nashgrid.agents.response.provers.staircases.ranges import Ranges
from nashgrid.markets.numerics.arrays import Bools, Floats, Ints, totals
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solver import Solver

_BROKEN = 1e-5  # a price or a flow this far outside its range gets a row
_STILL = 1e-8  # of the fastest price along a direction


class Hull:
    """The columns of one case. `profit` is by outcome, and `price` by the firm's zone.

    A corner at an infinite price is a ray, whose weight is a distance. Payments are measured from
    a point near the solution, which keeps large sums from cancelling.

    A `light` staircase gets no weights, and the bound still holds. A load has one column, for the MW
    that are shed, which are paid at least their own price. A limit has only its dual, which is paid
    for the whole limit, and it gets a row only once it is passed.
    """

    def __init__(self, program: Program, ranges: Ranges) -> None:
        self.ranges, self.market = ranges, ranges.market
        market, stairs, firm_period = self.market, ranges.stairs, self.market.case.firm
        prices, amounts = stairs.prices, stairs.amounts
        near = np.clip(0.0 if ranges.near is None else ranges.near, *ranges.bounds)
        self._near_mw, near_duals = near[market.amounts], near[: market.rows]
        self.light = ranges.light
        is_row = np.arange(market.count) < market.rows
        self._loads = loads = self.light & ~is_row
        ends = np.where(is_row & (prices[1] > 0), amounts[1], amounts[0])
        self._near_mw[self.light] = ends[self.light]
        near_duals[self.light[is_row]] = 0.0
        self._near_price = near_duals @ market.matrix

        idle = is_row & ~prices.any(axis=0)  # the lines that have no dual
        self._slack = idle | (self.light & is_row)  # the lines that have no balance
        fixed = ((amounts[0] == amounts[1]) | loads) & ~self._slack
        self.moving = np.flatnonzero(~fixed & ~self._slack)
        self._lazy = (fixed & ~is_row) | self._slack
        self._live = live = np.flatnonzero(is_row & ~idle)
        stated = np.flatnonzero(is_row & ~self._slack)
        self._constant = market.matrix @ (amounts[0] * fixed)

        self.duals = program.columns(market.rows, *prices[:, : market.rows])
        integer = np.r_[np.zeros(len(market.own), bool), firm_period.integer]
        self.own = program.columns(len(integer), ranges.own[0], ranges.own[1], integer)
        self.x = self.own[len(market.own) :]
        self.by_zone, self.by_asset = (
            self._own(part) for part in (market.by_zone, market.by_asset)
        )
        rows = program.rows(len(firm_period.rows), firm_period.row_lower, firm_period.row_upper)
        program.put_matrix(rows, self.x, firm_period.rows)
        _define(program, self.own[: len(market.own)], self.x, market.own)
        self.price = program.columns(len(market.zones), *prices[:, market.zones])
        _define(program, self.price, self.duals[live], market.matrix[live][:, market.zones].T)

        self.mw = program.columns(len(self.moving), -np.inf)
        self._shed = shed = program.columns(
            int(loads.sum()), 0.0, np.diff(amounts[:, loads], axis=0)[0]
        )
        self._injecting = np.r_[self.mw, self.by_zone, shed]
        self._factors = market.matrix[:, np.r_[self.moving, market.zones, np.flatnonzero(loads)]]
        balances = program.rows(len(stated), -self._constant[stated], -self._constant[stated])
        program.put_matrix(balances, self._injecting, self._factors[stated])
        payments = self._add_corners(program)

        revenue = program.columns(len(market.zones), -np.inf)
        unbalanced = (market.matrix @ np.where(idle, 0.0, self._near_mw))[live]
        constant = near_duals[live] @ unbalanced
        total = program.rows((), -np.inf if self.light.any() else constant, constant)
        program.put(total, shed, (stairs.price[stairs.first[loads] + 1] - self._near_price[loads]))
        self._pay_both_ways(program, total)
        program.put(total, revenue)
        program.put(total, self.duals[live], unbalanced)
        program.put(total, self.by_zone, -self._near_price[market.zones])
        program.put(total, self.weights, payments)
        self._bound_product(program, revenue, market.by_zone)

        self.profit = program.columns(len(firm_period.cost), -np.inf)
        fixed = -firm_period.fixed_payment
        earned = program.constrain((-1, self.profit), lower=fixed, upper=fixed)
        program.put(earned[:, None], revenue)
        program.put(earned[:, None], self.price, market.position)
        program.put_matrix(earned, self.x, -firm_period.cost)
        self.paid = program.columns(market.position.shape if market.exposed else (0, 0), -np.inf)
        if market.exposed:
            program.put(earned[:, None], self.paid)
            self._bound_product(program, self.paid, market.exposure)
        self._add_rules(program)

    def _own(self, part: slice) -> Ints:
        start = self.market.firm.start
        return self.own[part.start - start : part.stop - start]

    def _add_corners(self, program: Program) -> Floats:
        """Add the weights. Returns each one's payment."""
        market, stairs, count = self.market, self.ranges.stairs, len(self.moving)
        place = np.full(market.count, -1)
        place[self.moving] = np.arange(count)
        self.corners = np.flatnonzero(place[stairs.owner] >= 0)
        owner = stairs.owner[self.corners]
        mw, price = stairs.mw[self.corners], stairs.price[self.corners]
        self.place, self.ray = place[owner], np.isinf(price)
        self._mw = mw - self._near_mw[owner]
        self._price = np.where(self.ray, np.sign(price), price - self._near_price[owner])
        self.weights = program.columns(len(owner))
        program.put(program.rows(count, 1.0, 1.0)[self.place], self.weights, ~self.ray)
        near_mw, near_price = self._near_mw[self.moving], self._near_price[self.moving]
        amount = program.constrain((1, self.mw), lower=near_mw, upper=near_mw)
        program.put(amount[self.place], self.weights, -self._mw * ~self.ray)
        priced = program.rows(count, near_price, near_price)
        program.put(priced[self.place], self.weights, -self._price)
        program.put_matrix(priced, self.duals[self._live], self._factors[self._live, :count].T)
        return self._mw * self._price

    def _pay_both_ways(self, program: Program, total: Ints) -> None:
        """A light limit with two sides is paid as if at the top. A dual below 0 is paid the rest."""
        stairs, rows = self.ranges.stairs, self.market.rows
        both = (self.light & (stairs.prices[0] < 0) & (stairs.prices[1] > 0))[:rows]
        below_zero = program.columns(int(both.sum()))
        program.constrain((1, below_zero), (1, self.duals[both]), lower=0)
        program.put(total, below_zero, np.ptp(stairs.amounts[:, :rows], axis=0)[both])

    def _bound_product(self, program: Program, product: Ints, part: slice) -> None:
        """McCormick's four planes for price times MW, wherever the price's range has an end."""
        mw = self._own(part).reshape(product.shape)
        amounts = self.ranges.bounds[:, part].reshape(2, *product.shape)
        for i, price in enumerate(self.ranges.stairs.prices[:, self.market.zones]):
            known = np.isfinite(price)
            for j, amount in enumerate(amounts[..., known]):
                corner = -price[known] * amount
                program.constrain(
                    (1, product[..., known]),
                    (-amount, self.price[known]),
                    (-price[known], mw[..., known]),
                    lower=corner if i == j else -np.inf,
                    upper=np.inf if i == j else corner,
                )

    def _add_rules(self, program: Program) -> None:
        """The hull of each rule for offers: the more the price is past its level, the more MW."""
        market, rules, bounds = self.market, self.market.case.conditions, self.ranges.bounds
        zone, sign = market.site[rules.asset], rules.sign
        past = (sign * bounds[:, market.zones[zone]]).max(axis=0) - sign * rules.price
        least = (sign * bounds[:, market.by_asset][:, rules.asset]).min(axis=0)
        short = sign * rules.mw - least
        if (use := np.flatnonzero((short > _BROKEN) & (past > _BROKEN) & np.isfinite(past))).size:
            slope = short[use] / past[use]
            program.constrain(
                (sign[use], self.by_asset[rules.asset[use]]),
                (-sign[use] * slope, self.price[zone[use]]),
                lower=least[use] - slope * (sign * rules.price)[use],
            )

    def add_watched(self, solver: Solver) -> None:
        """Add the rows that earlier relaxations needed."""
        self._add_lazy_rows(solver, self.ranges.watched)

    def add_violated(self, solver: Solver, values: Floats) -> bool:
        """Add the rows that a solution breaks. Returns whether any was new."""
        market, bounds, tracked = self.market, self.ranges.bounds, self.tracked(values)
        outside = np.maximum(bounds[0] - tracked, tracked - bounds[1]) > _BROKEN
        wanted = np.where(self._slack, outside[market.amounts], outside[market.prices])
        return self._add_lazy_rows(solver, wanted)

    def add_outrun(self, solver: Solver, direction: Floats) -> bool:
        """Add the rows that would stop a direction. Returns whether any was new."""
        way, prices = self.running(direction), self.ranges.stairs.prices
        ends = np.isfinite(np.where(way > 0, prices[1], prices[0]))
        return self._add_lazy_rows(solver, (way != 0) & ends & ~self._slack)

    def running(self, direction: Floats) -> Floats:
        """How fast each staircase's price changes along a direction."""
        way = direction[self.duals] @ self.market.matrix
        return np.where(np.abs(way) > _STILL * np.abs(way).max(), way, 0.0)

    def _add_lazy_rows(self, solver: Solver, wanted: Bools) -> bool:
        market, bounds = self.market, self.ranges.bounds
        wanted = wanted & self._lazy
        self._lazy &= ~wanted
        self.ranges.watched[wanted] = True
        if len(lines := np.flatnonzero(wanted & self._slack)):
            limits = bounds[:, market.amounts][:, lines] + self._constant[lines]
            solver.add_rows(self._injecting, -self._factors[lines], *limits)
        if len(zones := np.flatnonzero(wanted & ~self._slack)):
            solver.add_rows(self.duals, market.matrix[:, zones].T, *bounds[:, zones])
        return bool(wanted.any())

    def tracked(self, values: Floats) -> Floats:
        """The value in a solution of each figure that has a range."""
        market, mw = self.market, self.ranges.stairs.amounts[0].copy()
        mw[self.moving] = values[self.mw]
        mw[self._loads] += values[self._shed]
        slack = np.flatnonzero(self._slack)
        mw[slack] = -self._factors[slack] @ values[self._injecting] - self._constant[slack]
        return np.concatenate([values[self.duals] @ market.matrix, mw, values[self.own]])

    def objective(self, tracked: int) -> tuple[Ints, Floats]:
        """The columns and coefficients of a price, of a moving staircase's MW, or of the firm's own."""
        market = self.market
        if tracked < market.count:
            return self.duals, market.matrix[:, tracked]
        if tracked < market.firm.start:
            return self.mw[self.moving == tracked - market.count], np.ones(1)
        return self.own[[tracked - market.firm.start]], np.ones(1)

    def violations(self, values: Floats) -> Floats:
        """For each moving staircase, the covariance of price and MW. It is zero on a single step."""
        weights, count = values[self.weights], len(self.moving)
        mw = totals(self.place, weights * self._mw * ~self.ray, count)
        price = totals(self.place, weights * self._price, count)
        return totals(self.place, weights * self._mw * self._price, count) - mw * price

    def light_violations(self, values: Floats) -> Floats:
        """For each light staircase: its price's way past its step, times the MW that should follow.

        It is negative where the price is below the step, and 0 for the other staircases.
        """
        market, stairs, light = self.market, self.ranges.stairs, self.light
        found = np.zeros(market.count)
        if light.any():
            tracked = self.tracked(values).clip(*self.ranges.bounds)
            past = tracked[market.prices][light] - stairs.price[stairs.first[light] + 1]
            end = np.where(past > 0, *stairs.amounts[::-1, light])
            found[light] = past * np.abs(end - tracked[market.amounts][light])
        return found


def _define(program: Program, defined: Ints, columns: Ints, matrix: Floats) -> None:
    program.put_matrix(program.constrain((-1, defined), lower=0, upper=0), columns, matrix)
