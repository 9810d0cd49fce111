"""A game apart from the run: one period, or all of them where something couples them."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

from nashgrid.agents import Mpec
from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.firm.one_period import periods_apart
from nashgrid.agents.response.optimiser import Optimiser
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.problem.standing import Standing
from nashgrid.agents.response.responder import Responder
from nashgrid.markets import Offers
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.trade.market import Market, each_period
from nashgrid.sim.play.energy import EnergyGame

Profile = dict[str, Offers]


def movers(game: EnergyGame) -> list[str]:
    """The players whose offers a search may choose. The others hold theirs."""
    return [agent.name for agent in game.players if isinstance(agent.strategy, Mpec)]


@dataclass(frozen=True, eq=False)
class Subgame:
    """`offers` are everyone's when the search began, and `responders` are those of all players."""

    periods: range
    offers: Profile
    responders: Mapping[str, Responder]
    movers: Sequence[str]

    @property
    def key(self) -> Hashable:
        """Equal for periods in which the same players, with the same costs, face the same offers."""
        problems = [responder.problem for responder in self.responders.values()]
        firms = (period.key for problem in problems for period in problem.upper.by_period)
        level = problems[0].market.levels.at(0).key
        return level, *firms, *(offers.key for offers in self.offers.values())

    @property
    def has_fleets(self) -> bool:
        """Whether some mover's best response begins with a search."""
        return any(self.responders[name].choice.searches_first for name in self.movers)

    def turn(self, name: str, offers: Profile, budget: Budget, quick: bool = False) -> Optimiser:
        """One player's turn at some offers."""
        return replace(Optimiser.of(self.responders[name], offers, budget), quick=quick)


def subgames(game: EnergyGame) -> list[Subgame]:
    """The game at its standing offers, cut into parts that have nothing to do with each other."""
    market = game.operator.market
    responders = {agent.name: game.responders[agent.name] for agent in game.players}
    if market.periods == 1 or not game.separable():
        return [Subgame(range(market.periods), dict(game.moves), responders, movers(game))]
    hours, cleared = each_period(market), market.clear(game.moves)
    apart = {a.name: periods_apart(a, cleared) for a in game.players}
    return [
        Subgame(
            range(t, t + 1),
            {name: offers.in_period(t) for name, offers in game.moves.items()},
            {name: _for_part(own, apart[name][t], hours[t]) for name, own in responders.items()},
            movers(game),
        )
        for t in range(market.periods)
    ]


def fleets_standings(game: EnergyGame, parts: int, quick: bool) -> list[dict[str, Standing]]:
    """Those in each subgame, read off the searches of the whole game, which need not be made again."""
    found: list[dict[str, Standing]] = [{} for _ in range(parts)]
    for agent in game.fleets:
        turn = game.turn(agent, quick)
        each = turn.standings_by_period() if parts > 1 else [turn.standing_so_far()]
        for known, standing in zip(found, each or (), strict=False):
            known[agent.name] = standing
    return found


def _for_part(whole: Responder, firm: Firm, market: Market) -> Responder:
    problem = Problem(firm, market, whole.problem.tolerance)
    problem.troubles = whole.problem.troubles
    return Responder(problem, whole.method)


def joined(parts: list[Subgame], offers: list[Offers]) -> Offers:
    """One agent's offers in each part, as offers for the whole day."""
    pairs = zip(parts, offers, strict=True)
    return Offers.join([own.replace(period=own.period + part.periods.start) for part, own in pairs])
