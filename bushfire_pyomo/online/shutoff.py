"""Chooses a period's shutoff, which every plan of that period then takes as outages that it knows of."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bushfire_pyomo.arrays import Bools
from bushfire_pyomo.case.settings import ShutoffSettings
from bushfire_pyomo.dispatch.dispatcher import Dispatcher
from bushfire_pyomo.dispatch.models.nodal import Blind, Nodal
from bushfire_pyomo.dispatch.schedule import Conditions
from bushfire_pyomo.dispatch.shutoff.results import CurvePoint, Shutoff, Switching
from bushfire_pyomo.dispatch.shutoff.search import ShutoffSearch
from bushfire_pyomo.dispatch.shutoff.switches import Switches
from bushfire_pyomo.dispatch.strategy import Strategy
from bushfire_pyomo.errors import SolveError
from bushfire_pyomo.risk.distribution import OutageDistribution

CURVE_BUDGETS, CURVE_GAP = (0.0, 0.1, 0.25, 0.5, 0.75, 1.0), 0.01
BY_PROXY = (
    "The lines to switch off were searched for by the plain DC OPF and by `nodal`, and the plan's own model "
    "and security rule chose among what was found. The shutoff's gap is that of the search."
)
BLIND_WINDOW = (
    "The lines to switch off were chosen with today's outages and no later ones, with no security rule, "
    "and before the units were committed."
)


def choose_shutoff(
    dispatcher: Dispatcher,
    settings: ShutoffSettings,
    conditions: Sequence[Conditions],
    distribution: OutageDistribution,
    own_cost: Callable[[Switching], float],
    with_curve: bool,
) -> Shutoff:
    """`own_cost` is the objective of the planner's own plan under a choice of lines."""
    shared, now, strategy = dispatcher.shared, distribution.now, dispatcher.strategy
    risks = np.array([each.ignition_risk for each in conditions], float)
    switches, notes = Switches(shared, risks, now.branches), {}
    steady = OutageDistribution.unchanging(now)
    threatened = strategy.model.sees_fire and len(distribution.weights) > 0
    views: list[tuple[type[Nodal], OutageDistribution]] = [(Blind, steady)]
    if threatened and not shared.options.window:
        views = [(Nodal, distribution), *views * strategy.model.redispatches]
    found: list[tuple[Switching, float, Switching | None]] = []
    end, curve = time.monotonic() + settings.time_limit, tuple[CurvePoint, ...]()
    by_peaks = _by_peaks(dispatcher, settings, conditions, steady, switches) if len(risks) > 1 else None
    for place, (model, expected) in enumerate(views):
        with (
            dispatcher.solving(expected, conditions[0], Strategy(model)) as solve,
            switches.fitted(settings.price or 0.0, settings.opening_cost) as charges,
            shared.edits.charging(None, charges),
        ):
            search = ShutoffSearch(shared, switches, solve, charges)
            usual = search.riskiest_first(1.0 if settings.budget is None else settings.budget)
            starts = [usual, *(search.value(each.opened) for each, _, _ in found)]
            starts += [] if by_peaks is None else [search.value(by_peaks)]
            seconds = (end - time.monotonic()) / (len(views) - place)
            best, gap = search.best(settings.budget, starts, settings.gap, seconds)
            if best is None:
                raise SolveError(
                    "No lines to switch off were found in time. Raise `time_limit` under [shutoff]."
                )
            if settings.budget is None:
                left = (switches.risks * switches.free * ~best.opened).sum() / (switches.totals.sum() or 1)
                usual = search.riskiest_first(left)
            found.append((best, gap, usual))
            if with_curve and place + 1 == len(views):
                curve = _curve(search, best, settings.time_limit)
    best, gap, usual = found[-1]
    by_proxy = len(views) > 1 or strategy.security is not Strategy(Blind).security
    if shared.options.window and (threatened or by_proxy or shared.options.commit):
        notes["shutoff"] = BLIND_WINDOW
    elif by_proxy:
        notes["shutoff"] = BY_PROXY
        choices = {each.opened.tobytes(): each for each in (best, found[0][0], usual) if each}

        def whole_cost(each: Switching) -> float:
            switches.hold(each.opened)
            return own_cost(each) + each.objective - each.cost

        best = min(choices.values(), key=whole_cost) if len(choices) > 1 else best
    if gap > 1.01 * settings.gap + 1e-6:
        notes["shutoff gap"] = (
            f"The search for a shutoff reached its time limit, and the best may be {gap:.2%} cheaper."
            if np.isfinite(gap)
            else "The search for a shutoff reached its time limit, and has no bound."
        )
    switches.hold(best.opened)
    return Shutoff(best, risks, now, usual, gap, notes, curve)


def _by_peaks(
    dispatcher: Dispatcher,
    settings: ShutoffSettings,
    conditions: Sequence[Conditions],
    steady: OutageDistribution,
    switches: Switches,
) -> Bools | None:
    """A start for a window, whose own MILP is slow: the best lines for the peak of each spell of risks."""
    network, opened = dispatcher.network, np.zeros(switches.free.shape, bool)
    options = replace(dispatcher.options, window=0, commit=False, spinning_reserve=None, ramp_limits=False)
    alone = Dispatcher(
        network, replace(options, model="blind", security="none", cvar_weight=0.0), *dispatcher.solver_choice
    )
    for unit in dispatcher.model.switchable:
        alone.model.minimum[unit] = 0.0
    spells = np.unique(switches.spell)
    brief = settings.model_copy(update={"time_limit": settings.time_limit / (2 * len(spells))})
    for spell in spells:
        periods = np.flatnonzero(switches.spell == spell)
        peak = max(
            (conditions[k] for k in periods.tolist()),
            key=lambda c: 0.0 if c.load_mw is None else c.load_mw.sum(),
        )
        try:
            found = choose_shutoff(
                alone, brief, [replace(peak, reserve_mw=None)], steady, lambda _: 0.0, False
            )
        except SolveError:
            return None
        opened[periods] = found.chosen.opened[0]
    return opened


def _curve(search: ShutoffSearch, chosen: Switching, seconds: float) -> tuple[CurvePoint, ...]:
    """A choice that meets one budget meets each larger one, so it starts the next search."""
    points: list[CurvePoint] = []
    for budget in CURVE_BUDGETS:
        usual = search.riskiest_first(budget)
        starts = [usual, chosen, *(point.best for point in points)]
        try:
            best = search.best(budget, starts, CURVE_GAP, seconds / len(CURVE_BUDGETS))[0]
        except SolveError:  # the user's constraints may rule a budget out
            best = None
        points.append(CurvePoint(budget, best, usual))
    return tuple(points)
