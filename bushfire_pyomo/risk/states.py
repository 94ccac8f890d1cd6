"""Outage states of the whole network: all of them where they are few, else an unbiased sample."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats
from bushfire_pyomo.risk.outlook import Outages, Outlook

# Up to this many states are listed exactly before the likeliest are kept; past it, DRAWS are drawn.
LISTED = 4096
DRAWS = 20_000
# An event this near to certain, either way, is taken as certain.
CERTAIN = 1e-12


@dataclass(frozen=True, eq=False)
class States:
    outages: tuple[Outages, ...]
    probabilities: Floats
    sampled: Bools  # states that stand for others as well
    draws: int  # behind the probabilities; 0 where they are exact

    @property
    def sampled_mass(self) -> float:
        return float(self.probabilities[self.sampled].sum())

    def standard_error(self, costs: Floats) -> float:
        """Of the expected cost, given the cost in each state."""
        variance = 0.0
        if self.sampled.any():
            # One sampled state has no spread of its own, so the others' stands in.
            spread = costs[self.sampled].var(ddof=1) if self.sampled.sum() > 1 else costs.var(ddof=1)
            variance += self.sampled_mass**2 * spread / self.sampled.sum()
        if self.draws:
            variance += float(self.probabilities @ (costs - self.probabilities @ costs) ** 2) / self.draws
        return float(np.sqrt(variance))


def outage_states(outlook: Outlook, most: int, seed: int) -> States:
    """A state is a Python integer with one bit for each asset that is out."""
    effects = outlook.effects
    passes: dict[int, float] = defaultdict(lambda: 1.0)
    for event in np.flatnonzero(outlook.clear < 1):
        assets = effects.indices[effects.indptr[event] : effects.indptr[event + 1]].tolist()
        passes[sum(1 << asset for asset in assets)] *= outlook.clear[event]
    certain = 0
    for effect, chance in passes.items():
        certain |= effect if chance < CERTAIN else 0
    events = sorted(
        (effect, chance) for effect, chance in passes.items() if effect & ~certain and chance < 1 - CERTAIN
    )

    random = np.random.default_rng(seed)
    exact = _listed(certain, events)
    law = exact or _drawn(certain, events, random)
    # Ordered by how much is out, so that an evenly spaced sample covers mild and severe states alike.
    states = sorted(law, key=lambda state: (state.bit_count(), state))
    kept, probabilities, sampled = _thin(np.array([law[state] for state in states]), most, random)
    buses, size = len(outlook.bus_up), effects.shape[1]
    packed = [np.frombuffer(states[index].to_bytes(size // 8 + 1, "little"), np.uint8) for index in kept]
    down = [np.unpackbits(bits, count=size, bitorder="little").astype(bool) for bits in packed]
    outages = tuple(Outages(state[:buses], state[buses:]) for state in down)
    return States(outages, probabilities, sampled, 0 if exact else DRAWS)


def _listed(certain: int, events: list[tuple[int, float]]) -> dict[int, float] | None:
    law = {certain: 1.0}
    for effect, passes in events:
        after: dict[int, float] = defaultdict(float)
        for state, chance in law.items():
            after[state] += chance * passes
            after[state | effect] += chance * (1 - passes)
        law = after
        if len(law) > LISTED:
            return None
    return law


def _drawn(certain: int, events: list[tuple[int, float]], random: np.random.Generator) -> dict[int, float]:
    states = np.full(DRAWS, certain, object)
    for effect, passes in events:
        struck = random.random(DRAWS) >= passes
        states[struck] = states[struck] | np.array(effect, object)
    return {state: count / DRAWS for state, count in Counter(states.tolist()).items()}


def _thin(chances: Floats, most: int, random: np.random.Generator) -> tuple[list[int], Floats, Bools]:
    """Keep each state above a threshold as it is, and sample the rest at that threshold's weight."""
    if len(chances) <= most:
        return list(range(len(chances))), chances, np.zeros(len(chances), bool)
    order = np.argsort(-chances, kind="stable")
    rest = np.cumsum(chances[order][::-1])[::-1]
    exact = next((n for n in range(most - 1) if chances[order[n]] < rest[n] / (most - n)), most - 1)
    others = np.sort(order[exact:])
    weight = rest[exact] / (most - exact)
    marks = (random.random() + np.arange(most - exact)) * weight
    drawn = others[np.searchsorted(np.cumsum(chances[others]), marks).clip(max=len(others) - 1)]
    probabilities = np.concatenate([chances[order[:exact]], np.full(most - exact, weight)])
    return [*order[:exact].tolist(), *drawn.tolist()], probabilities, np.arange(most) >= exact
