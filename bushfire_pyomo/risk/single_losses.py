"""A scenario for each single contingency, since draws are too coarse for risks of a per cent or less.

Each loss's chance is known exactly. What the draws give too much or too little is moved between the scenarios
with that loss alone and the scenarios with none. Draws with several losses keep their weights.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.distribution import Draws, OutageDistribution

# A smaller risk gets no scenario: at any shed cost in use, insuring against it would never pay.
LEAST_RISK = 1e-6
# Beside a city thousands of short lines are near a fire. Only so many of the riskiest losses get a scenario.
MOST_SINGLES = 500
# A loss keeps at least this share of the weight that it would have if it had never been drawn.
LEAST_SHARE = 0.05


class Singles(NamedTuple):
    """Single contingencies, with their exact probabilities."""

    down: Bools  # for each loss, the buses and then the branches that it takes out
    risks: Floats
    shares: Floats  # of the draws in which it happens, alone or not


def corridors(network: Network, among: Bools) -> list[list[int]]:
    """Of the branches marked, those that join the same two buses."""
    found = defaultdict(list)
    for branch in np.flatnonzero(among).tolist():
        found[frozenset(network.ends[branch].tolist())].append(branch)
    return list(found.values())


def corridors_and_buses(network: Network, distribution: OutageDistribution, drawn: Draws) -> Singles:
    """A corridor's own loss is that of its circuits while both its buses stay up."""
    buses, now = len(network.buses), distribution.now
    bus_risk, branch_risk, by_asset = 1 - distribution.bus_up, 1 - distribution.branch_up, drawn.down.tocsc()

    def out(asset: int) -> Bools:
        column = np.zeros(len(drawn.weights), bool)
        entries = slice(by_asset.indptr[asset], by_asset.indptr[asset + 1])
        column[by_asset.indices[entries]] = by_asset.data[entries] != 0
        return column

    # Each with its assets, its own risk, and the buses that must stay up.
    losses: list[tuple[list[int], float, list[int]]] = [
        ([bus, *(buses + branch for branch in network.branches_at[bus])], bus_risk[bus], [])
        for bus in np.flatnonzero((bus_risk >= LEAST_RISK) & ~now.buses).tolist()
    ]
    for circuits in corridors(network, (branch_risk >= LEAST_RISK) & ~now.branches):
        circuits.sort(key=lambda branch: -branch_risk[branch])
        risk, (start, end) = branch_risk[circuits[0]], network.ends[circuits[0]].tolist()
        either = 1 - distribution.bus_up[start] * distribution.bus_up[end]
        own = max(risk - either, (risk - max(bus_risk[start], bus_risk[end])) / 2)
        losses.append(([buses + branch for branch in circuits], own, [start, end]))
    losses = sorted(losses, key=lambda loss: -loss[1])[:MOST_SINGLES]
    down = np.zeros((len(losses), by_asset.shape[1]), bool)
    for row, (assets, _, _) in zip(down, losses, strict=True):
        row[assets] = True
    risks = np.array([risk for _, risk, _ in losses])
    happens = (~np.any([~out(assets[0]), *map(out, ends)], axis=0) for assets, _, ends in losses)
    return Singles(down, risks, np.array([drawn.weights[draws].sum() for draws in happens]))


def with_singles(
    distribution: OutageDistribution, down: Bools, chances: Floats, singles: Singles, draws: int
) -> tuple[Bools, Floats]:
    """The scenarios and their chances again, with those of single losses added or corrected."""
    now = np.concatenate(distribution.now)
    alone = defaultdict(list)
    for scenario, lost in enumerate(np.packbits(down & ~now, axis=1)):
        alone[lost.tobytes()].append(scenario)
    calm = alone.pop(np.packbits(np.zeros(len(now), bool)).tobytes(), [])
    # Where nearly every draw loses something, a loss alone is rare, and so has little weight.
    calm_chance = max(float(chances[calm].sum()), 1 / draws)

    merged: dict[bytes, list[int]] = defaultdict(list)
    for index, lost in enumerate(singles.down & ~now):
        if lost.any() and singles.risks[index] >= LEAST_RISK:
            merged[np.packbits(lost).tobytes()].append(index)
    staying = now & (np.concatenate([distribution.bus_up, distribution.branch_up]) < 0.5)
    corrected, added, added_chances = chances.copy(), [], []
    for key, same in merged.items():
        risk, share, drawn = singles.risks[same].sum(), singles.shares[same].sum(), chances[alone[key]].sum()
        weight = max(drawn + calm_chance * (risk - share), LEAST_SHARE * calm_chance * min(risk, 1 / draws))
        if drawn:
            corrected[alone[key]] *= weight / drawn
        else:
            added.append(staying | singles.down[same[0]])
            added_chances.append(weight)
    corrected = np.concatenate([corrected, added_chances])
    corrected[calm] *= max(1 - (corrected.sum() - 1) / calm_chance, 0.5)
    return np.vstack([down, *added]), corrected / corrected.sum()
