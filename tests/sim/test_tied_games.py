"""In small games full of ties, no order or history changes a clearing, and no claim is false."""

import pytest
from tied_games import CASES, check


def seeds(first, last, marks=()):
    return [pytest.param(seed, marks=marks) for seed in range(first, last)]


@pytest.mark.parametrize("seed", [*seeds(0, 26), *seeds(26, len(CASES), pytest.mark.slow)])
def test_a_game_full_of_ties(seed):
    status, deviations = check(seed)
    assert deviations or status != "equilibrium"


def test_most_of_the_first_games_settle():
    assert [check(seed)[0] for seed in range(3, 8)].count("equilibrium") >= 3
