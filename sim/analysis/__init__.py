"""A market monitor's questions: who has market power, and what a merger or a rule would change."""

from nashgrid.sim.analysis.assessment import assess
from nashgrid.sim.analysis.audited.run import audit
from nashgrid.sim.analysis.backtested.run import backtest
from nashgrid.sim.analysis.comparison import compare
from nashgrid.sim.analysis.findings import Findings

__all__ = ["Findings", "assess", "audit", "backtest", "compare"]
