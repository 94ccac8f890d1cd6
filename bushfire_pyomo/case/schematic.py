"""A layout for networks that come with no locations. It is the same on every run.

Each island is drawn so that distances on the page follow the number of lines between buses: classical
scaling from a few pivot buses gives the shape (Brandes and Pich), and stress majorisation refines it.
"""

import math

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, shortest_path

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.raster import Raster, nearest_cell
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.layout import Layout

CELLS_PER_ROOT_BUS = 16
SMALLEST_SIDE = 40
MARGIN_SHARE = 0.08
# Up to this size every bus is a pivot.
ALL_PAIRS_BUSES = 300
PIVOTS = 40
SWEEPS = 120
ISLAND_GAP = 1.5  # line lengths
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def schematic_layout(
    network: Network, columns: int | None = None, rows: int | None = None, cell_metres: float | None = None
) -> Layout:
    """Each declared bus gets a cell of its own. A grid with one side given is square."""
    declared, node = np.unique(hosts(network), return_inverse=True)
    side = max(SMALLEST_SIDE, 10 * round(CELLS_PER_ROOT_BUS * math.sqrt(len(declared)) / 10))
    grid = Raster(columns or rows or side, rows or columns or side, cell_metres)
    size = np.array([grid.columns, grid.rows])
    margin = np.floor(MARGIN_SHARE * size).astype(np.int64)
    inner = size - 2 * margin
    if inner.prod() < len(declared):
        raise InputError(
            f"A grid of {grid.columns} by {grid.rows} cells is too small to lay out {len(declared):,} buses. "
            "Raise `columns` and `rows` under [grid], or leave them out."
        )
    start, end = node[network.ends].T
    graph = coo_array((np.ones(len(start)), (start, end)), shape=(len(declared),) * 2).tocsr()
    drawing = _draw(graph + graph.T)
    extent = np.ptp(drawing, axis=0)
    shares = np.divide(drawing, extent, out=np.full_like(drawing, 0.5), where=extent > 1e-3)
    cells = _distinct_cells(nearest_cell(shares * (inner - 1)), inner) + margin + 1
    return Layout(network, grid, cells[node].astype(float), schematic=True)


def hosts(network: Network) -> Ints:
    """For each bus, the position of the declared bus at which it lies: its own, unless it is `inside` one."""
    host = np.array([network.bus_index[bus.inside or bus.id] for bus in network.buses], np.int64)
    for _ in range(len(host).bit_length()):
        host = host[host]
    return host


def _draw(graph: csr_array) -> Floats:
    """Islands side by side in rows, tallest first, in units of one line's length."""
    labels = connected_components(graph, directed=False)[1]
    islands = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    shapes = [
        _draw_island(graph[buses][:, buses]) if len(buses) > 1 else np.zeros((1, 2)) for buses in islands
    ]
    boxes = np.array([shape.max(axis=0) + ISLAND_GAP for shape in shapes])
    width = max(boxes[:, 0].max(), math.sqrt(boxes.prod(axis=1).sum()))
    drawing = np.empty((len(labels), 2))
    x = y = row_height = 0.0
    for island in np.argsort(-boxes[:, 1].round(3), kind="stable"):
        if x + boxes[island, 0] > width:
            x, y, row_height = 0.0, y + row_height, 0.0
        drawing[islands[island]] = shapes[island] + (x, y)
        x, row_height = x + boxes[island, 0], max(row_height, boxes[island, 1])
    return drawing


