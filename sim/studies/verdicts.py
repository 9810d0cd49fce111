"""What a study may say: findings, checks and explanations."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple, Self

NEAR = 0.1  # a figure within this share of the paper's reproduces it, unless a study asks for less


class Verdict(StrEnum):
    """How a claim of the paper fared."""

    REPRODUCED = "reproduced"
    SAME_DIRECTION = "same direction"
    DIFFERS = "differs"
    CONTRADICTS_ITSELF = "the paper contradicts itself"
    CANNOT_BE_TESTED = "cannot be tested"


class _Claim(NamedTuple):
    paper: str
    ours: str
    agrees: bool


class Finding(_Claim):
    """A claim that could have failed: what the paper reports, and what we computed.

    It `agrees` only if it is reproduced. The same direction is not enough.
    """

    verdict: Verdict

    def __new__(
        cls, paper: str, ours: str, verdict: Verdict | bool = False, agrees: bool = False
    ) -> Self:
        if not isinstance(verdict, Verdict):
            verdict = Verdict.REPRODUCED if verdict or agrees else Verdict.DIFFERS
        finding = super().__new__(cls, paper, ours, verdict == Verdict.REPRODUCED)
        finding.verdict = verdict
        return finding


class Check(NamedTuple):
    """What holds by construction. It says nothing of the paper, but fails if the code is wrong."""

    statement: str
    holds: bool


class Explanation(NamedTuple):
    """Why a finding differs, and the `experiment` that could have refuted it, if there is one."""

    claim: str
    experiment: str | None = None
    supported: bool = False

    @property
    def outcome(self) -> str:
        """`supported`, `refuted` or `a guess`."""
        if self.experiment is None:
            return "a guess"
        return "supported" if self.supported else "refuted"


def on_effect(paper: float, ours: Iterable[float], at_least: bool = False) -> Verdict:
    """The verdict on a change of some size, given ours over a whole range of assumed data.

    Each of ours must be near the paper's, or with `at_least` as large, to reproduce it.
    """
    ratios = [own / paper for own in ours]
    if all(ratio >= 1 if at_least else abs(ratio - 1) <= NEAR for ratio in ratios):
        return Verdict.REPRODUCED
    return Verdict.SAME_DIRECTION if min(ratios) > 0 else Verdict.DIFFERS


def on_figures(
    paper: Iterable[float], ours: Iterable[float], same_order: bool = False, near: float = NEAR
) -> Verdict:
    """The verdict on some levels. They have a direction only if they show the `same_order`."""
    if all(abs(own / printed - 1) <= near for printed, own in zip(paper, ours, strict=True)):
        return Verdict.REPRODUCED
    return Verdict.SAME_DIRECTION if same_order else Verdict.DIFFERS


def on_claim(holds: Iterable[bool]) -> Verdict:
    """The verdict on a claim that is true or false in each case. It must be true in all."""
    return Verdict.REPRODUCED if all(holds) else Verdict.DIFFERS


def span(values: Iterable[float], form: str = ",.0f") -> str:
    """The least and the greatest of some values, in a format."""
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(format(value, form) for value in (ordered[0], ordered[-1])))
