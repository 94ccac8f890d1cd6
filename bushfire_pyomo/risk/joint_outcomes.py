"""Compiled kernels for the joint outcomes of each bus and its branches, on the arrays of `Tables`."""

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.compiled import kernel, part
from bushfire_pyomo.risk.distribution import EXACT_BRANCHES, MERGED


@kernel()
def chances_up(clear: Floats, starts: Ints, events: Ints) -> Floats:
    up = np.ones(len(starts) - 1)
    for asset in range(len(up)):
        for entry in range(starts[asset], starts[asset + 1]):
            up[asset] *= clear[events[entry]]
    return up


@kernel()
def outcomes(
    bus_up: Floats,
    clear: Floats,
    branch_down: Bools,
    most: int,
    threat_starts: Ints,
    threats: Ints,
    meeting_starts: Ints,
    meeting: Ints,
) -> tuple[Floats, Ints, Ints, Floats]:
    """For each bus, combine its events one at a time into a distribution over the sets of branches lost."""
    intact = bus_up.copy()
    found = [(0, 0, 0.0)][:0]
    masks, chances = np.empty(2 * most + 2, np.int64), np.empty(2 * most + 2)
    for bus in range(len(bus_up)):
        if bus_up[bus] == 0:
            continue
        live = _live(branch_down, meeting, meeting_starts[bus], meeting_starts[bus + 1])
        masks[0], chances[0], count = 0, bus_up[bus], 1
        merged, at_risk = 0.0, 0
        for entry in range(threat_starts[bus], threat_starts[bus + 1]):
            passes, mask = clear[threats[entry, 0]], threats[entry, 1] & live
            if passes < 1 and mask:
                at_risk |= mask
                if mask < 0:
                    merged += chances[:count].sum() * (1 - passes)
                    chances[:count] *= passes
                else:
                    count = _combine(masks, chances, count, mask, passes)
                if count > most:
                    merged += _keep_likeliest(masks, chances, count, most)
                    count = most
        if at_risk:
            intact[bus] = chances[0]
            for outcome in range(1, count):
                if chances[outcome] > 0:
                    found.append((bus, masks[outcome], chances[outcome]))
            if merged > 0:
                found.append((bus, at_risk | MERGED, merged))
    buses, lost, weights = (
        np.empty(len(found), np.int64),
        np.empty(len(found), np.int64),
        np.empty(len(found)),
    )
    for index, listed in enumerate(found):
        buses[index], lost[index], weights[index] = listed
    return intact, buses, lost, weights


@kernel()
def _combine(masks: Ints, chances: Floats, count: int, mask: int, passes: float) -> int:
    """Add one event to the first `count` outcomes, and return how many there then are."""
    total = count
    for outcome in range(count):
        worse = masks[outcome] | mask
        if worse != masks[outcome] and chances[outcome] > 0:
            target = 0
            while target < total and masks[target] != worse:
                target += 1
            if target == total:
                masks[target], chances[target] = worse, 0.0
                total += 1
            chances[target] += chances[outcome] * (1 - passes)
            chances[outcome] *= passes
    return total


@kernel()
def _keep_likeliest(masks: Ints, chances: Floats, count: int, most: int) -> float:
    """Keep the intact outcome first and the likeliest others, and return the mass of the rest."""
    order = np.argsort(-chances[1:count], kind="mergesort")
    # To assign to a slice takes seconds longer to compile.
    old_masks, old_chances, dropped = masks.copy(), chances.copy(), 0.0
    for place in range(count - 1):
        if place < most - 1:
            masks[1 + place], chances[1 + place] = old_masks[order[place] + 1], old_chances[order[place] + 1]
        else:
            dropped += old_chances[order[place] + 1]
    return dropped


@part(inline="always")
def _live(branch_down: Bools, meeting: Ints, first: int, end: int) -> int:
    """A branch that is already out carries nothing, so losing it again changes no outcome."""
    live = MERGED
    for position in range(min(end - first, EXACT_BRANCHES)):
        if not branch_down[meeting[first + position]]:
            live |= 1 << position
    return live


@kernel()
def differences(
    clear: Floats,
    ignored: Bools,
    event_starts: Ints,
    events: Ints,
    threat_starts: Ints,
    threats: Ints,
    meeting_starts: Ints,
    meeting: Ints,
) -> Floats:
    starts = event_starts[: len(threat_starts)]
    true_up = chances_up(clear[0], starts, events)
    bounds = np.zeros(len(clear))
    for row in range(1, len(clear)):
        up = chances_up(clear[row], starts, events)
        for bus in range(len(up)):
            live = _live(ignored, meeting, meeting_starts[bus], meeting_starts[bus + 1])
            bounds[row] += abs(up[bus] - true_up[bus])
            for entry in range(threat_starts[bus], threat_starts[bus + 1]):
                if threats[entry, 1] & live:
                    bounds[row] += (
                        2 * true_up[bus] * abs(clear[row, threats[entry, 0]] - clear[0, threats[entry, 0]])
                    )
    return bounds
