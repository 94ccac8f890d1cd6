"""Warnings of what a plan had to break or approximate, in sentences, by kind."""

from collections.abc import Mapping

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.dispatch.ahead.results import WindowPlan
from bushfire_pyomo.dispatch.schedule import Assessment, Schedule
from bushfire_pyomo.errors import listing
from bushfire_pyomo.risk.distribution import OutageDistribution

# Less than this is a solver's round-off.
VISIBLE_MW = 1e-6
NOTED_GAP = 1e-5


def overloaded(overloads: Mapping[str, float]) -> str:
    return listing(
        f"line {line} by {mw:,.3f} MW" for line, mw in sorted(overloads.items(), key=lambda item: -item[1])
    )


def plan_warnings(
    case: Case, schedule: Schedule, distribution: OutageDistribution, assessment: Assessment, spill_mw: Floats
) -> dict[str, str]:
    network, live = case.network, ~distribution.now.buses
    broken = np.flatnonzero((schedule.below_minimum > VISIBLE_MW) & live[network.generator_buses])
    spilled, imbalance = spill_mw[live].sum(), (schedule.deficit - schedule.surplus).sum()
    held_back = [
        link.id
        for link, flow, down in zip(
            network.links,
            schedule.flow[len(network.lines) :],
            distribution.now.branches[len(network.lines) :],
            strict=True,
        )
        if not down and not link.min_mw - VISIBLE_MW <= flow <= link.max_mw + VISIBLE_MW
    ]
    found = {}
    if len(broken):
        found["minimum"] = (
            f"Generator {listing(network.generators[g].id for g in broken)} runs below its minimum "
            "output or ramp floor, "
            f"by {schedule.below_minimum[broken].sum():,.3f} MW in all, at a penalty."
        )
    if held_back:
        found["link"] = f"Link {listing(held_back)} carries less than its minimum, at a penalty."
    if spilled > VISIBLE_MW:
        found["spill"] = f"{spilled:,.3f} MW of fixed generation is spilled, at a penalty."
    if abs(imbalance) > VISIBLE_MW:
        found["balance"] = f"The paper's LP has no balance: load less generation is {imbalance:,.3f} MW."
    if schedule.overloads:
        found["overload"] = (
            f"A phase shifter forces the schedule to overload {overloaded(schedule.overloads)}."
        )
    tolerated = NOTED_GAP * abs(schedule.objective) + assessment.sampling_error
    if schedule.bound_gap > tolerated and "time" not in schedule.notes:
        found["gap"] = (
            f"The cuts did not close: the plan may cost {schedule.bound_gap:,.2f} an hour too much."
        )
    found |= schedule.notes
    if schedule.window is not None:
        found |= schedule.window.notes | _window_warnings(case, schedule.window, live)
    if distribution.merged_mass and case.settings.model in ("nodal", "paper"):
        found["merged"] = (
            "A bus has more outcomes than `outcomes_per_bus`. "
            f"Up to {distribution.merged_mass:.2g} of its probability "
            "is merged into one pessimistic outcome."
        )
    if assessment.sampled_mass or assessment.sampling_error:
        found["sampled"] = (
            "Outage states are sampled, "
            f"so the expected cost has a standard error of {assessment.sampling_error:,.2f}."
        )
    return found


def _window_warnings(case: Case, window: WindowPlan, live: Bools) -> dict[str, str]:
    network, found = case.network, {}
    variables = {name: values[: window.committed] for name, values in window.periods.variables.items()}
    below = variables["below_minimum"][1:].max(axis=0, initial=0.0) * live[network.generator_buses]
    if len(broken := np.flatnonzero(below > VISIBLE_MW)):
        found["later minimum"] = (
            f"Later in the window, generator {listing(network.generators[g].id for g in broken)} "
            "runs below its minimum or falls faster than its ramp, "
            f"by up to {below.max():,.3f} MW, at a penalty."
        )
    if (spilled := variables["spill"][1:].sum(axis=1).max(initial=0.0)) > VISIBLE_MW:
        found["later spill"] = f"Later in the window, up to {spilled:,.3f} MW of fixed generation is spilled."
    if (short := variables.get("reserve_short", np.zeros(0)).ravel()).max(initial=0.0) > VISIBLE_MW:
        found["reserve"] = (
            f"Spinning reserve is short in {(short > VISIBLE_MW).sum():,} of the window's periods, "
            f"by up to {short.max():,.3f} MW, at a penalty."
        )
    return found
