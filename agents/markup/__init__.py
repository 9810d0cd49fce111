"""The strategy that offers everything, at one factor on its costs."""

from nashgrid.agents.markup.strategy import Markup

__all__ = ["Markup"]
