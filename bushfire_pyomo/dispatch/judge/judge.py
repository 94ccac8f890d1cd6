"""The judge: what a schedule becomes once the outages are known, and what that costs in money."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.dispatch.costs import FuelCurves
from bushfire_pyomo.dispatch.judge.movers import Movers
from bushfire_pyomo.dispatch.judge.position import MarkedLimits, Position
from bushfire_pyomo.dispatch.judge.reading import MoverReader
from bushfire_pyomo.dispatch.judge.trial import Trial
from bushfire_pyomo.dispatch.marked import NONE_MARKED, Marked
from bushfire_pyomo.dispatch.options import Options
from bushfire_pyomo.dispatch.schedule import Redispatch, Schedule
from bushfire_pyomo.dispatch.tie_break import ranks
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.outlook import Outages

# Among equal redispatches the judge moves these least, in this order.
RELUCTANCE = {"output": 1, "flow": 2, "gap": 3, "discharge": 4, "charge": 5, "spill": 6, "shed": 7}


class Judge:
    def __init__(self, m: Any, network: Network, options: Options, fuel: FuelCurves) -> None:
        self._network, self._options, self._fuel = network, options, fuel
        self._reader, self._tie_size = MoverReader(m, network, options), m.tie_size.value
        self._trials: dict[tuple[bool, bool], tuple[object, Trial]] = {}

    def movers(self, marked: Marked) -> Movers:
        return self._reader.read(marked)

    def trial(self, outages: Sequence[Outages], marked: Marked, shedding_only: bool = False) -> Trial:
        """Under the model's Params as they stand. With `shedding_only`, nothing else has a price."""
        movers = self.movers(marked)
        key = (
            movers,
            marked.signature(),
            np.packbits([np.concatenate(s) for s in outages]).tobytes(),
        )
        # A trial of many states is large, so the last of its kind goes before the next is made.
        slot = len(outages) > 1, shedding_only
        if slot not in self._trials or self._trials[slot][0] != key:
            self._trials.pop(slot, None)
            if shedding_only:
                free = {name: kind._replace(price=0 * kind.price) for name, kind in movers.kinds.items()}
                movers = replace(movers, kinds=free | {"shed": movers.kinds["shed"]})
            limits = MarkedLimits(marked, movers, self._options)
            self._trials[slot] = key, Trial(movers, limits, outages, self._reader.feeding)
        return self._trials[slot][1]

    def forget(self) -> None:
        """The next trials are new ones, with no rows or bases from earlier schedules."""
        self._trials.clear()

    def as_it_stands(self, marked: Marked) -> Callable[[Sequence[Outages]], Trial]:
        """For a trial to be made later, under the Params of now."""
        movers = self.movers(marked)
        return partial(
            Trial, movers, MarkedLimits(marked, movers, self._options), feeding=self._reader.feeding
        )

    def redispatch(self, schedule: Schedule, outages: Outages) -> Redispatch:
        network, units, trial = self._network, self._options.storage, self.trial([outages], schedule.marked)
        movers, start, state = trial.movers, trial.position(schedule), trial.states[0]
        response = state.respond(start, self._ties(movers))
        output = movers.spread("output", response.values, len(network.generators))
        discharge, charge = (response.values[movers.part[name]] for name in ("discharge", "charge"))
        gained = (-charge * [unit.efficiency for unit in units] - discharge) * self._options.period_hours

        more_fuel = self._fuel.at(output) - self._fuel.at(schedule.output)
        paid = movers.price * ((response.values - start.at) * state.alive).clip(min=0)
        risen = (output > schedule.output) & ~outages.buses[network.generator_buses]
        premium = (movers.spread("output", paid, len(output)) - more_fuel)[risen]
        links, shed = movers.part["flow"], movers.part["shed"]
        more_transfer = (response.values[links] - start.at[links]) @ [
            link.cost_per_mwh for link in network.links
        ]
        return Redispatch(
            scheduled_cost=schedule.generation_cost,
            fuel_cost=schedule.generation_cost + float(more_fuel.sum() + more_transfer),
            premium_cost=float(premium.clip(min=0).sum()),
            shed_cost=float(movers.price[shed] @ response.values[shed].round(9)),
            shed_mw=max(0.0, round(response.shed_mw, 9)),
            disconnected_mw=float(movers.demand[outages.buses].sum()),
            output=output,
            stored_mwh=np.clip(self._reader.stored() + gained, 0, [unit.energy_mwh for unit in units]),
            overloads={
                network.lines[line].id: mw
                for line, mw in state.by_line(response.excess, response.lines).items()
            },
            breaches={
                name: float(mw)
                for name, mw in zip(trial.limits.names, state.by_marked(response.excess), strict=True)
                if mw
            },
        )

    def unavoidable_overloads(self, outages: Outages) -> dict[str, float]:
        """By line, the MW above its rating that a phase shifter drives, whatever is dispatched."""
        if not self.movers(NONE_MARKED).may_overload:
            return {}
        trial = self.trial([outages], NONE_MARKED, shedding_only=True)
        movers = trial.movers
        idle = Position(movers.free, -movers.lowest, movers.highest, np.empty(0))
        response = trial.states[0].respond(idle, (movers.free, movers.free))
        overloads = trial.states[0].by_line(response.excess, response.lines)
        return {self._network.lines[line].id: mw for line, mw in overloads.items()}

    def _ties(self, movers: Movers) -> tuple[Floats, Floats]:
        """Falling is free, so say what falls: the dearest. The next period starts from the answer."""
        fall, rise = np.zeros((2, len(movers.asset)))
        for name, part in movers.part.items():
            cheapest_first = np.argsort(movers.price[part], kind="stable")
            rank = np.empty(len(cheapest_first))
            rank[cheapest_first] = ranks(len(rank))
            fall[part], rise[part] = RELUCTANCE[name] + 1 - rank, RELUCTANCE[name] + rank
        return self._tie_size * fall, self._tie_size * rise
