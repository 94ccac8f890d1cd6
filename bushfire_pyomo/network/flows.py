"""DC flows in many scenarios, from one sparse factorisation.

A *source* is an injection at a bus, in MW, or a gap in a line, in degrees. Flows are linear in the sources.
A scenario opens its lines by giving each the gap that stops its flow.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.errors import SolveError
from bushfire_pyomo.network.flow_kernels import (
    Factored,
    Triangle,
    gap_effects,
    join,
    solve,
)
from bushfire_pyomo.threads import in_threads

CANCELLING = (
    "After these outages, positive and negative reactances cancel, so there are no flows. Correct them."
)
# Power may circle freely in a loop of lines with no reactance. The line that closes one is given this share
# of the least reactance.
TOKEN_REACTANCE = 1e-6
NO_SOURCES = np.empty(0, np.int64)
LINES_A_JOB = 256


def without_solid_loops(buses: int, ends: Ints, degrees_per_mw: Floats) -> tuple[Floats, Ints]:
    """Reactances with which there is a power flow, and the lines that were given one."""
    solid, opened = np.flatnonzero(degrees_per_mw == 0), degrees_per_mw.copy()
    circling = solid[~join(buses, ends[solid], np.zeros(len(solid), bool))[1]] if len(solid) else solid
    opened[circling] = TOKEN_REACTANCE * np.abs(degrees_per_mw[degrees_per_mw != 0]).min(initial=1.0)
    return opened, circling


class Flows:
    """A DC power flow for scenarios that all lack the lines not `closed`, and differ in those `at_risk`."""

    def __init__(
        self,
        buses: int,
        ends: Ints,
        degrees_per_mw: Floats,
        closed: Bools,
        at_risk: Bools,
        sources: Ints = NO_SOURCES,
    ) -> None:
        """`source_effects` is the sensitivity of each line at risk to these `sources`."""
        self.buses = buses
        self.at_risk = np.flatnonzero(at_risk & closed)
        # What holds together in every scenario, so that a scenario's islands take no search of the network.
        self.piece = join(self.buses, ends, closed & ~at_risk)[0]
        self.pieces = int(self.piece.max()) + 1
        self.piece_ends = self.piece[ends[self.at_risk]]
        references = np.unique(join(self.buses, ends, closed)[0], return_index=True)[1]
        self.system = _factored(self.buses, ends, degrees_per_mw, closed, references)
        self.gap_effects, self.source_effects = self._effects(self.at_risk, np.arange(len(ends)), sources)

    def lodf(self, lines: Ints) -> Floats:
        """Line outage distribution factors: the share of each line's flow (rows) that moves to each other."""
        factors = self._effects(lines, lines, NO_SOURCES)[0]
        factors /= -factors.diagonal()[:, None]
        return factors

    def line_sensitivity(self, line: int) -> Floats:
        weights = np.zeros(len(self.system.susceptance))
        weights[line] = 1.0
        return self.sensitivity(weights)

    def sensitivity(self, weights: Floats) -> Floats:
        """Of a weighted sum of flows, to each source. By reciprocity, it is the response to those gaps."""
        angles, flows = solve(self.system, np.concatenate([np.zeros(self.buses), weights]))
        return np.concatenate([-angles, flows])

    def _effects(self, gapped: Ints, measured: Ints, sources: Ints) -> tuple[Floats, Floats]:
        on_lines, of_sources = np.empty((len(gapped), len(measured))), np.empty((len(gapped), len(sources)))
        in_threads(
            lambda rows: gap_effects(
                self.system, gapped[rows], measured, on_lines[rows], sources, of_sources[rows]
            ),
            [slice(first, first + LINES_A_JOB) for first in range(0, len(gapped), LINES_A_JOB)],
        )
        return on_lines, of_sources


