"""Notes on what a scenario allows, but its author surely did not mean."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from nashgrid.agents.assets.unit import Unit
from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.kinds.reserve_trader.trader import ReserveTrader
from nashgrid.agents.response.responder import Responder
from nashgrid.markets import Clearing, Network
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.scenarios import Scenario
from nashgrid.scenarios.importers.imported import counted

_NEGLIGIBLE_PROBABILITY = 0.01


def on_agents(
    network: Network, firms: Sequence[Firm], traders: Sequence[ReserveTrader]
) -> list[str]:
    """What can be seen before any clearing."""
    owned = [(firm.name, asset) for firm in firms for asset in firm.assets]
    owned += [(trader.name, unit) for trader in traders for unit in trader.province.units]
    units = ((owner, asset) for owner, asset in owned if isinstance(asset, Unit))
    found = [note for owner, unit in units for note in _on_switching(owner, unit)]
    return found + list(_on_loads_cut_off(network, firms))


def on_angle_limits(scenario: Scenario, clearing: Clearing | None = None) -> list[str]:
    """The ignored limits that a clearing breaks. Before there is one, all that could be broken."""
    lines, what = list(scenario.ignored_angle_limits), "are ignored"
    if lines and clearing is not None:
        what, lines = "are ignored, and the result breaks some", []
        for branch, flow in zip(clearing.network.branches, clearing.flows.T, strict=True):
            least, most = scenario.ignored_angle_limits.get(branch.name, (-np.inf, np.inf))
            if max(least - flow.min(), flow.max() - most) > MW_TOLERANCE:
                lines.append(branch.name)
    advice = "`angle_limits: true` under `matpower` applies them"
    return [f"The lines' angle limits {what} ({counted(lines)}). {advice}."] if lines else []


def on_resistance(scenario: Scenario) -> list[str]:
    """Resistances that give no losses."""
    idle = scenario.network.has_resistance and not scenario.network.loss_pieces
    return ["The lines' `resistance` gives losses only with `network.loss_pieces`."] * idle


def on_assets(firms: Sequence[Firm], clearing: Clearing) -> Iterator[str]:
    """What the assets have to say of how they were run."""
    for firm in firms:
        for asset, injection in zip(
            firm.assets, firm.outcome_of(clearing).injection.T, strict=True
        ):
            yield from (f"{firm.name}'s {note}" for note in asset.notes(injection))


def on_opportunity_costs(pooled: bool, figure: str = "regret") -> list[str]:
    """What a run on opportunity costs assumes."""
    note = (
        "Start costs, minimum output, ramps and storage are priced into hourly costs, from a schedule "
        f"with everyone at cost. Withholding would move those costs, so {figure} is for the game on "
        "them."
    )
    of_pools = " Plants with a like minimum share and start cost were pooled to find them."
    return [note + of_pools * pooled]


def on_must_run(clearing: Clearing, hours: float) -> Iterator[str]:
    """Output that was offered at any price, and still was not taken."""
    for name, offers in clearing.offers.items():
        left = np.where(~offers.priced, offers.injection - clearing.accepted[name], 0.0)
        if (short := left > MW_TOLERANCE).any():
            periods = np.unique(offers.period[short])
            yield (
                f"{name}'s must-run output cannot be taken: the load and the grid leave "
                f"{left[short].sum() * hours:,.6g} MWh of it over, in {len(periods)} of the periods, "
                f"first in period {periods[0]}."
            )


def on_reserve_held(trader: ReserveTrader) -> Iterator[str]:
    """Units whose reserve, on top of their scheduled change, is more than they can ramp."""
    schedule = trader.schedule
    for u, unit in enumerate(trader.province.units):
        output, terms = schedule.output[u], unit.terms
        change = np.diff(
            output, prepend=output[0] if terms.initial_mw is None else terms.initial_mw
        )
        room = np.maximum([terms.ramp_up - change, terms.ramp_down + change], 0)
        for way, held, left in zip(("up", "down"), schedule.reserve[:, u], room, strict=True):
            if (held - left)[t := int(np.argmax(held - left))] > MW_TOLERANCE:
                yield (
                    f"{trader.name}'s unit {unit.name} holds reserve beyond its ramp: "
                    f"{held[t]:.4g} MW {way} in period {t + 1}, "
                    f"when its schedule leaves {left[t]:.4g} MW of ramp."
                )


def on_decision(agent: str, decision: Mapping[str, Any]) -> Iterator[str]:
    """Figures of an agent's that do not mean what they seem to."""
    if "eens_all_states_mwh" in decision and (
        (left_out := decision["probability_left_out"]) > _NEGLIGIBLE_PROBABILITY
    ):
        error = decision["eens_all_states_error_mwh"]
        yield (
            f"{agent} leaves out {left_out:.1%} of the probability, in states beyond its "
            f"`max_faults`. Over all states its unserved energy is "
            f"{decision['eens_all_states_mwh']:,.1f} MWh"
            + (f" (standard error {error:.2g})" if error else "")
            + f", not {decision['eens_mwh']:,.1f}. To plan for them, raise `max_faults` or set "
            "`sampled_states`."
        )
    if "estimated_profit" in decision and decision.get("solved") is False:
        yield (
            f"{agent}'s primal-dual program was not solved, so its markup is only the best that "
            "HiGHS had found when it stopped. See `status` and `gap` in its decision."
        )


def _on_switching(owner: str, unit: Unit) -> Iterator[str]:
    if not (commitment := unit.terms.commitment):
        return
    ramps = unit.terms.switching_ramps(buys=unit.limits.sign < 0)
    for verb, ramp in zip(("start", "stop"), ramps, strict=True):
        if ramp < commitment.min_mw - MW_TOLERANCE:
            yield (
                f"{owner}'s unit {unit.name} can never {verb}: its ramp of {ramp:g} MW is below "
                f"its minimum of {commitment.min_mw:g} MW. Give it a `{verb}_ramp`."
            )


def _on_loads_cut_off(network: Network, firms: Sequence[Firm]) -> Iterator[str]:
    owned = [(firm, asset) for firm in firms for asset in firm.assets]
    part = {asset.bus: network.connected[network.index[asset.bus]] for _, asset in owned}
    supplied = {part[asset.bus] for _, asset in owned if asset.highest.max() > 0}
    for firm, asset in owned:
        if asset.lowest.min() < 0 and part[asset.bus] not in supplied:
            yield (
                f"{firm.name}'s load {asset.name} cannot be served: "
                f"no supply is connected to bus {asset.bus}."
            )


def on_proofs(responders: Mapping[str, Responder]) -> Iterator[str]:
    """Firms whose proofs did not go as they should."""
    for name, responder in responders.items():
        troubles, hours = responder.problem.troubles, responder.problem.rules.hours
        if count := troubles.failed_solves:
            yield (
                f"The solver failed {count} time{'s' * (count > 1)} in {name}'s best responses. "
                "A failed solve proves nothing, so its regret still holds, but may be too high."
            )
        if troubles.refuted:
            bound, cleared = (amount * hours for amount in troubles.refuted)
            yield (
                f"A proof failed for {name}: it gave a bound of {bound:,.2f}, but some offers really "
                f"earned {cleared:,.2f}. It gives no regret. Please report this, with the scenario."
            )
        if troubles.left_kkt:
            yield (
                f"`kkt` could not serve {name}: some price has no bound, as behind a limit of 0, so "
                "no big-M follows. The default method was used there."
            )
