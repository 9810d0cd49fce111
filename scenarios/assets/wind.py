"""The keys of a wind farm."""

from typing import Self

import numpy as np
from pydantic import ValidationInfo, model_validator

from nashgrid.agents.assets.wind import Farm, power_curve
from nashgrid.markets import InputError
from nashgrid.scenarios.fields.values import (
    Amount,
    Amounts,
    Bus,
    Name,
    Positive,
    Share,
    Spec,
    TimedSpec,
    context_of,
    per_period,
)
from nashgrid.scenarios.sections.beliefs import Count, Seed, require_whole


class WindScenarioSpec(Spec):
    """One scenario of a farm's output."""

    probability: Share
    mw: Amounts


class WeibullSpec(Spec):
    """Equally likely scenarios of speeds, drawn hour by hour, through a turbine's power curve."""

    shape: Positive
    scale: Amounts
    rated_mw: Amount
    cut_in: Amount
    rated_speed: Positive
    cut_out: Positive
    scenarios: Count = 10
    seed: Seed | None = None

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if not self.cut_in < self.rated_speed <= self.cut_out:
            raise InputError("the speeds must rise from `cut_in` to `rated_speed` to `cut_out`")
        return self


class WindSpec(TimedSpec):
    """A wind farm."""

    name: Name
    bus: Bus
    scenarios: list[WindScenarioSpec] | None = None
    weibull: WeibullSpec | None = None

    @model_validator(mode="after")
    def _sound(self, info: ValidationInfo) -> Self:
        if (self.scenarios is None) == (self.weibull is None):
            raise InputError("a wind farm needs either `scenarios` or `weibull`")
        require_whole(self.probabilities)
        context_of(info).count(len(self.probabilities))
        return self

    @property
    def probabilities(self) -> tuple[float, ...]:
        """The probability of each of its scenarios."""
        if self.weibull:
            return (1 / self.weibull.scenarios,) * self.weibull.scenarios
        return tuple(scenario.probability for scenario in self.scenarios or ())

    def build(self, periods: int, seed: int) -> Farm:
        """The farm. `seed` serves, with the farm's name, where the distribution has none."""
        if (w := self.weibull) is None:
            mw = np.array([per_period(scenario.mw, periods) for scenario in self.scenarios or ()])
        else:
            rng = np.random.default_rng([seed, *self.name.encode()] if w.seed is None else w.seed)
            hour = (np.arange(periods) * min(self.hours, 1)).round(9).astype(int)
            draws = rng.weibull(w.shape, (w.scenarios, hour[-1] + 1))
            speed = per_period(w.scale, periods) * draws[:, hour]
            mw = w.rated_mw * power_curve(speed, w.cut_in, w.rated_speed, w.cut_out)
        return Farm(self.name, self.bus, self.probabilities, mw)
