"""Corrective redispatch: what a schedule becomes once the outages are known, and what that costs."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.dispatch.contingencies.first_moments import first_moments
from bushfire_pyomo.dispatch.contingencies.results import OVERLOADED
from bushfire_pyomo.dispatch.costs import FuelCurves
from bushfire_pyomo.dispatch.edits.post_contingency import NONE_MARKED, PostContingencyConstraints
from bushfire_pyomo.dispatch.redispatch.controls import Controls
from bushfire_pyomo.dispatch.redispatch.operating_point import OperatingPoint, PostContingencyLimits
from bushfire_pyomo.dispatch.redispatch.reading import ControlReader
from bushfire_pyomo.dispatch.redispatch.scenario_results import ScenarioResults, scenario_results
from bushfire_pyomo.dispatch.redispatch.subproblems import Subproblems
from bushfire_pyomo.dispatch.schedule import Redispatch, Schedule
from bushfire_pyomo.model.options import Options
from bushfire_pyomo.model.ties import ranks
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.distribution import Outages
from bushfire_pyomo.risk.scenarios import Scenarios

# Among equal redispatches these move least, in this order.
RELUCTANCE = {"output": 1, "flow": 2, "gap": 3, "discharge": 4, "charge": 5, "spill": 6, "shed": 7}
AsItStood = Callable[[Sequence[Outages]], Subproblems]


class Redispatcher:
    """The solver of corrective redispatches, for one contingency or for many scenarios."""

    def __init__(self, m: Any, network: Network, options: Options, fuel: FuelCurves) -> None:
        self._network, self._options, self._fuel = network, options, fuel
        self._reader, self._tie_size = ControlReader(m, network, options), m.tie_size.value
        self._solved: dict[tuple[bool, bool], tuple[object, Subproblems]] = {}
        self._kept: tuple[Schedule, ScenarioResults] | None = None

    def controls(self, marked: PostContingencyConstraints) -> Controls:
        return self._reader.read(marked)

    def subproblems(
        self, outages: Sequence[Outages], marked: PostContingencyConstraints, shedding_only: bool = False
    ) -> Subproblems:
        """Under the model's Params as they stand. With `shedding_only`, nothing else has a price."""
        controls = self.controls(marked)
        key = controls, marked.signature(), np.packbits([np.concatenate(s) for s in outages]).tobytes()
        # A set of many subproblems is large, so the last of its kind goes before the next is made.
        slot = len(outages) > 1, shedding_only
        if slot not in self._solved or self._solved[slot][0] != key:
            self._solved.pop(slot, None)
            controls = controls.shedding_only() if shedding_only else controls
            limits = PostContingencyLimits(marked, controls, self._options)
            self._solved[slot] = key, Subproblems(controls, limits, outages, self._reader.feeding)
        return self._solved[slot][1]

    def results(self, schedule: Schedule, scenarios: Scenarios, keep: bool = False) -> ScenarioResults:
        """A schedule's costs in each scenario. Those that are kept are given again without a solve."""
        if self._kept is not None and self._kept[0] is schedule and self._kept[1].scenarios is scenarios:
            return self._kept[1]
        subproblems = self.subproblems(scenarios.outages, schedule.marked)
        found = scenario_results(subproblems, schedule, scenarios, self._options)
        self._kept = (schedule, found) if keep else self._kept
        return found

    def forget(self) -> None:
        """The next subproblems are new ones, with no rows or bases from earlier schedules."""
        self._solved.clear()

    def as_it_stands(self, marked: PostContingencyConstraints, controls: Controls | None = None) -> AsItStood:
        """For subproblems to be made later, under the Params of now, or these `controls` just read."""
        controls = controls or self.controls(marked)
        return partial(
            Subproblems,
            controls,
            PostContingencyLimits(marked, controls, self._options),
            feeding=self._reader.feeding,
        )

    def redispatch(
        self, schedule: Schedule, outages: Outages, as_it_stood: AsItStood | None = None
    ) -> Redispatch:
        """Each figure for the period is settled + (first − settled) · R / T. Only `first` has a premium."""
        network, units, share = self._network, self._options.storage, self._options.restore_share
        subproblems = as_it_stood([outages]) if as_it_stood else self.subproblems([outages], schedule.marked)
        controls, scenario = subproblems.controls, subproblems.scenarios[0]
        start, freed = subproblems.operating_points(schedule)
        first = scenario.respond(start, self._ties(controls))
        overloads = scenario.by_line(first.excess, first.limits)
        breaches = scenario.by_marked(first.excess, first.limits)
        settled = first if share == 1 or not first.cost else scenario.respond(freed, self._ties(controls))
        outputs = [
            controls.spread("output", each.values, len(network.generators)) for each in (first, settled)
        ]
        more_fuel = [self._fuel.at(output) - self._fuel.at(schedule.output) for output in outputs]

        def blend(at_first: Any, once_settled: Any) -> Any:
            return at_first if settled is first else once_settled + (at_first - once_settled) * share

        values = blend(first.values, settled.values)
        discharge, charge = (values[controls.part[name]] for name in ("discharge", "charge"))
        gained = (-charge * [unit.efficiency for unit in units] - discharge) * self._options.period_hours
        paid = controls.price * ((first.values - start.at) * scenario.alive).clip(min=0)
        risen = (outputs[0] > schedule.output) & ~outages.buses[network.generator_buses]
        premium = (controls.spread("output", paid, len(risen)) - more_fuel[0])[risen]
        links, shed = controls.part["flow"], controls.part["shed"]
        more_transfer = (values[links] - start.at[links]) @ controls.link_cost
        loadings, scheduled = np.empty(0), schedule.generation_cost + schedule.switching_cost
        if outages.beyond(now := schedule.now):
            lost = Outages(outages.buses | now.buses, outages.branches | now.branches)
            (moment,) = first_moments(controls, now, [lost])
            loadings = moment.loadings(moment.flows(schedule.flow))
        return Redispatch(
            overloads_before=int((loadings > OVERLOADED).sum()),
            loading_before=float(loadings.max()) if len(loadings) else np.nan,
            scheduled_cost=scheduled,
            fuel_cost=scheduled + float(blend(*more_fuel).sum() + more_transfer),
            premium_cost=share * float(premium.clip(min=0).sum()),
            shed_cost=float(controls.price[shed] @ values[shed].round(9)),
            shed_mw=max(0.0, round(blend(first.shed_mw, settled.shed_mw), 9)),
            first_shed_mw=max(0.0, round(first.shed_mw, 9)),
            disconnected_mw=float(controls.demand[outages.buses].sum()),
            output=outputs[0],
            last_output=outputs[share < 1],
            stored_mwh=np.clip(
                controls.stored_mw * self._options.period_hours + gained,
                0,
                [unit.energy_mwh for unit in units],
            ),
            overloads={network.lines[line].id: mw for line, mw in overloads.items()},
            breaches={
                name: float(mw) for name, mw in zip(subproblems.limits.names, breaches, strict=True) if mw
            },
        )

    def unavoidable_overloads(self, outages: Outages) -> dict[str, float]:
        """By line, the MW above its rating that a phase shifter drives, whatever is dispatched."""
        if not self.controls(NONE_MARKED).may_overload:
            return {}
        subproblems = self.subproblems([outages], NONE_MARKED, shedding_only=True)
        controls = subproblems.controls
        idle = OperatingPoint(controls.free, -controls.lowest, controls.highest, np.empty(0))
        response = subproblems.scenarios[0].respond(idle, (controls.free, controls.free))
        overloads = subproblems.scenarios[0].by_line(response.excess, response.limits)
        return {self._network.lines[line].id: mw for line, mw in overloads.items()}

    def _ties(self, controls: Controls) -> tuple[Floats, Floats]:
        """Falling is free, so say what falls: the dearest. The next period starts from the answer."""
        fall, rise = np.zeros((2, len(controls.asset)))
        for name, part in controls.part.items():
            cheapest_first = np.argsort(controls.price[part], kind="stable")
            rank = np.empty(len(cheapest_first))
            rank[cheapest_first] = ranks(len(rank))
            fall[part], rise[part] = RELUCTANCE[name] + 1 - rank, RELUCTANCE[name] + rank
        return self._tie_size * fall, self._tie_size * rise
