"""After a cycle: restart where it is unsettled, and then mix if that is allowed."""

from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from nashgrid.agents.response.problem.standing import WEAKEST_FIRST, Standing
from nashgrid.markets.numerics.budget import Budget
from nashgrid.scenarios.sections.schedule import ScheduleSpec
from nashgrid.sim.play.energy import EnergyGame
from nashgrid.sim.search.like_periods import LikePeriods
from nashgrid.sim.search.mixing import DoubleOracle, Plans, judge
from nashgrid.sim.search.restarts import Restarts
from nashgrid.sim.search.subgame import Profile, Subgame, fleets_standings, joined, movers, subgames

_MOST_ATTEMPTS = 48  # in each subgame, and over all of them since one last settled
_MOST_IN_VAIN = 9  # attempts in a row that do not help, under `select`
_MOST_IN_VAIN_FOR_FLEETS = 2  # each takes as long as the whole of plain play
_FOR_THE_PROOF = 0.1  # the share of the time left that is kept back


@dataclass(frozen=True)
class Rescue:
    """The best `offers` found. If some agents mix, those are the likeliest of their `mixtures`.

    `searched` are the periods that cycled. `unsettled` names the periods, agents and full lines
    where no equilibrium was found. `parts` pairs each subgame with the equal one that was searched
    in its place, and so remembers its best responses.
    """

    offers: Profile
    searched: list[int]
    attempts: int
    parts: list[tuple[Subgame, Subgame]]
    mixtures: dict[str, Plans] = field(default_factory=dict)
    standings: dict[str, Standing] = field(default_factory=dict)
    by_part: list[tuple[Subgame, dict[str, Plans]]] = field(default_factory=list)
    unsettled: list[dict[str, Any]] = field(default_factory=list)

    def reviewed(self, game: EnergyGame) -> "Rescue":
        """The same, with what is unsettled at the game's standing offers."""
        unsettled, clearing = [], game.clearing
        game.searched()  # on all cores
        fleets = fleets_standings(game, len(self.parts), quick=False)
        for (part, solved), known in zip(self.parts, fleets, strict=True):
            whole = len(part.periods) == clearing.periods
            offers = {
                n: o if whole else o.in_period(part.periods.start) for n, o in game.moves.items()
            }
            standings = {
                name: known.get(name) or solved.turn(name, offers, game.budget).standing_so_far()
                for name in part.responders
            }
            if agents := [name for name, own in standings.items() if not own.may_be_settled]:
                full = clearing.full[part.periods.start : part.periods.stop].any(axis=0)
                lines = [clearing.network.branches[i].name for i in np.flatnonzero(full)]
                periods = [t + 1 for t in part.periods]
                unsettled.append({"periods": periods, "agents": agents, "lines": lines})
        return replace(self, unsettled=unsettled)


def rescue(game: EnergyGame, schedule: ScheduleSpec, seed: int) -> Rescue:
    """Only the subgames that have not settled are played again."""
    rng = np.random.default_rng([seed, 2])
    budget = game.budget.share(1 - _FOR_THE_PROOF)
    # CVaR is not linear in a mixture, so the finite game cannot hold it.
    mix = schedule.on_cycle == "mix" and not any(agent.risk.beta for agent in game.players)
    parts = subgames(game)
    alike = {
        part.key: Restarts(part, rng, game.end) for part in reversed(parts)
    }  # equal periods share a search
    searches, distinct = [alike[part.key] for part in parts], [*alike.values()]
    restarts = budget.share(0.5 if mix else 1).at_most(schedule.restart_time_limit)
    fleets = fleets_standings(game, len(parts), game.has_quick_turns)
    for search, known in zip(searches, fleets, strict=True):
        if not search.standings:
            search.consider(search.game.offers, budget, known)
    cycling = (part for part, search in zip(parts, searches, strict=True) if not search.settled)
    searched = [t + 1 for part in cycling for t in part.periods]

    settled = _take_turns(game, searches, restarts)
    # Last, offer the cleared MW at the market price, which stops a buyer and a seller cycling.
    # Under `select` that has had its turn.
    if not (settled or game.end) and any(a.assets.lowest.any() for a in game.players):
        for search in distinct:
            if not search.settled and not restarts.spent:
                search.attempt(restarts, "price")
        settled = _settled(searches)
    offers = {name: joined(parts, [s.best[name] for s in searches]) for name in movers(game)}
    paired = [(part, search.game) for part, search in zip(parts, searches, strict=True)]
    pure = Rescue(offers, searched, sum(search.attempts for search in distinct), paired)
    if settled or not mix or (found := _mixtures(distinct, rng, budget)) is None:
        return pure
    return _mixed(pure, [(p, found[s]) for p, s in zip(parts, searches, strict=True)], game.budget)


