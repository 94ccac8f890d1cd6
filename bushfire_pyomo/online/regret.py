"""Regret: a plan's expected cost under the true probabilities, less the clairvoyant plan's."""

from bushfire_pyomo.model.options import TIE_BREAK_SIZE


def regret(expected_cost: float, clairvoyant_cost: float) -> float:
    """The tie-break can leave the clairvoyant a hair above the optimum. A larger deficit is left to show."""
    difference = expected_cost - clairvoyant_cost
    return 0.0 if -TIE_BREAK_SIZE * (1 + abs(clairvoyant_cost)) < difference < 0 else difference
