"""Split a node where its relaxation is furthest from a real clearing."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from nashgrid.agents.response.provers.staircases.price_rule import Obstacle
from nashgrid.agents.response.provers.staircases.ranges import Ranges
from nashgrid.agents.response.provers.staircases.relaxation import Node, Order, Relaxation
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE, TINY

Children = list[Node | None]
Split = tuple[float, Callable[[], Children]]  # the money that is misstated, and the way to mend it


def worst_split(relaxation: Relaxation, values: Floats) -> Split:
    """Of all that a solution gets wrong, what matters most."""
    found = [*_in_cases(relaxation, values), *_across_scenarios(relaxation, values)]
    return max(found, key=lambda split: split[0], default=(0.0, list))


def blind_split(node: Node) -> Children | None:
    """With no solution to go by: a rule or a staircase whose price has no end, or else the longest.

    None if every staircase is down to one step.
    """
    for c, ranges in enumerate(node.ranges):
        market, rules, stairs = ranges.market, ranges.market.case.conditions, ranges.stairs
        prices = rules.sign * stairs.prices[:, market.zones[market.site[rules.asset]]]
        least = (rules.sign * ranges.bounds[:, market.by_asset][:, rules.asset]).min(axis=0)
        for rule in np.flatnonzero(np.isinf(prices.max(axis=0)) & (least < rules.sign * rules.mw)):
            return _at_rule(node, c, int(rule))
        for stair in np.flatnonzero(stairs.undecided & np.isinf(stairs.prices).any(axis=0)):
            return _at_corner(node, c, (stairs.first[stair] + stairs.last[stair]) // 2)
        for zone in market.zones[np.isinf(stairs.prices[:, market.zones]).all(axis=0)]:
            return _either(node, c, np.array([zone]), np.zeros(1), np.zeros(1))
    for c, stairs in enumerate(ranges.stairs for ranges in node.ranges):
        if stairs.undecided[stair := (stairs.last - stairs.first).argmax()]:
            return _at_corner(node, c, (stairs.first[stair] + stairs.last[stair]) // 2)
    return None


def split_direction(relaxation: Relaxation, direction: Floats) -> Children | None:
    """Stop a price that runs without end in one child, and put it past all steps in the other.

    The firm's own prices come first. None if all that run are past all steps already.
    """
    node, found = relaxation.node, []
    for c, (hull, ranges) in enumerate(zip(relaxation.hulls, node.ranges, strict=True)):
        market, stairs, way = hull.market, ranges.stairs, hull.running(direction)
        rules, own = market.case.rules, np.isin(np.arange(market.count), market.zones)
        past = np.where(way > 0, rules.price_cap + market.margin, rules.price_floor - market.margin)
        inner = np.where(way > 0, stairs.last - 1, stairs.first + 1)
        is_place = np.isin(np.arange(market.count), market.places) & (own | (way > 0))
        crosses = is_place & (stairs.prices[0] < past) & (past < stairs.prices[1])
        for stair in np.flatnonzero((way != 0) & (crosses | stairs.undecided)):
            split = partial(_at_corner, node, c, inner[stair])
            if crosses[stair]:
                split = partial(_either, node, c, np.array([stair]), past[[stair]], past[[stair]])
            size = abs(way[stair]) * np.ptp(stairs.amounts[:, stair])
            found.append(((own[stair], size), split))
    return max(found, key=lambda each: each[0])[1]() if found else None


def split_obstacle(node: Node, obstacles: Iterable[Obstacle]) -> Children | None:
    """Part the plans in which the worst obstacle to serving more load is gone from the rest."""
    for case, tracked, value, above, _ in sorted(obstacles, key=lambda own: -own.weight):
        ranges, at = node.ranges[case], np.array([tracked])
        market, stairs, (low, high) = ranges.market, ranges.stairs, ranges.bounds[:, tracked]
        if tracked >= market.x.start:
            if market.case.firm.integer[tracked - market.x.start]:
                most = np.array([round(value) if above else round(value) - 1], float)
                return _either(node, case, at, most, most + 1)
        elif tracked >= market.count:
            corners = np.flatnonzero(
                (stairs.owner == tracked - market.count) & (stairs.mw == value)
            )
            if len(corners):
                return _at_corner(node, case, corners[-1 if above else 0])
        elif low < value < high:
            return _either(node, case, at, np.array([value]), np.array([value]))
    return None


def _in_cases(relaxation: Relaxation, values: Floats) -> Iterator[Split]:
    node = relaxation.node
    for c, (hull, chance) in enumerate(zip(relaxation.hulls, relaxation.sub.chances, strict=True)):
        market, stairs, x = hull.market, hull.ranges.stairs, values[hull.x]
        fractions = np.abs(x - x.round()) * market.case.firm.integer
        if fractions[j := int(fractions.argmax())] > MW_TOLERANCE:
            tracked = np.array([market.x.start + j])
            yield np.inf, partial(_either, node, c, tracked, np.floor(x[[j]]), np.ceil(x[[j]]))

        violations = hull.violations(values) * stairs.undecided[hull.moving]
        if len(violations) and violations[j := int(violations.argmax())] > 0:
            own = hull.place == j
            corner = _dividing(hull.ranges, hull.corners[own], values[hull.weights[own]])
            yield chance * violations[j], partial(_at_corner, node, c, corner)

        if (light := hull.light_violations(values))[j := int(np.abs(light).argmax())]:
            corner = stairs.last[j] - 1 if light[j] > 0 else stairs.first[j] + 1
            yield chance * abs(light[j]), partial(_at_corner, node, c, corner)

        prices = values[hull.price]
        short, past = market.case.conditions.shortfall(values[hull.by_asset], prices[market.site])
        if len(wrong := np.maximum(short, 0) * np.maximum(past, 0)):
            yield chance * wrong.max(), partial(_at_rule, node, c, int(wrong.argmax()))

        if market.exposed:
            exposure = hull.tracked(values)[market.exposure].reshape(hull.paid.shape)
            excess = market.case.outcomes @ np.maximum(values[hull.paid] - exposure * prices, 0)
            zone = [int(excess.argmax())]
            at = market.zones[zone], prices[zone], prices[zone]
            yield chance * excess.max(), partial(_either, node, c, *at)


def _across_scenarios(relaxation: Relaxation, values: Floats) -> Iterator[Split]:
    """One rising curve must pass through every scenario, and some assets keep to one side."""
    sub, node, hulls = relaxation.sub, relaxation.node, relaxation.hulls
    if len(sub.probabilities) == 1:
        return
    mw = np.array([values[hull.by_asset] for hull in hulls])
    prices = np.array([values[hull.price][hull.market.site] for hull in hulls])
    for cases in sub.grid.tolist():
        for i, j in combinations(cases, 2):
            falls = (mw[i] - mw[j]) * (prices[j] - prices[i])
            orders = Order(a := int(falls.argmax()), i, j), Order(a, j, i)
            children: Children = [replace(node, orders=(*node.orders, own)) for own in orders]
            yield min(sub.chances[[i, j]]) * falls[a], children.copy
        rules = sub.cases[0].rules
        for sign, limit in ((1, rules.price_cap), (-1, rules.price_floor)):
            short = (sign * mw[cases]).max(axis=0) - sign * mw[cases]
            wrong = short * np.maximum(sign * (prices[cases] - limit), 0) * sub.chances[cases, None]
            s, a = divmod(int(wrong.argmax()), wrong.shape[1])
            yield wrong[s, a], partial(_at_limit, node, cases, cases[s], a, sign)
        both = np.minimum(mw[cases].max(axis=0), -mw[cases].min(axis=0)) * sub.one_sided
        if both[a := int(both.argmax())] > MW_TOLERANCE:
            yield np.inf, partial(_on_one_side, node, cases, a)


def _dividing(ranges: Ranges, corners: Ints, weights: Floats) -> int:
    """The inner corner of a staircase that has much weight far from it on both sides."""
    mw, price = ranges.stairs.mw[corners], ranges.stairs.price[corners]
    ray, finite = np.isinf(price), price[np.isfinite(price)]
    price = np.where(ray, np.sign(price) * weights, 0.0) + price.clip(finite[0], finite[-1])
    weights = np.where(ray, 1.0 * (weights > 0), weights)
    way = (mw - mw[0]) / (np.ptp(mw) + TINY) + (price - price[0]) / (np.ptp(price) + TINY)
    below = way * weights.cumsum() - (weights * way).cumsum()
    above = below + weights @ way - way * weights.sum()
    return int(corners[1 + np.minimum(below, above)[1:-1].argmax()])


def _at_corner(node: Node, case: int, corner: int) -> Children:
    ranges = node.ranges[case]
    owner, stairs = ranges.stairs.owner[corner], ranges.stairs
    values = np.array([stairs.price[corner], stairs.mw[corner]])
    return _either(node, case, np.array([owner, ranges.market.count + owner]), values, values)


def _at_rule(node: Node, case: int, rule: int) -> Children:
    """Either the price is not past the rule's, or it is and the asset trades what the rule says."""
    ranges = node.ranges[case]
    market, (asset, sign, price, mw) = (
        ranges.market,
        (o[rule] for o in ranges.market.case.conditions),
    )
    tracked = np.array([market.zones[market.site[asset]], market.by_asset.start + asset])
    values = np.array([price, mw])
    return [
        _with(node, case, ranges.limited(tracked[:1], values[:1], above=sign < 0)),
        _with(node, case, ranges.limited(tracked, values, above=sign > 0)),
    ]


