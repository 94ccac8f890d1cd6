"""Test lines, laid at random around a fire, since real lines are lost too seldom to learn from."""

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints, consecutive
from bushfire_pyomo.fire.grid import nearest_cell
from bushfire_pyomo.fire.history import History
from bushfire_pyomo.fire.state import among
from bushfire_pyomo.fire.surroundings import cell_km

SHORTEST_KM, LONGEST_KM = 3, 60
SCATTER_KM = 8


def transects(history: History, count: int, random: np.random.Generator) -> tuple[Ints, Ints]:
    """The cells of up to `count` lines that are clear of fire now, and the line that each belongs to."""
    grid, km = history.grid, cell_km(history.grid)
    if not len(history.burning):
        return np.empty(0, np.int64), np.empty(0, np.int64)
    middles = np.array(grid.xy(random.choice(history.burning, count))) + random.normal(
        0, SCATTER_KM / km, (2, count)
    )
    angle = random.uniform(0, np.pi, count)
    step = max(0.7 / km, 0.7)
    lengths = SHORTEST_KM * (LONGEST_KM / SHORTEST_KM) ** random.random(count)
    steps = np.ceil(lengths / km / step).astype(np.int64)
    line = np.repeat(np.arange(count), steps)
    along = consecutive(-(steps // 2), steps) * step
    cells = grid.cells(
        *nearest_cell(middles[:, line] + along * np.array([np.cos(angle), np.sin(angle)])[:, line])
    )
    kept = (cells >= 0) & (np.bincount(line, among(cells, history.burning), count) == 0)[line]
    return cells[kept], line[kept]


def likeliest_shares(doses: Floats, crossed: Bools, centre: Floats, strength: float) -> Floats:
    """The shares of the patch sizes that best explain which lines were crossed, drawn towards `centre`.

    `doses` is from `doses_by_size`. `strength` is the worth of `centre`, in crossings.
    """
    from scipy.optimize import minimize
    from scipy.special import softmax

    escaped, struck = doses[~crossed].sum(axis=0), doses[crossed] + 1e-9

    def loss(logits: Floats) -> tuple[float, Floats]:
        shares = softmax(logits)
        dose = (struck @ shares).clip(max=50)
        value = escaped @ shares - np.log(-np.expm1(-dose)).sum() - strength * centre @ np.log(shares)
        slope = shares * (escaped - struck.T @ (1 / np.expm1(dose))) - strength * centre
        return value, slope - shares * slope.sum()

    return softmax(
        minimize(loss, np.log(centre), jac=True, method="L-BFGS-B", bounds=[(-12, 4)] * len(centre)).x
    )