def _take_turns(game: EnergyGame, searches: list[Restarts], budget: Budget) -> bool:
    """All have their first attempt, and then the worst the most. True if the game is settled."""
    copies, like, since_settled = Counter(searches), LikePeriods(game, searches), 0

    def urgency(search: Restarts) -> tuple[bool, float]:
        regret = search.regret * copies[search]
        return not search.attempts, regret / (1 + search.attempts)

    while not (settled := _settled(searches)) and not budget.spent:
        hopeful = since_settled < _MOST_ATTEMPTS
        left = [s for s in copies if _worth_another(s, game) and (hopeful or not s.attempts)]
        if not left:
            break
        search = max(left, key=urgency)
        if search.begins_a_lap and (start := like.start_for(search)):
            search.attempt_from(start, budget)
        else:
            search.attempt(budget)
        since_settled = 0 if search.settled else since_settled + 1
    return settled


def _worth_another(search: Restarts, game: EnergyGame) -> bool:
    patience = _MOST_IN_VAIN if game.end else _MOST_ATTEMPTS
    if search.game.has_fleets:
        patience = _MOST_IN_VAIN_FOR_FLEETS
    return not search.settled and search.attempts < _MOST_ATTEMPTS and search.in_vain < patience


def _mixtures(
    searches: list[Restarts], rng: np.random.Generator, budget: Budget
) -> dict[Restarts, dict[str, Plans]] | None:
    """The plans in each subgame, or None as soon as one has no mixed equilibrium in reach."""
    found = {s: {name: [(1.0, s.best[name])] for name in s.game.movers} for s in searches}
    unsettled = [search for search in searches if not search.settled]
    for done, search in enumerate(unsettled):
        oracle = DoubleOracle(search.game, search.best, rng)
        share = min(1, 2 / (len(unsettled) - done))
        if (solved := oracle.solve(budget.share(share))) is None:
            return None
        found[search] = solved
    return found


def _settled(searches: list[Restarts]) -> bool:
    parts = [search.game for search in searches]
    each = ((name, [search.standings[name] for search in searches]) for name in parts[0].movers)
    return all(_summed(parts, *player).may_be_settled for player in each)


def _summed(parts: list[Subgame], name: str, each: list[Standing]) -> Standing:
    """A player's standing in the whole game, from those in its parts."""
    payoff, problems = sum(own.payoff for own in each), [p.responders[name].problem for p in parts]
    ticks = sum(float(problem.tick_allowance.sum()) for problem in problems)
    allowance = problems[0].tolerance * abs(payoff) + ticks
    regret, at_fault = sum(own.regret for own in each), any(own.at_fault for own in each)
    gain, proofs = sum(own.gain_found for own in each), {own.proof for own in each}
    proof = next(proof for proof in WEAKEST_FIRST if proof in proofs)
    return Standing(payoff, regret, allowance, at_fault=at_fault, gain_found=gain, proof=proof)


def _mixed(pure: Rescue, by_part: list[tuple[Subgame, dict[str, Plans]]], budget: Budget) -> Rescue:
    parts, standings = [part for part, _ in by_part], {}
    for name in parts[0].responders:
        each = [judge(part, mixtures, name, budget)[0] for part, mixtures in by_part]
        hours = parts[0].responders[name].problem.rules.hours
        standings[name] = _summed(parts, name, each).times(hours)
    plans = {name: _whole_days(parts, [own[name] for _, own in by_part]) for name in pure.offers}
    likeliest = {name: own[0][1] for name, own in plans.items()}
    if all(len(own) == 1 for own in plans.values()):
        return replace(pure, offers=likeliest)
    if not all(standing.settled for standing in standings.values()):
        return pure
    return replace(pure, offers=likeliest, mixtures=plans, standings=standings, by_part=by_part)


def _whole_days(parts: list[Subgame], by_part: list[Plans]) -> Plans:
    """Plans for the day that draw from all periods with one random number. Payoffs add over
    periods, so only each period's own probabilities matter, and those are kept."""
    edges = [np.cumsum([chance for chance, _ in plans]) for plans in by_part]
    cuts = np.unique(np.r_[0.0, np.concatenate(edges)].round(12))
    days = []
    for low, high in pairwise(cuts):
        drawn = [
            own[np.searchsorted(e, (low + high) / 2)][1]
            for own, e in zip(by_part, edges, strict=True)
        ]
        days.append((float(high - low), joined(parts, drawn)))
    return sorted(days, key=lambda plan: -plan[0])
