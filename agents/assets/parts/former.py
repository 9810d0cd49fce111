"""What earlier releases offered on assets. Nothing in nashgrid uses it."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from nashgrid.agents.assets.parts.algebra import pyo

F = TypeVar("F", bound=Callable[..., Any])


def renamed(**now_called: str) -> Callable[[F], F]:
    """Let a function take some arguments by their former names too."""

    def decorate(function: F) -> F:
        @wraps(function)
        def forward(*arguments: Any, **keywords: Any) -> Any:
            return function(*arguments, **{now_called.get(k, k): v for k, v in keywords.items()})

        return cast(F, forward)

    return decorate


class FormerBlockAsset:
    """Its variables had names of their own in Pyomo."""

    def add_to(self: Any, upper: pyo.Block, part: pyo.Block) -> dict[int, Any]:
        """Put the asset's variables in `part` and its costs in `upper`. Returns each period's MW."""
        model, blocks = self.model(), self.mw.shape[1]
        injection: dict[int, Any] = model.add_to(upper, part)
        part.mw = pyo.Reference({(t, b): part.x[t, b] for t in injection for b in range(blocks)})
        for j, name in zip(
            range(blocks, len(model.injection)), ("on", "start", "stop"), strict=False
        ):
            part.add_component(name, pyo.Reference({t: part.x[t, j] for t in injection}))
        return injection
