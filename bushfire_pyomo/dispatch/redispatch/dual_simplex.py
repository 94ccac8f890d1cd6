"""A dense dual simplex for LPs with a few rows and thousands of boxed columns.

A period solves thousands of these, and HiGHS takes longer to set one up than this takes to solve it. Every
answer is checked against its own dual bound, and one that fails is left to HiGHS. It is written in
plain loops, which compile several times faster than array expressions.

Column 2j is control j's fall, 2j + 1 its rise. Each row then has ROW_COLUMNS of its own: down and up within
its limits, down and up past them, and one of no width, which is basic at first.
"""

from functools import partial

import numpy as np
from numba import njit

from bushfire_pyomo.arrays import Floats, Ints

ROW_COLUMNS, BREACH_COLUMNS = 5, (2, 3)
FEASIBLE_MW = 1e-8
LEAST_PIVOT = 1e-9
# Most falls cost the same, nothing. Costs this far apart keep the method from cycling among them.
PERTURBATION = 1e-6
# So many candidates to enter are gathered before the dearer ones are first thrown out.
SHORTLIST = 32
SCATTER = 40_503  # 2¹⁶ over the golden ratio, whose multiples spread evenly
# Only compiled code may call these parts, so no wrappers are compiled for them.
_part = partial(njit, no_cpython_wrapper=True, no_cfunc_wrapper=True)


@njit(cache=True)
def dual_simplex(
    rows: Floats,
    lower: Floats,
    upper: Floats,
    breach_price: Floats,
    fall: Floats,
    rise: Floats,
    fall_price: Floats,
    rise_price: Floats,
    start: Ints,
) -> tuple[bool, Floats, Floats, Ints]:
    """Whether it succeeded, the moves, the duals and the basis. `start` is a basis for the first rows."""
    count, size = len(rows), 2 * len(fall) + ROW_COLUMNS * len(rows)
    anchor, widths, costs = _columns(lower, upper, breach_price, fall, rise, fall_price, rise_price)
    basis, inverse = _starting_basis(rows, start)
    reduced, entries, side = np.zeros(size), np.zeros(size), np.zeros(size)
    for column in range(size):
        reduced[column] = costs[column] + PERTURBATION * (0.5 + (column * SCATTER & 0xFFFF) / 0x10000)
    _combine(rows, _duals(reduced, basis, inverse), entries)
    # A column's side is −1 at its lower bound, 1 at its upper, and 0 if it is basic or cannot move.
    for column in range(size):
        reduced[column] -= entries[column]
        if widths[column] > 0:
            side[column] = 1.0 if reduced[column] < 0 and widths[column] < np.inf else -1.0
    for row in range(count):
        side[basis[row]] = 0.0
    residual = anchor - _activity(rows, _at_bounds(side, widths), np.zeros(len(fall)))
    weights, candidates, ratios = np.zeros(count), np.empty(size, np.int64), np.empty(size)

    for _ in range(100 + 30 * count):
        values = _times(inverse, residual)
        leaving, excess = _most_infeasible(values, widths, basis, inverse)
        if leaving < 0:
            moves, duals = np.zeros(len(fall)), _duals(costs, basis, inverse)
            holds = _certify(rows, anchor, widths, costs, side, basis, values, duals, moves)
            return holds, moves, duals, basis
        way = 1.0 if values[leaving] > 0 else -1.0
        for row in range(count):
            weights[row] = way * inverse[leaving, row]
        _combine(rows, weights, entries)
        entering, flipped = _long_step(entries, reduced, side, widths, excess, candidates, ratios)
        if entering < 0:
            break
        step = reduced[entering] / entries[entering]
        for column in range(size):
            reduced[column] -= step * entries[column]
        for column in flipped:
            _add_column(residual, rows, column, side[column] * widths[column])
            side[column] = -side[column]
        if side[entering] > 0:
            _add_column(residual, rows, entering, widths[entering])
        left = basis[leaving]
        side[entering], side[left], basis[leaving] = 0.0, way if widths[left] > 0 else 0.0, entering
        if side[left] > 0:
            _add_column(residual, rows, left, -widths[left])
        _pivot(inverse, _in_basis(inverse, rows, entering), leaving)
    return False, weights, weights, basis


