"""The few outages that account for the difference between a plan and the fire-blind one."""

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats
from bushfire_pyomo.dispatch.redispatch.scenario_results import ScenarioResults
from bushfire_pyomo.dispatch.schedule import Driver
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.distribution import OutageDistribution
from bushfire_pyomo.risk.single_losses import corridors

MOST_DRIVERS = 5
# One that saves less than this share of what the first saves is not named.
LEAST_SHARE = 0.01
LEAST_SAVING = 1e-4


def drivers(
    network: Network, distribution: OutageDistribution, plan: ScenarioResults, blind: ScenarioResults
) -> list[Driver]:
    """Each is the outage that explains most of the saving that the earlier ones leave."""
    chances, saved = plan.scenarios.probabilities, blind.costs - plan.costs
    down = np.array([np.concatenate(scenario) for scenario in plan.scenarios.outages])
    up = np.concatenate([distribution.bus_up, distribution.branch_up])
    candidates = _candidates(network, down & ~np.concatenate(distribution.now), up)
    found: list[tuple[float, Driver]] = []
    unexplained = chances.copy()
    while candidates and len(found) < MOST_DRIVERS:
        scores = _explained(unexplained, saved, np.array([lost for _, lost in candidates]))
        best = int(np.argmax(scores))
        if scores[best] < max(LEAST_SAVING, LEAST_SHARE * found[0][0] if found else 0.0):
            break
        assets, lost = candidates.pop(best)
        given = chances * lost / chances[lost].sum()
        means = (float(given @ values) for values in (plan.shed_mw, blind.shed_mw, saved))
        found.append((scores[best], Driver(assets, float(1 - up[assets].max()), *means)))
        unexplained[lost] = 0.0
    return [driver for _, driver in found]


def _candidates(network: Network, lost: Bools, up: Floats) -> list[tuple[list[int], Bools]]:
    """Buses and corridors, each with the scenarios that lose it. Those always lost together are one."""
    buses, threatened = len(network.buses), np.count_nonzero(lost, axis=0) > 0
    groups = [[bus] for bus in np.flatnonzero(threatened[:buses]).tolist()]
    for circuits in corridors(network, threatened[buses:]):
        assets = [buses + branch for branch in circuits]
        groups += [assets] if np.ptp(up[assets]) < 1e-9 else []
        groups += [[asset] for asset in assets if (lost[:, asset] != lost[:, assets].all(axis=1)).any()]
    merged: dict[bytes, tuple[list[int], Bools]] = {}
    for assets in groups:
        scenarios = np.count_nonzero(lost[:, assets], axis=1) == len(assets)
        if scenarios.any():
            together = merged.setdefault(scenarios.tobytes(), ([], scenarios))[0]
            # A bus takes its lines with it, so they need no naming.
            together += [a for a in assets if a < buses or not set(network.ends[a - buses]) & set(together)]
    return list(merged.values())


def _explained(chances: Floats, saved: Floats, lost: Bools) -> Floats:
    """The saving in each row's scenarios above that in the others, so a likely bystander explains nothing."""
    sums = np.column_stack([chances, chances * saved])
    (own_chance, own_saving), (other_chance, other_saving) = (lost @ sums).T, (~lost @ sums).T
    elsewhere = np.divide(other_saving, other_chance, out=np.zeros(len(lost)), where=other_chance > 0)
    return own_saving - own_chance * elsewhere.clip(min=0)
