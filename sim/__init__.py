"""The Mesa model, its scheduler and its results."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nashgrid.sim.analysis import Findings, assess, audit, backtest, compare
    from nashgrid.sim.dashboard.for_mesa import mesa_component, mesa_page
    from nashgrid.sim.envs.makers import gym_env, parallel_env
    from nashgrid.sim.envs.policy import PolicyStrategy, exploitability
    from nashgrid.sim.model import MarketModel
    from nashgrid.sim.report.html import write_report
    from nashgrid.sim.results.results import Results
    from nashgrid.sim.runner import clear, run
    from nashgrid.sim.studies import run_study
    from nashgrid.sim.sweeps import sweep

# Imported on first use, so that the command line answers at once.
_HOMES = {
    "Findings": "analysis",
    "MarketModel": "model",
    "PolicyStrategy": "envs.policy",
    "Results": "results.results",
    "assess": "analysis",
    "audit": "analysis",
    "backtest": "analysis",
    "clear": "runner",
    "compare": "analysis",
    "exploitability": "envs.policy",
    "gym_env": "envs.makers",
    "mesa_component": "dashboard.for_mesa",
    "mesa_page": "dashboard.for_mesa",
    "parallel_env": "envs.makers",
    "run": "runner",
    "run_study": "studies",
    "sweep": "sweeps",
    "write_report": "report.html",
}
__all__ = [
    "Findings",
    "MarketModel",
    "PolicyStrategy",
    "Results",
    "assess",
    "audit",
    "backtest",
    "clear",
    "compare",
    "exploitability",
    "gym_env",
    "mesa_component",
    "mesa_page",
    "parallel_env",
    "run",
    "run_study",
    "sweep",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