@_part()
def _columns(
    lower: Floats,
    upper: Floats,
    breach_price: Floats,
    fall: Floats,
    rise: Floats,
    fall_price: Floats,
    rise_price: Floats,
) -> tuple[Floats, Floats, Floats]:
    """The point in each row's limits that its own columns start from, and each column's width and cost."""
    size = 2 * len(fall) + ROW_COLUMNS * len(lower)
    anchor, widths, costs = np.zeros(len(lower)), np.zeros(size), np.zeros(size)
    for control in range(len(fall)):
        widths[2 * control], widths[2 * control + 1] = fall[control], rise[control]
        costs[2 * control], costs[2 * control + 1] = fall_price[control], rise_price[control]
    for row in range(len(lower)):
        first = 2 * len(fall) + ROW_COLUMNS * row
        anchor[row] = min(max(lower[row], 0.0), upper[row])
        widths[first], widths[first + 1] = anchor[row] - lower[row], upper[row] - anchor[row]
        if breach_price[row] < np.inf:
            widths[first + 2] = widths[first + 3] = np.inf
            costs[first + 2] = costs[first + 3] = breach_price[row]
    return anchor, widths, costs


@_part()
def _starting_basis(rows: Floats, start: Ints) -> tuple[Ints, Floats]:
    """And its inverse. The columns of `start` take the places of the first rows' own."""
    count, controls = rows.shape
    basis, inverse, taken = np.zeros(count, np.int64), np.zeros((count, count)), np.zeros(count)
    for row in range(count):
        basis[row], inverse[row, row] = 2 * controls + ROW_COLUMNS * (row + 1) - 1, 1.0
    for entering in start:
        column, position, largest = _in_basis(inverse, rows, entering), -1, LEAST_PIVOT
        for row in range(len(start)):
            if not taken[row] and abs(column[row]) > largest:
                position, largest = row, abs(column[row])
        if position >= 0:
            basis[position], taken[position] = entering, 1.0
            _pivot(inverse, column, position)
    return basis, inverse


@_part()
def _times(matrix: Floats, vector: Floats) -> Floats:
    product = np.zeros(len(vector))
    for row in range(len(vector)):
        for column in range(len(vector)):
            product[row] += matrix[row, column] * vector[column]
    return product


@_part()
def _duals(costs: Floats, basis: Ints, inverse: Floats) -> Floats:
    duals = np.zeros(len(basis))
    for position in range(len(basis)):
        for row in range(len(basis)):
            duals[row] += costs[basis[position]] * inverse[position, row]
    return duals


@_part()
def _in_basis(inverse: Floats, rows: Floats, entering: int) -> Floats:
    column = np.zeros(len(inverse))
    _add_column(column, rows, entering, 1.0)
    return _times(inverse, column)


