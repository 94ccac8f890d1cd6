"""Fits the log of a hazard, linear in some features, to counts of ignitions."""

import numpy as np

from bushfire_pyomo.arrays import Floats


def fit_hazards(rows: Floats, tallies: Floats, centre: Floats, spread: Floats) -> Floats:
    """The most probable coefficients under a normal prior, by Newton's method with step halving.

    `tallies` holds, for each row: ignitions, the periods in which they came, and periods survived.
    """
    ignitions, periods, survived = tallies
    wait = np.divide(periods, ignitions, out=np.ones_like(periods), where=ignitions > 0)

    def loss(coefficients: Floats) -> tuple[float, Floats]:
        hazard = np.exp((rows @ coefficients).clip(-40, 3))
        misfit = survived @ hazard - ignitions @ np.log(-np.expm1(-hazard * wait))
        return misfit + 0.5 * np.sum(((coefficients - centre) / spread) ** 2), hazard

    coefficients = centre
    current, hazard = loss(coefficients)
    for _ in range(50):
        dose = (hazard * wait).clip(max=50)
        pull = dose / np.expm1(dose)
        gradient = rows.T @ (survived * hazard - ignitions * pull) + (coefficients - centre) / spread**2
        curvature = survived * hazard + ignitions * pull * (dose + pull - 1)
        step = np.linalg.solve((rows.T * curvature) @ rows + np.diag(spread**-2), gradient)
        if step @ gradient < 1e-6:
            break
        while (trial := loss(coefficients - step))[0] > current and np.abs(step).max() > 1e-9:
            step /= 2
        coefficients, (current, hazard) = coefficients - step, trial
    return coefficients
