"""What a plan had to break or approximate, in sentences, by kind."""

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.dispatch.schedule import Assessment, Schedule
from bushfire_pyomo.errors import listing
from bushfire_pyomo.risk.outlook import Outlook

# Less than this is a solver's round-off.
VISIBLE_MW = 1e-6


def plan_warnings(
    case: Case, schedule: Schedule, outlook: Outlook, assessment: Assessment, spill_mw: Floats
) -> dict[str, str]:
    network, live = case.network, ~outlook.now.buses
    broken = np.flatnonzero((schedule.below_minimum > VISIBLE_MW) & live[network.generator_buses])
    spilled, imbalance = spill_mw[live].sum(), (schedule.deficit - schedule.surplus).sum()
    held_back = [
        link.id
        for link, flow, down in zip(
            network.links,
            schedule.flow[len(network.lines) :],
            outlook.now.branches[len(network.lines) :],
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
    left = schedule.shed[live].sum()
    if case.settings.model == "recourse" and left > VISIBLE_MW:
        found["left"] = (
            f"The schedule leaves {left:,.3f} MW of load to the redispatch, "
            "which sheds it only if it must. "
            "It is listed as planned shed."
        )
    if schedule.prices is None:
        found["prices"] = "There are no prices: the solver gave no duals, as with any integer variable."
    if outlook.merged_mass and case.settings.model in ("nodal", "paper"):
        found["merged"] = (
            "A bus has more outcomes than `outcomes_per_bus`. "
            f"Up to {outlook.merged_mass:.2g} of its probability "
            "is merged into one pessimistic outcome."
        )
    if assessment.sampled_mass or assessment.sampling_error:
        found["sampled"] = (
            "Outage states are sampled. Those that stand for others hold "
            f"{assessment.sampled_mass:.2g} of "
            "the probability, and the expected cost has a standard error of "
            f"{assessment.sampling_error:,.2f}."
        )
    return found