class OutageFlows:
    """The post-contingency power flow of one scenario.

    Where lost lines part two islands, one stays closed. It carries nothing once both are balanced."""

    def __init__(self, flows: Flows, lines_down: Bools) -> None:
        self._flows, self._down, down = flows, lines_down, lines_down[flows.at_risk]
        self.island_of_piece, parting = join(flows.pieces, flows.piece_ends, ~down)
        # `stopping` turns what would go through the lines `opened`, among those at risk, into their gaps.
        self.opened = (down & ~parting).nonzero()[0]
        self._lines = flows.at_risk[self.opened]
        try:
            self.stopping: Any = -np.linalg.inv(flows.gap_effects[self.opened[:, None], self._lines])
        except np.linalg.LinAlgError:
            raise SolveError(CANCELLING) from None

    @property
    def islands(self) -> int:
        return int(self.island_of_piece.max()) + 1

    def island_of_bus(self) -> Ints:
        return self.island_of_piece[self._flows.piece]

    def of(self, sources: Floats) -> Floats:
        flows = solve(self._flows.system, sources)[1]
        flows += self.stopping @ flows[self._lines] @ self._flows.gap_effects[self.opened]
        flows[self._down] = 0.0
        return flows

    def sensitivity(self, weights: Floats) -> Floats:
        """Of a weighted sum of this scenario's flows, to each source."""
        weights, used = weights.copy(), weights.nonzero()[0]
        through = self._flows.gap_effects[self.opened[:, None], used] @ weights[used]
        weights[self._lines] += self.stopping @ through
        return self._flows.sensitivity(weights)


def _factored(buses: int, ends: Ints, degrees_per_mw: Floats, closed: Bools, references: Ints) -> Factored:
    free = np.ones(buses)
    free[references] = 0.0
    solid = closed & (degrees_per_mw == 0)
    susceptance = np.divide(1.0, degrees_per_mw, out=np.zeros(len(ends)), where=closed & ~solid)
    incidence = np.outer(closed, [1.0, -1.0]) * free[ends]
    c_columns, c_values = ends.copy(), susceptance[:, None] * incidence
    own = buses + np.arange(np.count_nonzero(solid))
    c_columns[solid], c_values[solid] = own[:, None], (1.0, 0.0)
    # Aᵀ · C balances each bus. A line with no reactance has a row more, which makes its two angles equal.
    entries = [
        (
            ends[:, [0, 0, 1, 1]],
            c_columns[:, [0, 1, 0, 1]],
            incidence[:, [0, 0, 1, 1]] * c_values[:, [0, 1, 0, 1]],
        ),
        (own.repeat(2), ends[solid], incidence[solid]),
        (references, references, np.ones(len(references))),
    ]
    rows, columns, values = (
        np.concatenate([part.ravel() for part in parts]) for parts in zip(*entries, strict=True)
    )
    used = values != 0
    system = sparse.csc_array((values[used], (rows[used], columns[used])), shape=(buses + len(own),) * 2)
    try:
        factors = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True})
    except RuntimeError:
        raise SolveError(CANCELLING) from None
    lower, upper = factors.L, factors.U
    inverse_diagonal = 1 / upper.diagonal()
    return Factored(
        _triangle(lower, np.ones(len(inverse_diagonal)), 1),
        _triangle(upper, inverse_diagonal, -1),
        inverse_diagonal,
        factors.perm_r.astype(np.uint32),
        factors.perm_c.astype(np.uint32),
        free,
        c_columns.astype(np.uint32),
        c_values,
        susceptance,
    )


def _triangle(factor: sparse.csc_array, row_scale: Floats, direction: int) -> Triangle:
    rows, columns = factor.indices.astype(np.int64), np.arange(len(row_scale)).repeat(np.diff(factor.indptr))
    used = np.flatnonzero((rows != columns) & (factor.data != 0))[::direction]
    return Triangle(
        rows[used].astype(np.uint32),
        columns[used].astype(np.uint32),
        factor.data[used] * row_scale[rows[used]],
    )
