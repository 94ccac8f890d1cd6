"""Schedules a period: by itself, or as the first of a window that rolls on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
from scipy.sparse import csr_array

from bushfire_pyomo.dispatch.ahead.present import Present
from bushfire_pyomo.dispatch.ahead.request import WindowRequest
from bushfire_pyomo.dispatch.ahead.results import WindowPlan
from bushfire_pyomo.dispatch.ahead.window import WindowPlanner
from bushfire_pyomo.dispatch.dispatcher import Dispatcher
from bushfire_pyomo.dispatch.schedule import Conditions, Schedule
from bushfire_pyomo.dispatch.shutoff.results import Shutoff, Switching
from bushfire_pyomo.dispatch.strategy import Strategy
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.forecast.outage_forecaster import OutageForecaster
from bushfire_pyomo.online.contingencies import credible_contingencies
from bushfire_pyomo.online.initial_conditions import InitialConditions
from bushfire_pyomo.online.shutoff import choose_shutoff
from bushfire_pyomo.risk.distribution import OutageDistribution, Outages
from bushfire_pyomo.risk.paths import OutagePaths
from bushfire_pyomo.risk.scenarios import outage_scenarios

FIRST_PERIODS_RISKS = (
    "The risks are of the first period alone. What it loses stays out for the window, "
    "and nothing is lost later."
)
PROFILE_ENDS = "A profile ends within the window, so its last period stands for those after it."
# Of the time left for a plan, what the search for a commitment or a shutoff may take.
SEARCH_SHARE = 0.5


@dataclass(frozen=True)
class Occasion:
    """The period to be scheduled, and what is known of it."""

    period: int
    time: datetime | None
    forecaster: OutageForecaster
    distribution: OutageDistribution
    stated_risks: bool = False
    replay: bool = False  # a run commits only every few hours
    unmapped: bool = False  # a run has seen no map yet, and so stops no unit
    open_ended: bool = False  # the window may outlast a profile
    foreseen: Mapping[int, Outages] | None = None  # by period, for `hindsight`
    shutoff: Shutoff | None = None  # `distribution` has its lines out
    unswitched: OutageDistribution | None = None  # and this does not

    def de_energised(self, outages: Outages) -> Outages:
        return self.shutoff.applied(outages) if self.shutoff else outages


class Scheduler:
    """The maker of every plan's schedule, from its own initial conditions."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self.dispatcher = dispatcher
        self._window = WindowPlanner(dispatcher) if dispatcher.options.window else None

    def conditions(self, occasion: Occasion, initial: InitialConditions, strategy: Strategy) -> Conditions:
        near_fire = occasion.forecaster.near_fire() if strategy.security.needs_near_fire else None
        conditions = replace(self._later_conditions(occasion, initial, 0), near_fire=near_fire)
        if strategy.security.needs_contingencies:
            return replace(
                conditions, contingencies=credible_contingencies(initial.case, occasion.distribution)
            )
        return conditions

    def with_shutoff(
        self, occasion: Occasion, initial: InitialConditions, with_curve: bool = False
    ) -> Occasion:
        """The occasion once the lines to switch off are chosen, if the case has ignition risks."""
        dispatcher, case, distribution = self.dispatcher, initial.case, occasion.distribution
        if case.ignition_risk is None:
            return occasion
        first = self._later_conditions(occasion, initial, 0)
        conditions = self._window_conditions(occasion, first, initial, {})
        if self._window is not None:
            present = initial.present or self._first_state({})
            known = [distribution.now] * len(conditions)
            self._window.relax(WindowRequest(present, conditions, known, None, 0.0, 0.0))

        def own_cost(switching: Switching) -> float:
            tried = replace(occasion, distribution=distribution.with_open(case.network, switching.opened[0]))
            strategy = dispatcher.strategy
            made = dispatcher.schedule(tried.distribution, self.conditions(tried, initial, strategy))
            return dispatcher.edits.weights().sense * made.objective

        # The curve takes as long again.
        seconds = dispatcher.shared.deadline.left() * SEARCH_SHARE / (1 + with_curve)
        settings = case.settings.shutoff
        settings = settings.model_copy(update={"time_limit": min(settings.time_limit, seconds)})
        shutoff = choose_shutoff(dispatcher, settings, conditions, distribution, own_cost, with_curve)
        switched = distribution.with_open(case.network, shutoff.chosen.opened[0])
        return replace(occasion, distribution=switched, shutoff=shutoff, unswitched=distribution)

    def schedule(
        self,
        occasion: Occasion,
        expected: OutageDistribution,
        conditions: Conditions,
        initial: InitialConditions,
        strategy: Strategy,
        final: bool = False,
        blind: WindowPlan | None = None,
    ) -> tuple[Schedule, Conditions]:
        """`expected` is what this strategy expects. The conditions come back with the statuses in them."""
        if self._window is None:
            return self.dispatcher.schedule(expected, conditions, strategy, final), conditions
        options, settings, notes = self.dispatcher.options, initial.case.settings.ahead, dict[str, str]()
        shutoff = occasion.shutoff
        now = shutoff.before if shutoff else expected.now
        commits, paths, known = self._commits(occasion, initial, expected.now), None, [now] * options.window
        if strategy.foresees:
            known, paths = self._foreseen(occasion, now)
        # A run reports no window's cost, so it needs paths only where they decide something.
        decides = not occasion.replay or bool(options.storage) or (commits and options.commit)
        if not decides:
            paths = None
        elif strategy.model.sees_fire and not strategy.foresees:
            paths = self._paths(occasion, occasion.unswitched or expected, settings.paths, notes)
            if not occasion.stated_risks and "paths" not in notes:
                known, paths = self._with_returns(occasion, now, paths, notes)
        if shutoff:
            known = [shutoff.applied(outages, later) for later, outages in enumerate(known)]
        request = WindowRequest(
            initial.present or self._first_state(notes),
            self._window_conditions(occasion, conditions, initial, notes),
            known,
            paths,
            settings.gap,
            min(settings.time_limit, self.dispatcher.shared.deadline.left() * SEARCH_SHARE),
            initial.standing,
            commits,
            occasion.unmapped,
            blind,
        )
        schedule, conditions = self._window.schedule(request, expected, strategy, final)
        assert schedule.window is not None
        schedule.window.notes.update(notes)
        return schedule, conditions

    def _commits(self, occasion: Occasion, initial: InitialConditions, now: Outages) -> bool:
        """A run does when it is due, at the first map, and when something has gone out or come back."""
        options, standing, before = self.dispatcher.options, initial.standing, initial.planned_for
        if not occasion.replay or standing is None or not len(standing) or before is None:
            return True
        age = (options.window - len(standing)) * options.period_hours
        due = age >= initial.case.settings.ahead.commit_every_hours - 1e-9
        return due or now.beyond(before) or before.beyond(now)

    def _first_state(self, notes: dict[str, str]) -> Present:
        network, options = self.dispatcher.network, self.dispatcher.options
        unstated = [g.id for g in network.generators if g.commitment and g.commitment.initial_on is None]
        if options.commit and unstated:
            notes["state"] = (
                f"Generators with no initial state are taken to be on, and free to stop ({len(unstated):,}): "
                f"{listing(unstated)}."
            )
        return Present.initial(network, options)

    def _window_conditions(
        self, occasion: Occasion, first: Conditions, initial: InitialConditions, notes: dict[str, str]
    ) -> list[Conditions]:
        found = [first]
        for later in range(1, self.dispatcher.options.window):
            try:
                conditions = self._later_conditions(occasion, initial, later)
            except InputError as error:
                if not occasion.open_ended:
                    raise InputError(f"{error} The window needs it: a shorter --ahead may not.") from None
                conditions, notes["profile"] = found[-1], PROFILE_ENDS
            found.append(replace(conditions, stored_mwh=None))
        return found

    def _later_conditions(self, occasion: Occasion, initial: InitialConditions, later: int) -> Conditions:
        time = occasion.time and occasion.time + timedelta(
            minutes=initial.case.settings.period_minutes * later
        )
        conditions, statuses = initial.conditions(occasion.period + later, time), occasion.forecaster.statuses
        if statuses is None:
            return conditions
        available = 1.0 if conditions.availability is None else conditions.availability
        return replace(conditions, availability=available * ~statuses.units_out, units_out=statuses.units_out)

    def _paths(
        self, occasion: Occasion, expected: OutageDistribution, count: int, notes: dict[str, str]
    ) -> OutagePaths:
        network, options = self.dispatcher.network, self.dispatcher.options
        paths = (
            None
            if occasion.stated_risks
            else occasion.forecaster.paths(occasion.period, options.window, count)
        )
        if paths is None:
            why = "" if occasion.stated_risks else "The forecast does not reach so far. "
            notes["paths"] = why + FIRST_PERIODS_RISKS
            scenarios = outage_scenarios(network, expected, options.draws, options.seed, max(count, 2))
            paths = OutagePaths.staying(scenarios, options.window)
        return paths

    def _with_returns(
        self, occasion: Occasion, now: Outages, paths: OutagePaths, notes: dict[str, str]
    ) -> tuple[list[Outages], OutagePaths]:
        """Or units that an outage strands would be stopped, and be missed when it ends."""
        network, options = self.dispatcher.network, self.dispatcher.options
        if (still_out := occasion.forecaster.still_out(occasion.period, options.window)) is None:
            return [now] * options.window, paths
        paths, known = paths.with_returns(now, still_out, options.seed)
        if len(back := np.flatnonzero(np.concatenate(now) & ~np.concatenate(known[-1]))):
            notes["returns"] = (
                f"Later periods count on {listing(' '.join(network.assets[k]) for k in back)} coming back "
                "once the fire there has burnt out. List under --outages whatever will not."
            )
        return known, paths

    def _foreseen(self, occasion: Occasion, now: Outages) -> tuple[list[Outages], OutagePaths]:
        """As in a run, each period is scheduled on the outages of the one before, and meets its own."""
        assert occasion.foreseen is not None
        course = [now]
        for later in range(self.dispatcher.options.window):
            course.append(occasion.foreseen.get(occasion.period + later, course[-1]))
        down = [csr_array(np.concatenate(outages)[None]) for outages in course[1:]]
        return course[:-1], OutagePaths.of(down, exact=True, lasting=False)
