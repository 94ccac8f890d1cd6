"""Compiled kernels for `flows.py`. SciPy's own triangular solves take ten times as long at these sizes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.compiled import kernel, part

# Indices with no sign need no test for one, which halves the time of a solve.
Indices = NDArray[np.uint32]


class Triangle(NamedTuple):
    """A factor's entries off its diagonal, in the order in which substitution uses them."""

    rows: Indices
    columns: Indices
    values: Floats


class Factored(NamedTuple):
    """The LU factors of the DC power flow.

    system · unknowns = injections − Cᵀ · gaps, and flows = C · unknowns + susceptance · gaps.

    The unknowns are the angles, then the flows of lines with no reactance. Each row of C has two entries.
    """

    lower: Triangle
    upper: Triangle
    inverse_diagonal: Floats  # both triangles have a unit diagonal, with this between them
    row_order: Indices
    column_order: Indices
    free: Floats  # 0 at each island's reference bus
    c_columns: Indices
    c_values: Floats
    susceptance: Floats


@kernel()
def solve(system: Factored, sources: Floats) -> tuple[Floats, Floats]:
    """The angles and the flows, for injections and then gaps."""
    work, rows, columns = np.zeros(len(system.row_order)), system.row_order, system.column_order
    at, values, free, susceptance = system.c_columns, system.c_values, system.free, system.susceptance
    gaps = sources[len(free) :]
    for bus in range(len(free)):
        work[rows[bus]] = sources[bus] * free[bus]
    for line in range(len(gaps)):
        if gaps[line]:
            work[rows[at[line, 0]]] -= values[line, 0] * gaps[line]
            work[rows[at[line, 1]]] -= values[line, 1] * gaps[line]
    _substitute(system.lower, work)
    for index in range(len(work)):
        work[index] *= system.inverse_diagonal[index]
    _substitute(system.upper, work)
    unknowns, flows = np.empty(len(work)), np.empty(len(gaps))
    for index in range(len(work)):
        unknowns[index] = work[columns[index]]
    for line in range(len(gaps)):
        across = values[line, 0] * unknowns[at[line, 0]] + values[line, 1] * unknowns[at[line, 1]]
        flows[line] = across + susceptance[line] * gaps[line]
    return unknowns[: len(free)], flows


@kernel()
def gap_effects(
    system: Factored, gapped: Ints, measured: Ints, effects: Floats, sources: Ints, source_effects: Floats
) -> None:
    """Fills a row of both tables for each line `gapped`, from one solve.

    `effects` has the flow on each line `measured` for a degree of gap. By reciprocity, the same solve gives
    `source_effects`: the gapped line's own flow for a unit of each of `sources`.
    """
    buses = len(system.free)
    gaps = np.zeros(buses + len(system.susceptance))
    for row in range(len(gapped)):
        gaps[buses + gapped[row]] = 1.0
        angles, flows = solve(system, gaps)
        gaps[buses + gapped[row]] = 0.0
        for column in range(len(measured)):
            effects[row, column] = flows[measured[column]]
        for column in range(len(sources)):
            source = sources[column]
            source_effects[row, column] = -angles[source] if source < buses else flows[source - buses]


@part()
def _substitute(triangle: Triangle, work: Floats) -> None:
    rows, columns, values = triangle
    for entry in range(len(values)):
        work[rows[entry]] -= values[entry] * work[columns[entry]]


@kernel()
def join(nodes: int, ends: Ints, first: Bools) -> tuple[Ints, Bools]:
    """Joins the pairs marked `first`, and numbers the groups. Then joins the others, in turn.

    Returns each node's group, and which of the others joined two nodes that were still apart.
    """
    parent, group, parting = np.arange(nodes), np.full(nodes, -1), np.zeros(len(ends), np.bool_)
    for pair in range(len(ends)):
        if first[pair]:
            parent[_root(parent, ends[pair, 0])] = _root(parent, ends[pair, 1])
    groups = 0
    for node in range(nodes):
        root = _root(parent, node)
        if group[root] < 0:
            group[root], groups = groups, groups + 1
        group[node] = group[root]
    for pair in range(len(ends)):
        start, end = _root(parent, ends[pair, 0]), _root(parent, ends[pair, 1])
        parting[pair], parent[start] = start != end, end
    return group, parting


@part()
def _root(parent: Ints, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
