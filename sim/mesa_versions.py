"""What differs between the versions of Mesa, from 3.3 to 3.5."""

import inspect
import itertools
import sys
from collections.abc import Collection
from typing import Any
from weakref import WeakKeyDictionary

import mesa

from nashgrid.scenarios import Scenario

_VERSION = tuple(map(int, mesa.__version__.split(".")[:2]))


class _Counters(WeakKeyDictionary[Any, Any]):
    """A counter for each model, which does not keep the model alive."""

    def __getitem__(self, model: Any) -> Any:
        return self.setdefault(model, itertools.count(len(model.agents) + 1))


def _let_models_be_freed() -> None:
    """Mesa 3.3 numbers agents from a dictionary on their class, which holds every model for good."""
    counters = getattr(mesa.Agent, "_ids", None)
    if isinstance(counters, dict):
        mesa.Agent._ids = _Counters(counters)


class _SignatureForBatchRun:
    """From 3.4, `batch_run` overwrites a model's `seed` if it sees one, and else its `rng`.

    It is led to overwrite the one that is not among its parameters, so that those reach the model.
    """

    def __get__(self, _: object, owner: Any) -> inspect.Signature:
        given = inspect.signature(owner.__init__).parameters
        hide = _VERSION >= (3, 4) and "rng" in given and "rng" not in _batch_run_parameters()
        shown = (own for own in list(given.values())[1:] if not (hide and own.name == "seed"))
        return inspect.Signature(list(shown))


def _batch_run_parameters() -> Collection[str]:
    """Those of the `batch_run` that is asking, if any. It gives a model no other way to know them."""
    frame = inspect.currentframe()
    while frame and frame.f_code is not inspect.unwrap(mesa.batch_run).__code__:
        frame = frame.f_back
    return frame.f_locals.get("parameters", ()) if frame else ()


class ScenarioModel(mesa.Model):
    """A Mesa model whose `scenario` is nashgrid's, though Mesa 3.5 has a use for that name too."""

    __signature__ = _SignatureForBatchRun()

    def __init__(self, scenario: Scenario) -> None:
        _let_models_be_freed()
        super().__init__(rng=scenario.seed)
        self.scenario = scenario

    @property
    def scenario(self) -> Scenario:
        """The scenario that is played, with its changes and its seed."""
        _let_solara_viz_reset()  # here, as Mesa's visualisation may be imported after the model is made
        return self._played

    @scenario.setter
    def scenario(self, scenario: Scenario) -> None:
        self._played = scenario


def _let_solara_viz_reset() -> None:
    """From 3.5, `SolaraViz` refuses a `scenario` that is not Mesa's own, or replaces it on Reset.

    Have it pass `model_params` as they are to our models, as it did before. Others are left alone.
    """
    viz: Any = sys.modules.get("mesa.visualization.solara_viz")
    if not hasattr(viz, "_build_model_init_kwargs") or hasattr(viz, "knows_nashgrid"):
        return
    defaults, arguments = viz._get_scenario_defaults, viz._build_model_init_kwargs
    viz._get_scenario_defaults = lambda own: {} if isinstance(own, Scenario) else defaults(own)
    viz._build_model_init_kwargs = lambda model, given, **options: (
        dict(given) if isinstance(model, ScenarioModel) else arguments(model, given, **options)
    )
    viz.knows_nashgrid = True


class AgentCollector(mesa.DataCollector):
    """Records the agents that trade, so that `batch_run` pairs them with the model's same round."""

    def collect(self, model: mesa.Model) -> None:
        """Mesa 3.3 files agents under the step from 1, and looks them up by the row from 0."""
        super().collect(model)
        step, records = self._agent_records.popitem()
        kept = [record for record in records if record[1] != model.operator.unique_id]
        self._agent_records[step if hasattr(self, "_collection_steps") else step - 1] = kept