@_part()
def _add_column(total: Floats, rows: Floats, column: int, amount: float) -> None:
    count, controls = rows.shape
    if column < 2 * controls:
        for row in range(count):
            total[row] += (amount if column % 2 else -amount) * rows[row, column // 2]
    else:
        row, kind = divmod(column - 2 * controls, ROW_COLUMNS)
        total[row] += -amount if kind % 2 else amount


@_part()
def _at_bounds(side: Floats, widths: Floats) -> Floats:
    values = np.empty(len(side))
    for column in range(len(side)):
        values[column] = widths[column] if side[column] > 0 else 0.0
    return values


@_part(fastmath={"reassoc", "contract"})
def _activity(rows: Floats, values: Floats, moves: Floats) -> Floats:
    """Each row's sum at these values of the columns. It also fills `moves`."""
    count, controls = rows.shape
    for control in range(controls):
        moves[control] = values[2 * control + 1] - values[2 * control]
    activity = np.empty(count)
    for row in range(count):
        total = 0.0
        for control in range(controls):
            total += rows[row, control] * moves[control]
        for kind in range(ROW_COLUMNS):
            total += values[2 * controls + ROW_COLUMNS * row + kind] * (1 - 2 * (kind % 2))
        activity[row] = total
    return activity


@_part(fastmath={"contract"})
def _combine(rows: Floats, weights: Floats, entries: Floats) -> None:
    """Fills `entries` with each column of the weighted sum of the rows."""
    count, controls = rows.shape
    combined = np.zeros(controls)
    used, size = np.zeros(count + 3, np.int64), 0
    for row in range(count):
        used[size] = row
        size += weights[row] != 0
        for kind in range(ROW_COLUMNS):
            entries[2 * controls + ROW_COLUMNS * row + kind] = -weights[row] if kind % 2 else weights[row]
    # Four rows at a time, since storing the sum takes longer than adding to it.
    for k in range(0, size, 4):
        a, b, c, d = rows[used[k]], rows[used[k + 1]], rows[used[k + 2]], rows[used[k + 3]]
        wa, wb = weights[used[k]], weights[used[k + 1]] * (k + 1 < size)
        wc, wd = weights[used[k + 2]] * (k + 2 < size), weights[used[k + 3]] * (k + 3 < size)
        for control in range(controls):
            combined[control] += wa * a[control] + wb * b[control] + wc * c[control] + wd * d[control]
    for control in range(controls):
        entries[2 * control], entries[2 * control + 1] = -combined[control], combined[control]


@_part()
def _most_infeasible(values: Floats, widths: Floats, basis: Ints, inverse: Floats) -> tuple[int, float]:
    """By steepest edge."""
    chosen, chosen_excess, best = -1, 0.0, 0.0
    for position in range(len(values)):
        excess = max(-values[position], values[position] - widths[basis[position]])
        if excess > FEASIBLE_MW:
            length = 0.0
            for row in range(len(values)):
                length += inverse[position, row] * inverse[position, row]
            if excess * excess > best * length:
                chosen, chosen_excess, best = position, excess, excess * excess / length
    return chosen, chosen_excess


@_part()
def _long_step(
    entries: Floats,
    reduced: Floats,
    side: Floats,
    widths: Floats,
    excess: float,
    columns: Ints,
    ratios: Floats,
) -> tuple[int, Ints]:
    """The column that enters, and the cheaper ones that go to their other bound. The last two are scratch.

    Once the candidates so far can take up the excess, a dearer one is passed over at a glance.
    """
    size, room, dearest = 0, SHORTLIST, 1e300
    for column in range(len(side)):
        pull = -side[column] * entries[column]
        if abs(reduced[column]) < dearest * pull and pull > LEAST_PIVOT:
            columns[size], ratios[size] = column, max(reduced[column] / entries[column], 0.0)
            size += 1
            if size == room:
                last = _last_needed(entries, widths, excess, columns, ratios, size)
                if last >= 0:
                    size, dearest = last + 1, ratios[last]
                room = 2 * size + SHORTLIST
    last = _last_needed(entries, widths, excess, columns, ratios, size)
    if last < 0:
        return -1, columns[:0]
    return columns[last], columns[:last]


@_part()
def _last_needed(
    entries: Floats, widths: Floats, excess: float, columns: Ints, ratios: Floats, size: int
) -> int:
    """Puts first the cheapest that take up the excess, by a weighted quickselect. −1 if all cannot."""
    first, end = 0, size
    while first < end:
        middle = (first + end) // 2
        split, pivot, column, relief = first, ratios[middle], columns[middle], 0.0
        columns[middle], ratios[middle] = columns[end - 1], ratios[end - 1]
        for index in range(first, end - 1):
            if ratios[index] < pivot:
                relief += abs(entries[columns[index]]) * widths[columns[index]]
                columns[index], columns[split] = columns[split], columns[index]
                ratios[index], ratios[split] = ratios[split], ratios[index]
                split += 1
        columns[end - 1], ratios[end - 1] = columns[split], ratios[split]
        columns[split], ratios[split] = column, pivot
        own = abs(entries[column]) * widths[column]
        if relief >= excess - FEASIBLE_MW / 2:
            end = split
        elif relief + own >= excess - FEASIBLE_MW / 2:
            return split
        else:
            first, excess = split + 1, excess - relief - own
    return -1


@_part()
def _pivot(inverse: Floats, column: Floats, position: int) -> None:
    for other in range(len(inverse)):
        inverse[position, other] /= column[position]
    for row in range(len(inverse)):
        if row != position and column[row]:
            for other in range(len(inverse)):
                inverse[row, other] -= column[row] * inverse[position, other]


@_part()
def _certify(
    rows: Floats,
    anchor: Floats,
    widths: Floats,
    costs: Floats,
    side: Floats,
    basis: Ints,
    basic: Floats,
    duals: Floats,
    moves: Floats,
) -> bool:
    """Fills `moves`. True if the rows hold, and the true cost meets the bound that the duals give."""
    values, entries = _at_bounds(side, widths), np.empty(len(costs))
    _combine(rows, duals, entries)
    cost = bound = moved = 0.0
    for row in range(len(basis)):
        values[basis[row]] = min(max(basic[row], 0.0), widths[basis[row]])
        bound += duals[row] * anchor[row]
    for column in range(len(costs)):
        cost, moved = (
            cost + costs[column] * values[column],
            moved + values[column] * (column < 2 * len(moves)),
        )
        if entries[column] > costs[column] + PERTURBATION * (widths[column] == np.inf):
            bound -= (entries[column] - costs[column]) * widths[column]
    activity = _activity(rows, values, moves)
    for row in range(len(basis)):
        if not abs(activity[row] - anchor[row]) < 10 * FEASIBLE_MW:
            return False
    # The perturbation may have chosen among columns whose true costs all but tie.
    return abs(cost - bound) <= 10 * PERTURBATION * (10 + moved) + 1e-9 * cost