def _draw_island(graph: csr_array) -> Floats:
    size = graph.shape[0]
    pivots, hops = _pivots(graph)
    points = _classical_scaling(hops, pivots)
    # Buses that the graph cannot tell apart start at one point, and would never part.
    angles = GOLDEN_ANGLE * np.arange(size)
    points += 0.1 * np.column_stack([np.cos(angles), np.sin(angles)])

    # A pivot stands for the buses around it. Near pairs keep the detail.
    stands_for = np.bincount(hops.argmin(axis=1), minlength=len(pivots))
    bus, pivot = np.nonzero(hops > (0 if len(pivots) == size else 2))
    terms = [(bus, pivots[pivot], hops[bus, pivot], stands_for[pivot] / hops[bus, pivot] ** 2)]
    if len(pivots) < size:
        for length, pairs in ((1.0, graph), (2.0, graph @ graph)):
            one, other = pairs.nonzero()
            terms.append((one, other, np.full(len(one), length), (one != other) * 4 / length**2))
    points = _relax(points, *map(np.concatenate, zip(*terms, strict=True)))
    return points - points.min(axis=0)


def _pivots(graph: csr_array) -> tuple[Ints, Floats]:
    """Buses spread far apart, and every bus's distance in lines from each."""
    size = graph.shape[0]
    if size <= ALL_PAIRS_BUSES:
        return np.arange(size), shortest_path(graph, unweighted=True)
    pivots, hops = [], []
    nearest = np.full(size, np.inf)
    for _ in range(PIVOTS):
        pivots.append(int(nearest.argmax()))
        hops.append(shortest_path(graph, unweighted=True, indices=pivots[-1]))
        nearest = np.minimum(nearest, hops[-1])
    return np.array(pivots), np.column_stack(hops)


def _classical_scaling(hops: Floats, pivots: Ints) -> Floats:
    """By power iteration from a fixed start: an eigen-solver picks signs and ties by machine."""
    squares = hops**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    gram = centred.T @ centred
    axes: list[Floats] = []
    for wave in (np.cos, np.sin):
        axis = wave(GOLDEN_ANGLE * np.arange(1, len(pivots) + 1))
        for _ in range(100):
            # The shift leaves a second axis even where the buses lie on one line.
            axis = gram @ axis + 1e-6 * gram.trace() * axis
            axis -= sum(found * (found @ axis) for found in axes)
            axis /= np.linalg.norm(axis)
        axes.append(axis)
    points = centred @ np.transpose(axes)
    drawn = np.linalg.norm(points[:, None] - points[pivots], axis=2)
    return (points * hops.sum() / drawn.sum()).round(6)


def _relax(points: Floats, one: Ints, other: Ints, lengths: Floats, weights: Floats) -> Floats:
    """Moves each bus towards the mean of where its pairs would have it."""
    size = len(points)
    share = weights / np.bincount(one, weights, size)[one]
    mean = csr_array((share, (one, np.arange(len(one)))), shape=(size, len(one)))
    z = points @ np.array([1, 1j])
    for _ in range(SWEEPS):
        anchor = z[other]
        apart = z[one] - anchor
        z += 0.9 * (mean @ (anchor + apart * (lengths / np.maximum(np.abs(apart), 1e-9))) - z)
    return np.column_stack([z.real, z.imag]).round(6)


def _distinct_cells(wanted: Ints, size: Ints) -> Ints:
    """Each bus in turn takes the free cell nearest to the one it wants. Cells count from 0."""
    taken: set[tuple[int, int]] = set()
    searched: dict[tuple[int, int], int] = {}
    cells = []
    for x, y in wanted.tolist():
        reach = searched.get((x, y), 0)
        while not (free := [cell for cell in _ring(x, y, reach, *size.tolist()) if cell not in taken]):
            reach += 1
        searched[x, y] = reach
        cells.append(min(free, key=lambda cell: (math.dist(cell, (x, y)), cell)))
        taken.add(cells[-1])
    return np.array(cells, np.int64)


def _ring(x: int, y: int, reach: int, columns: int, rows: int) -> list[tuple[int, int]]:
    steps = range(-reach, reach + 1)
    around = [cell for a in (-reach, reach) for b in steps for cell in ((x + a, y + b), (x + b, y + a))]
    return [(i, j) for i, j in around if 0 <= i < columns and 0 <= j < rows]
