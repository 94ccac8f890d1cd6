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
    """The LU factors of the DC power flow.

    system · unknowns = injections − Cᵀ · gaps, and flows = C · unknowns + susceptance · gaps.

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
def gap_effects(system: Factored, gapped: Ints, measured: Ints) -> Floats:
    """The flow on each line `measured` (columns) for a degree of gap in each line `gapped` (rows)."""
    effects = np.empty((len(gapped), len(measured)))
    injections, gaps = np.zeros(len(system.free)), np.zeros(len(system.susceptance))
    for row in range(len(gapped)):
        gaps[gapped[row]] = 1.0
        flows = solve(system, injections, gaps)[1]
        gaps[gapped[row]] = 0.0
        for column in range(len(measured)):
            effects[row, column] = flows[measured[column]]
    return effects


@njit(cache=True)
def _substitute(triangle: Triangle, work: Floats) -> None:
    rows, columns, values = triangle
    for entry in range(len(values)):
        work[rows[entry]] -= values[entry] * work[columns[entry]]


@njit(cache=True)
def open_lines(values: Floats, through: Floats, stopping: Floats, effects: Floats, rows: Ints) -> None:
    """Corrects `values` for some lines being open, by adding multiples of the `rows` of `effects`.

    `stopping` turns what would go `through` those lines into the gaps that stop it.
    """
    for line in range(len(rows)):
        gap, effect = 0.0, effects[rows[line]]
        for other in range(len(rows)):
            gap += stopping[line, other] * through[other]
        for index in range(len(values)):
            values[index] += gap * effect[index]


@njit(cache=True)
def open_lines_in_each(
    values: Floats, through: Floats, stopping: Floats, effects: Floats, rows: Ints
) -> None:
    """For each row of `values` and of `through`."""
    for index in range(len(values)):
        open_lines(values[index], through[index], stopping, effects, rows)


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
