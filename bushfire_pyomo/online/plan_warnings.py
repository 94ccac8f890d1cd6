"""Warnings of what a plan had to break or approximate, in sentences, by kind."""

from collections.abc import Mapping

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.case.case import Case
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
    if schedule.bound_gap > NOTED_GAP * abs(schedule.objective) + assessment.sampling_error:
        found["gap"] = (
            f"The cuts did not close: the plan may cost {schedule.bound_gap:,.2f} an hour too much."
        )
    found |= schedule.notes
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
