"""Each unit's cost as segments, which for a quadratic are finest round its output in the DC OPF.

That output only places the knots: with a poor estimate, the chords still keep to their tolerance.
"""

from functools import lru_cache

import highspy
import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.errors import SolveError
from bushfire_pyomo.network.cost import BaseDispatch, Polynomial, Segments
from bushfire_pyomo.network.flows import Flows, OutageFlows
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.solvers.highs import configured

# With more units than this the estimate ignores ratings, since HiGHS's QP solver would be slow.
MOST_UNITS_IN_QP = 1000
MOST_ROUNDS = 20


@lru_cache(maxsize=2)
def cost_curves(network: Network, count: int | None) -> dict[str, Segments]:
    """`count` asks for so many equal chords instead."""
    units = network.generators
    curved = [k for k, unit in enumerate(units) if isinstance(unit.cost, Polynomial) and unit.cost.quadratic]
    if count is not None or not curved:
        return {unit.id: unit.cost.segments(unit.min_mw, unit.max_mw, count or 1) for unit in units}
    pieces = _Pieces(network)
    values = _merit_order(network, pieces)
    if len(units) <= MOST_UNITS_IN_QP:
        values = _within_ratings(network, pieces, values)
    output = np.bincount(pieces.unit, values, len(units))
    running = values > pieces.lowest + 1e-6
    price = float(np.abs(pieces.linear + 2 * pieces.quadratic * values)[running].max(initial=0.0))

    def average(outputs: list[float]) -> float:
        costs = [
            abs(units[k].cost.at(outputs[k]) - units[k].cost.at(max(units[k].min_mw, 0.0))) for k in curved
        ]
        return sum(costs) / len(curved)

    averages = average(output.tolist()), average([unit.max_mw for unit in units])
    return {
        unit.id: unit.cost.segments(unit.min_mw, unit.max_mw, BaseDispatch(mw, price, *averages))
        for unit, mw in zip(units, output.tolist(), strict=True)
    }


class _Pieces:
    """The QP's columns: one for a polynomial cost and several for a piecewise one, summing to the output."""

    def __init__(self, network: Network) -> None:
        rows = []
        for index, unit in enumerate(network.generators):
            if isinstance(unit.cost, Polynomial):
                rows.append((index, unit.min_mw, unit.max_mw, unit.cost.linear, unit.cost.quadratic))
                continue
            curve = unit.cost.segments(unit.min_mw, unit.max_mw)
            rows.append((index, curve.start_mw, curve.start_mw, 0.0, 0.0))
            forced = unit.min_mw - curve.start_mw
            for width, slope in zip(curve.widths, curve.slopes, strict=True):
                rows.append((index, min(max(forced, 0.0), width), width, slope, 0.0))
                forced -= width
        units, self.lowest, self.highest, self.linear, self.quadratic = np.transpose(rows)
        self.unit = units.astype(np.int64)
        self.bus = network.generator_buses[self.unit]

    def at_price(self, price: Floats) -> Floats:
        wanted = (price - self.linear) / np.maximum(2 * self.quadratic, 1e-9)
        return wanted.clip(self.lowest, self.highest)


def _net_load(network: Network) -> Floats:
    return np.subtract(*network.demand_and_infeed(network.load_mw))


def _merit_order(network: Network, pieces: _Pieces) -> Floats:
    """Each island on its own, at one price, by bisection."""
    island = network.islands()
    load, of_piece = np.bincount(island, _net_load(network)), island[pieces.bus]
    reach = (
        np.abs([pieces.linear + 2 * pieces.quadratic * mw for mw in (pieces.lowest, pieces.highest)]).max()
        + 1
    )
    low, high = np.full(len(load), -reach), np.full(len(load), reach)
    for _ in range(70):
        middle = (low + high) / 2
        short = np.bincount(of_piece, pieces.at_price(middle[of_piece]), len(load)) < load
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return pieces.at_price(high[of_piece])


def _within_ratings(network: Network, pieces: _Pieces, values: Floats) -> Floats:
    """The QP, with a row for each line seen overloaded. Where it has no optimum, the last estimate stands."""
    lines, links = network.lines, network.links
    every = np.ones(len(lines), bool)
    try:
        flows = OutageFlows(
            Flows(len(network.buses), network.ends[: len(lines)], network.degrees_per_mw, every, ~every),
            ~every,
        )
    except SolveError:
        return values
    fixed = np.concatenate([-_net_load(network), [-line.shift_degrees for line in lines]])
    ends, kept = network.ends[len(lines) :], np.array([1 - link.loss for link in links])
    highs = _qp(network, pieces)

    def add_row(sensitivity: Floats, limit: float) -> None:
        row = np.concatenate(
            [sensitivity[pieces.bus], sensitivity[ends[:, 1]] * kept - sensitivity[ends[:, 0]]]
        )
        used, offset = np.flatnonzero(np.abs(row) > 1e-9), sensitivity @ fixed
        highs.addRow(-limit - offset, limit - offset, len(used), used.astype(np.int32), row[used])

    island = network.islands()
    for number in range(island.max() + 1):
        add_row(np.concatenate([island == number, np.zeros(len(lines))]), 0.0)
    ratings = np.array([line.rating_mw for line in lines])
    for _ in range(MOST_ROUNDS):
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            break
        values, transfers = np.split(np.array(highs.getSolution().col_value), [len(pieces.bus)])
        sources = fixed.copy()
        np.add.at(
            sources,
            np.concatenate([pieces.bus, *ends.T]),
            np.concatenate([values, -transfers, transfers * kept]),
        )
        over = np.flatnonzero(np.abs(flows.of(sources)) > ratings + 1e-4)
        if not len(over):
            break
        for line in over.tolist():
            add_row(flows.sensitivity(np.eye(1, len(lines), line)[0]), ratings[line])
        ratings[over] = np.inf
    return values


def _qp(network: Network, pieces: _Pieces) -> highspy.Highs:
    """Its columns are the pieces, then the links."""
    least, most, cost = np.reshape([(k.min_mw, k.max_mw, k.cost_per_mwh) for k in network.links], (-1, 3)).T
    size = len(pieces.bus) + len(least)
    highs = configured({"qp_iteration_limit": 1000 + 5 * size, "qp_regularization_value": 1e-10})
    highs.addVars(size, np.append(pieces.lowest, least), np.append(pieces.highest, most))
    highs.changeColsCost(size, np.arange(size, dtype=np.int32), np.append(pieces.linear, cost))
    curved = np.flatnonzero(pieces.quadratic).astype(np.int32)
    starts = np.searchsorted(curved, np.arange(size + 1)).astype(np.int32)
    highs.passHessian(
        size, len(curved), highspy.HessianFormat.kTriangular, starts, curved, 2 * pieces.quadratic[curved]
    )
    return highs
