"""Steps a second of the learning environments, under random actions.

    python benchmarks/envs.py

Each rate is the median of three runs, in CPU time. It includes the resets between episodes.
"""

import statistics
import time

import numpy as np
from problems import builtin

from nashgrid.agents import Truthful
from nashgrid.sim import gym_env, parallel_env

HOUR = 18  # the peak of the 24-bus day
EPISODE = 500


def one_hour(written, hour):
    """The scenario with each series cut down to one hour."""
    if isinstance(written, dict):
        cut = {key: one_hour(value, hour) for key, value in written.items()}
        return cut | {"periods": 1} if "periods" in cut else cut
    if isinstance(written, list):
        series = len(written) == 24 and all(isinstance(v, int | float) for v in written)
        return [written[hour - 1]] if series else [one_hour(value, hour) for value in written]
    return written


def rate(env, steps):
    """Every step has a new action, so no clearing is met twice."""
    rng, names, rates = np.random.default_rng(0), getattr(env, "possible_agents", None), []
    for _ in range(3):
        if names:
            actions = [{name: rng.random(2) for name in names} for _ in range(steps)]
        else:
            actions = rng.random((steps, 2))
        start = time.process_time()
        for step, action in enumerate(actions):
            if step % EPISODE == 0:
                env.reset(seed=step)
            env.step(action)
        rates.append(steps / (time.process_time() - start))
    return statistics.median(rates)


def main():
    hour, options = one_hour(builtin("rts24-oligopoly"), HOUR), {"max_steps": EPISODE}
    at_cost = {"central": Truthful(), "north": Truthful()}
    cases = [
        ("`three-bus`, `gym_env`", gym_env("three-bus", "north", **options), 2000),
        ("`three-bus`, `parallel_env`", parallel_env("three-bus", **options), 2000),
        ("24 buses, an hour, three learners", parallel_env(hour, **options), 500),
        (
            "24 buses, an hour, one learner, rivals at cost",
            gym_env(hour, "east", strategies=at_cost, **options),
            500,
        ),
        (
            "24 buses, an hour, one learner, two rivals by `mpec`",
            gym_env(hour, "east", **options),
            20,
        ),
    ]
    print("| Environment | Steps a second |\n|---|---|")
    for name, env, steps in cases:
        found = rate(env, steps)
        print(f"| {name} | {found:,.0f} |", flush=True)


if __name__ == "__main__":
    main()
