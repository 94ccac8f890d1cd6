"""Compiled kernels for `flows.py`. SciPy's own triangular solves take ten times as long at these sizes."""

from typing import NamedTuple

import numpy as np
from numba import njit

from bushfire_pyomo.arrays import Bools, Floats, Ints


class Triangle(NamedTuple):
    """A factor's entries off its diagonal, in the order in which substitution uses them."""

    rows: Ints
    columns: Ints
    values: Floats


class Factored(NamedTuple):
    """system · unknowns = injections − Cᵀ · gaps, and flows = C · unknowns + susceptance · gaps.

    The unknowns are the angles, then the flows of lines with no reactance. Each row of C has two entries.
    """

    lower: Triangle
    upper: Triangle
    inverse_diagonal: Floats  # both triangles have a unit diagonal, with this between them
    row_order: Ints
    column_order: Ints
    free: Floats  # 0 at each island's reference bus
    c_columns: Ints
    c_values: Floats
    susceptance: Floats


@njit(cache=True)
def solve(system: Factored, injections: Floats, gaps: Floats) -> tuple[Floats, Floats]:
    """The angles and the flows."""
    work, rows, columns = np.zeros(len(system.row_order)), system.row_order, system.column_order
    at, values = system.c_columns, system.c_values
    for bus in range(len(injections)):
        work[rows[bus]] = injections[bus] * system.free[bus]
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
        flows[line] = across + system.susceptance[line] * gaps[line]
    return unknowns[: len(injections)], flows


@njit(cache=True)
def _substitute(triangle: Triangle, work: Floats) -> None:
    rows, columns, values = triangle
    for entry in range(len(values)):
        work[rows[entry]] -= values[entry] * work[columns[entry]]


@njit(cache=True)
def solve_opened(
    system: Factored, opened: Ints, stopping: Floats, injections: Floats, gaps: Floats
) -> tuple[Floats, Floats]:
    """With some lines open. `stopping` turns the flows that they would carry into the gaps that stop them."""
    angles, flows = solve(system, injections, gaps)
    if not len(opened):
        return angles, flows
    gaps = gaps.copy()
    for row in range(len(opened)):
        for column in range(len(opened)):
            gaps[opened[row]] += stopping[row, column] * flows[opened[column]]
    return solve(system, injections, gaps)


@njit(cache=True)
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


@njit(cache=True)
def _root(parent: Ints, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
