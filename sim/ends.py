"""Play both ends of the range of equilibria, beside a run."""

import copy
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import nullcontext, suppress
from functools import partial
from typing import Self

from nashgrid.agents import Bidder, Mpec, ReserveTrader, Strategy
from nashgrid.agents.response.selection import ENDS, End
from nashgrid.markets import InputError, NashgridError
from nashgrid.markets.numerics.cores import cores
from nashgrid.markets.numerics.processes.messages import JobLostError
from nashgrid.markets.numerics.processes.worker import Worker
from nashgrid.scenarios import Scenario, load_scenario
from nashgrid.scenarios.loader import Source
from nashgrid.sim.model import MarketModel
from nashgrid.sim.results.ends import EndResults, add_range
from nashgrid.sim.results.results import Results

_WORTH_A_PROCESS = 1.0  # seconds: about what it takes to start one


def has_range(model: MarketModel) -> bool:
    """Whether there is a range to seek: some agent optimises, and the market is not repeated."""
    optimises = any(isinstance(agent.strategy, Mpec) for agent in model.bidders)
    return optimises and model.scenario.schedule.mode != "repeated"


def play_end(
    scenario: Scenario,
    end: End,
    strategies: Mapping[str, Strategy] | None = None,
    time_limit: float | None = None,
) -> Results:
    """Play a loaded scenario with `schedule.select` set to `end`, from one start."""
    limit = time_limit or scenario.schedule.time_limit
    schedule = scenario.schedule.model_copy(
        update={"select": end, "starts": 1, "time_limit": limit}
    )
    model = MarketModel(scenario.model_copy(update={"schedule": schedule}), strategies)
    while model.running:
        model.step()
    return model.results()


def play_with_ends(
    model: MarketModel,
    strategies: Mapping[str, Strategy] | None,
    with_range: bool,
    on_round: Callable[[MarketModel], None] | None = None,
    on_result: Callable[[Results], None] | None = None,
) -> Results:
    """Play a model to its end, and then the range if that is wanted. See `run` for the arguments."""
    with Ends(model, strategies) if with_range and has_range(model) else nullcontext() as ends:
        while model.running:
            model.step()
            if on_round:
                on_round(model)
        results = model.results()
        if on_result:
            on_result(results)
        if ends:
            ends.add_to(results)
    return results


class Ends:
    """The ends of one run's range. Enter it before the run is played: they share its time limit.

    Once the run has lasted long enough to be worth it, each spare core takes an end. Those that are
    left are played after the run, in the time that remains.
    """

    def __init__(self, model: MarketModel, strategies: Mapping[str, Strategy] | None) -> None:
        self._scenario = scenario = model.scenario
        self._deadline = time.time() + scenario.schedule.time_limit
        self._waiting = deque(end for end in ENDS if end != scenario.schedule.select)
        # A strategy may learn as it plays, so each end has its own, as they are now.
        self._strategies = {end: _copied(strategies or {}) for end in self._waiting}
        # Another process would know nothing of a user's own strategies and kinds of agent.
        players: list[Bidder | ReserveTrader] = [*model.bidders, *model.traders]
        parts = [*scenario.agents, *(agent.strategy for agent in players)]
        built_in = all(type(part).__module__.startswith("nashgrid.") for part in parts)
        spare = min(cores() - 1, len(self._waiting)) if built_in and not strategies else 0
        self._timer = threading.Timer(_WORTH_A_PROCESS, self._hand_out, [spare])
        self._lock = threading.Lock()
        self._elsewhere: dict[End, Worker] = {}

    def __enter__(self) -> Self:
        self._timer.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._timer.cancel()
        self._timer.join()
        for worker in self._elsewhere.values():
            worker.stop()

    def add_to(self, results: Results, on_end: Callable[[End], None] | None = None) -> None:
        """Finish the ends, and add them to the run's results. A run with `select` is itself one.

        `on_end` is called before each end that is played in this process.
        """
        found = {}
        while True:
            with self._lock:
                if not self._waiting:
                    break
                now, shares = time.time(), len(self._waiting)
                end = self._waiting.popleft()
            if on_end:
                on_end(end)
            until = now + (self._deadline - now) / shares
            found[end] = _play(self._scenario, end, self._strategies[end], until)
        for end, worker in self._elsewhere.items():
            try:
                found[end] = worker.wait()
            except JobLostError:
                reason = "its process died, perhaps for lack of memory"
                found[end] = EndResults.not_played(reason, list(results.summary["agents"]))
        add_range(results, {end: found.get(end) or EndResults.of(results) for end in ENDS})

    def _hand_out(self, count: int) -> None:
        """Where the system allows no more processes, the ends stay here."""
        with self._lock, suppress(OSError):
            for _ in range(min(count, len(self._waiting))):
                end, worker = self._waiting[-1], Worker()
                play = partial(_play, end=end, strategies={}, until=self._deadline)
                worker.begin(play, self._scenario)
                self._elsewhere[end] = worker
                self._waiting.pop()


def _copied(strategies: Mapping[str, Strategy]) -> dict[str, Strategy]:
    try:
        return copy.deepcopy(dict(strategies))
    except (TypeError, copy.Error) as error:
        raise InputError(
            f"`with_range` needs a copy of each strategy for each end, but copying failed: {error}"
        ) from error


def _play(source: Source, end: End, strategies: Mapping[str, Strategy], until: float) -> EndResults:
    """`until` is on the wall clock. A failure at one end does not take the run's own result with it."""
    scenario = load_scenario(source)
    agents = [agent.name for agent in scenario.agents]
    if (seconds := until - time.time()) <= 0:
        return EndResults.not_played("the run used up the time limit", agents)
    try:
        return EndResults.of(play_end(scenario, end, strategies, seconds))
    except NashgridError as error:
        return EndResults.not_played(str(error), agents)