def _at_limit(node: Node, cases: list[int], case: int, asset: int, sign: int) -> Children:
    """Above the cap, or below the floor if `sign` is -1, an asset is at the end of its curve."""
    market = node.ranges[case].market
    limit = np.array([market.case.rules.price_cap if sign > 0 else market.case.rules.price_floor])
    within, past = _either(node, case, market.zones[market.site[[asset]]], limit, limit)[::sign]
    pairs = ((other, case) if sign > 0 else (case, other) for other in cases if other != case)
    ends = (Order(asset, low, high, priced=False) for low, high in pairs)
    return [within, past and replace(past, orders=(*past.orders, *ends))]


def _either(node: Node, case: int, tracked: Ints, most: Floats, least: Floats) -> Children:
    ranges = node.ranges[case]
    sides = ranges.limited(tracked, most, above=False), ranges.limited(tracked, least, above=True)
    return [_with(node, case, own) for own in sides]


def _on_one_side(node: Node, cases: list[int], asset: int) -> Children:
    children: Children = []
    for above in (False, True):
        child: Node | None = node
        for case in cases:
            tracked = np.array([node.ranges[case].market.by_asset.start + asset])
            child = child and _with(
                child, case, node.ranges[case].limited(tracked, np.zeros(1), above)
            )
        children.append(child)
    return children


def _with(node: Node, case: int, ranges: Ranges | None) -> Node | None:
    if ranges is None:
        return None
    return replace(node, ranges=(*node.ranges[:case], ranges, *node.ranges[case + 1 :]))
