"""Plans a window in two passes over the one Pyomo model.

The first chooses the commitment and the course of storage, against the paths of outages. The second holds
those and schedules every period, the first one by the planner's own dispatch model. That LP has prices.
"""

from dataclasses import replace
from typing import NamedTuple

from bushfire_pyomo.arrays import Bools
from bushfire_pyomo.dispatch.ahead.inputs import WindowInputs
from bushfire_pyomo.dispatch.ahead.outage_cuts import OutageCuts
from bushfire_pyomo.dispatch.ahead.reach_of_edits import ReachOfEdits
from bushfire_pyomo.dispatch.ahead.reading import WindowReader
from bushfire_pyomo.dispatch.ahead.request import WindowRequest
from bushfire_pyomo.dispatch.ahead.results import AgainstBlind, WindowPlan, WindowValue
from bushfire_pyomo.dispatch.ahead.search import CommitmentSearch, Valuer
from bushfire_pyomo.dispatch.ahead.storage_limits import StorageLimits
from bushfire_pyomo.dispatch.dispatcher import Dispatcher
from bushfire_pyomo.dispatch.models.nodal import Blind
from bushfire_pyomo.dispatch.policy import Policy
from bushfire_pyomo.dispatch.schedule import Conditions, Schedule
from bushfire_pyomo.dispatch.strategy import Strategy
from bushfire_pyomo.risk.distribution import OutageDistribution
from bushfire_pyomo.risk.paths import PathNode


class Decided(NamedTuple):
    """The outcome of the first pass."""

    value: WindowValue
    short: float  # by how much its cost may lie above the optimum
    against_blind: AgainstBlind | None
    notes: dict[str, str]


class WindowPlanner:
    """The planner of a window. It leaves the model holding that window's statuses."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher, shared = dispatcher, dispatcher.shared
        self._inputs, self._limits = WindowInputs(shared), StorageLimits(shared.m)
        self._cuts = OutageCuts(shared, self._inputs.units)
        self._valuer = Valuer(self._inputs, self._cuts, self._limits)
        self._reader, self._reach = WindowReader(shared, self._valuer), ReachOfEdits(shared)

    def schedule(
        self, request: WindowRequest, distribution: OutageDistribution, strategy: Strategy, final: bool
    ) -> tuple[Schedule, Conditions]:
        """The first period's schedule, which carries the window, and its conditions with the statuses."""
        network, options, reader = self._dispatcher.network, self._dispatcher.options, self._reader
        present = self._inputs.set(request, strategy.all_on)
        self._limits.clear()
        nodes = request.paths.nodes(network, request.known, bool(options.storage)) if request.paths else []
        decided = self._first_pass(request, nodes, strategy)
        on = self._inputs.most_on() if decided is None else decided.value.on
        on = on if request.commits or request.standing is None else request.standing
        self._inputs.hold(on)
        self._limits.clear()
        if decided is not None and any(nodes):
            self._limits.hold(decided.value.charge, decided.value.discharge)
        reader.start(request)
        schedule = self._dispatcher.schedule(distribution, _running(request, on), strategy, final, reader)
        if decided is None:
            short = self._valuer.lost_to_storage_limits(reader.value) * options.period_hours
            decided = Decided(reader.value, short, None, {})
        periods = reader.periods(present, schedule)
        schedule.switching_cost = float(periods.switching_cost[0]) / options.period_hours
        schedule.window = WindowPlan(
            present,
            decided.value,
            decided.value.cost - decided.short,
            len(on),
            request.none_stop,
            periods,
            request.paths,
            decided.against_blind,
            decided.notes | (self._reach.notes() if final else {}),
        )
        return schedule, _running(request, reader.value.on)

    def relax(self, request: WindowRequest) -> None:
        """Writes the window into the model, with each unit free to be partly on."""
        self._inputs.set(request, all_on=False)
        self._limits.clear()
        self._inputs.free()

    def _first_pass(
        self, request: WindowRequest, nodes: list[list[PathNode]], strategy: Strategy
    ) -> Decided | None:
        """None where there is nothing to choose, and no outage to cost."""
        rule, blind = Policy if strategy.security.redispatches else strategy.security, request.blind
        unchanging = not any(nodes) and not request.known[0].beyond(request.known[-1])
        if blind is not None and unchanging and rule is Policy:
            notes = {kind: note for kind, note in blind.notes.items() if kind == "search"}
            return Decided(blind.value, blind.value.cost - blind.bound, AgainstBlind(blind.value, {}), notes)
        if not any(nodes) and blind is None and not (request.commits and self._inputs.leaves_choice()):
            return None
        options, steady = self._dispatcher.options, OutageDistribution.unchanging(request.known[0])
        with self._dispatcher.solving(steady, request.conditions[0], Strategy(Blind, rule)) as solve:
            try:
                self._cuts.start(nodes)
                search = CommitmentSearch(self._valuer, request, solve)
                best = search.best()
                against = None if blind is None else search.against(best, blind)
                if options.storage and any(nodes):
                    best = search.with_sound_storage(best)
            finally:
                self._cuts.clear()
        short, notes = max(best.objective - search.bound, 0.0) * options.period_hours, {}
        if (gap := short / max(abs(best.cost), 1e-9)) > 1.01 * request.gap + 1e-6:
            why = "reached its time limit" if search.timed_out else "could go no further"
            notes["search"] = f"The search {why}, so the plan may cost {gap:.2%} more than the best."
        return Decided(best, short, against, notes)


def _running(request: WindowRequest, on: Bools) -> Conditions:
    first = request.conditions[0]
    return replace(first, availability=on[0] * (1.0 if first.availability is None else first.availability))
