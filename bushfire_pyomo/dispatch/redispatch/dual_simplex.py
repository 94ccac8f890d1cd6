"""A dense dual simplex for LPs with a few rows and thousands of boxed columns.

A period solves thousands of these, and HiGHS takes longer to set one up than this takes to solve it. Every
answer is checked against its own dual bound, and one that fails is left to HiGHS. It is written in
plain loops, which compile several times faster than array expressions.

The variables are the controls' moves, and then each row's sum. Each has a cost of three linear segments:
a control falls, rises, or goes no further, and a sum is below its limits, within them, or above them.
Segment k of variable v has the number 3v + k. A basic variable is in a segment. Any other rests at a corner,
for as long as its `worth` is between the slopes on either side.
"""

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.compiled import part

FEASIBLE_MW = 1e-8
LEAST_PIVOT, LEAST_STARTING_PIVOT = 1e-9, 1e-6
# Most falls cost the same, nothing. Costs this far apart keep the method from cycling among them.
PERTURBATION = 1e-6
# So many candidates to enter are gathered before the dearer ones are first thrown out.
SHORTLIST = 32
SCATTER = 40_503  # 2¹⁶ over the golden ratio, whose multiples spread evenly
# The rows of the table of variables: four corners, three slopes, and then the state of the method.
CORNER, SLOPE, AT, SLOPE_BELOW, SLOPE_ABOVE, WORTH, ENTRY = 0, 4, 7, 8, 9, 10, 11
ROUNDING = {"reassoc", "contract"}


@part()
def dual_simplex(
    rows: Floats,
    lower: Floats,
    upper: Floats,
    breach_price: Floats,
    fall: Floats,
    rise: Floats,
    price: Floats,
    start: Ints,
    tight: Bools,
) -> tuple[bool, Floats, Floats, Floats, Ints]:
    """Whether it succeeded, the moves, the duals, each control's worth, and the controls' basic segments.

    It starts from such segments, which hold the rows marked `tight`. It marks those of its answer.
    """
    count, controls = rows.shape
    table = _variables(lower, upper, breach_price, fall, rise, price)
    basis, inverse = _starting_basis(rows, start, tight)
    at, worth, entries = table[AT], table[WORTH], table[ENTRY]
    weights, values = np.zeros(count), np.zeros(count)
    for position in range(count):
        values[position] = table[SLOPE + basis[position] % 3, basis[position] // 3]
    _combine(rows, _times(inverse.T.copy(), values), worth)
    for variable in range(len(at)):
        corner = (worth[variable] > table[SLOPE, variable]) + (worth[variable] > table[SLOPE + 1, variable])
        _rest(table, variable, corner)
    for position in range(count):
        _make_basic(table, basis[position] // 3)
    residual = _shortfall(rows, at)
    segments, ratios, reliefs = np.empty(3 * len(at), np.int64), np.empty(3 * len(at)), np.empty(3 * len(at))

    solved = False
    for _ in range(100 + 30 * count):
        values = _times(inverse, residual)
        leaving, excess = _most_infeasible(values, table, basis, inverse)
        if leaving < 0:
            solved = True
            break
        variable, corner = divmod(basis[leaving], 3)
        _move(table, rows, residual, variable, corner + (excess > 0))
        for row in range(count):
            weights[row] = inverse[leaving, row] if excess > 0 else -inverse[leaving, row]
        _combine(rows, weights, entries)
        last = _long_step(table, abs(excess), segments, ratios, reliefs)
        if last < 0:
            break
        step = ratios[last]
        for variable in range(len(at)):
            worth[variable] += step * entries[variable]
        for index in range(last):
            variable, corner = divmod(segments[index], 3)
            corner += entries[variable] > 0
            if (table[CORNER + corner, variable] - at[variable]) * entries[variable] > 0:
                _move(table, rows, residual, variable, corner)
        variable, basis[leaving] = segments[last] // 3, segments[last]
        _add_column(residual, rows, variable, at[variable])
        _make_basic(table, variable)
        _pivot(inverse, _in_basis(inverse, rows, variable), leaving)

    moving, size = np.empty(count, np.int64), 0
    for row in range(count):
        tight[row] = True
    for position in range(count):
        variable, segment = divmod(basis[position], 3)
        at[variable] = min(max(values[position], table[segment, variable]), table[segment + 1, variable])
        if variable < controls:
            weights[position], moving[size] = price[variable] * segment, basis[position]
            size += 1
        else:
            weights[position], tight[variable - controls] = table[SLOPE + segment, variable], False
    duals = _times(inverse.T.copy(), weights)
    for position in range(count):
        if basis[position] >= 3 * controls:
            duals[basis[position] // 3 - controls] = -weights[position]
    _combine(rows, duals, worth)
    solved = solved and _is_certain(rows, table, price)
    return solved, at[:controls], duals, worth[:controls], moving[:size]


@part()
def _variables(
    lower: Floats, upper: Floats, breach_price: Floats, fall: Floats, rise: Floats, price: Floats
) -> Floats:
    controls = len(fall)
    table = np.empty((ENTRY + 1, controls + len(lower)))
    for control in range(controls):
        table[CORNER, control], table[CORNER + 1, control] = -fall[control], 0.0
        table[CORNER + 2, control] = table[CORNER + 3, control] = rise[control]
    for control in range(controls):
        table[SLOPE, control], table[SLOPE + 2, control] = -_perturbation(2 * control), np.inf
        table[SLOPE + 1, control] = price[control] + _perturbation(2 * control + 1)
    for row in range(len(lower)):
        own = controls + row
        table[CORNER, own], table[CORNER + 1, own] = -np.inf, lower[row]
        table[CORNER + 2, own], table[CORNER + 3, own] = upper[row], np.inf
        table[SLOPE, own], table[SLOPE + 1, own] = -breach_price[row], 0.0
        table[SLOPE + 2, own] = breach_price[row]
    return table


@part()
def _perturbation(number: int) -> float:
    return PERTURBATION * (0.5 + (number * SCATTER & 0xFFFF) / 0x10000)


@part(inline="always")
def _rest(table: Floats, variable: int, corner: int) -> None:
    """At corner 0, 1 or 2. A segment of no width limits nothing."""
    first = table[CORNER, variable] < table[CORNER + 1, variable]
    second = table[CORNER + 1, variable] < table[CORNER + 2, variable]
    below = table[SLOPE, variable] if first and corner > 0 else -np.inf
    above = table[SLOPE + 1, variable] if second and corner < 2 else table[SLOPE + 2, variable]
    table[AT, variable] = table[CORNER + corner, variable]
    table[SLOPE_BELOW, variable] = table[SLOPE + 1, variable] if second and corner == 2 else below
    table[SLOPE_ABOVE, variable] = table[SLOPE, variable] if first and corner == 0 else above


@part()
def _move(table: Floats, rows: Floats, residual: Floats, variable: int, corner: int) -> None:
    _add_column(residual, rows, variable, table[AT, variable] - table[CORNER + corner, variable])
    _rest(table, variable, corner)


@part()
def _make_basic(table: Floats, variable: int) -> None:
    table[AT, variable], table[SLOPE_BELOW, variable], table[SLOPE_ABOVE, variable] = 0.0, -np.inf, np.inf


@part()
def _starting_basis(rows: Floats, start: Ints, tight: Bools) -> tuple[Ints, Floats]:
    """And its inverse. The segments of `start` take the places of the tight rows' own."""
    count, controls = rows.shape
    basis, inverse = np.zeros(count, np.int64), np.zeros((count, count))
    for row in range(count):
        basis[row], inverse[row, row] = 3 * (controls + row) + 1, -1.0
    for entering in start:
        column, position, largest = _in_basis(inverse, rows, entering // 3), -1, LEAST_STARTING_PIVOT
        for row in range(count):
            if tight[row] and basis[row] >= 3 * controls and abs(column[row]) > largest:
                position, largest = row, abs(column[row])
        if position >= 0:
            basis[position] = entering
            _pivot(inverse, column, position)
    return basis, inverse


@part(fastmath=ROUNDING)
def _times(matrix: Floats, vector: Floats) -> Floats:
    """`vector` may be longer than a row."""
    product = np.empty(len(matrix))
    for row in range(len(matrix)):
        total = 0.0
        for column in range(matrix.shape[1]):
            total += matrix[row, column] * vector[column]
        product[row] = total
    return product


@part()
def _shortfall(rows: Floats, at: Floats) -> Floats:
    """By how much each row's own variable is above the sum of its terms."""
    short = _times(rows, at)
    for row in range(len(short)):
        short[row] = at[rows.shape[1] + row] - short[row]
    return short


@part()
def _in_basis(inverse: Floats, rows: Floats, variable: int) -> Floats:
    column = np.zeros(len(inverse))
    _add_column(column, rows, variable, 1.0)
    return _times(inverse, column)


@part()
def _add_column(total: Floats, rows: Floats, variable: int, amount: float) -> None:
    count, controls = rows.shape
    if variable < controls:
        for row in range(count):
            total[row] += amount * rows[row, variable]
    else:
        total[variable - controls] -= amount


@part(fastmath={"contract"})
def add_rows(total: Floats, rows: Floats, used: Ints, weights: Floats) -> None:
    """Adds the weighted sum of the rows `used`, four at a time: to store a sum takes longer than to add."""
    size = len(used)
    for k in range(0, size - 3, 4):
        a, b, c, d = rows[used[k]], rows[used[k + 1]], rows[used[k + 2]], rows[used[k + 3]]
        wa, wb, wc, wd = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        for index in range(len(a)):
            total[index] += wa * a[index] + wb * b[index] + wc * c[index] + wd * d[index]
    for k in range(size - size % 4, size):
        a, wa = rows[used[k]], weights[k]
        for index in range(len(a)):
            total[index] += wa * a[index]


@part()
def _combine(rows: Floats, weights: Floats, entries: Floats) -> None:
    """Fills `entries` with each variable's entry in the weighted sum of the rows."""
    count, controls = rows.shape
    used, shares, size = np.empty(count, np.int64), np.empty(count), 0
    for control in range(controls):
        entries[control] = 0.0
    for row in range(count):
        used[size], shares[size], entries[controls + row] = row, weights[row], -weights[row]
        size += weights[row] != 0
    add_rows(entries, rows, used[:size], shares)


@part()
def _most_infeasible(values: Floats, table: Floats, basis: Ints, inverse: Floats) -> tuple[int, float]:
    """By steepest edge. The excess is negative below a segment."""
    chosen, chosen_excess, best = -1, 0.0, 0.0
    for position in range(len(values)):
        variable, segment = divmod(basis[position], 3)
        value = values[position]
        excess = value - min(max(value, table[segment, variable]), table[segment + 1, variable])
        if abs(excess) > FEASIBLE_MW:
            length = 0.0
            for row in range(len(values)):
                length += inverse[position, row] * inverse[position, row]
            if excess * excess > best * length:
                chosen, chosen_excess, best = position, excess, excess * excess / length
    return chosen, chosen_excess


@part()
def _long_step(table: Floats, excess: float, segments: Ints, ratios: Floats, reliefs: Floats) -> int:
    """Lists the segments that are crossed whole, and then the one that enters. Returns that one's place.

    Once the candidates so far can take up the excess, a dearer one is passed over at a glance.
    """
    worth, entries, below, above = table[WORTH], table[ENTRY], table[SLOPE_BELOW], table[SLOPE_ABOVE]
    size, room, dearest = 0, SHORTLIST, 1e300
    # From the last, since a row's own variable can take up any excess.
    for index in range(len(worth)):
        variable = np.uint64(len(worth) - 1 - index)
        entry, reach = entries[variable], worth[variable] + dearest * entries[variable]
        if (reach > above[variable] or reach < below[variable]) and abs(entry) > LEAST_PIVOT:
            for k in range(3):
                low, high, at = table[k, variable], table[k + 1, variable], table[AT, variable]
                ratio = max((table[SLOPE + k, variable] - worth[variable]) / entry, 0.0)
                if low < high and (low >= at if entry > 0 else high <= at) and ratio < dearest:
                    segments[size], ratios[size] = 3 * np.int64(variable) + k, ratio
                    reliefs[size] = abs(entry) * (high - low)
                    size += 1
            if size >= room:
                last = _last_needed(excess, segments, ratios, reliefs, size)
                if last >= 0:
                    size, dearest = last + 1, ratios[last]
                room = 2 * size + SHORTLIST
    return _last_needed(excess, segments, ratios, reliefs, size)


@part()
def _last_needed(excess: float, segments: Ints, ratios: Floats, reliefs: Floats, size: int) -> int:
    """Puts first the cheapest that take up the excess, by a weighted quickselect. −1 if all cannot."""
    first, end = 0, size
    while first < end:
        _swap(segments, ratios, reliefs, (first + end) // 2, end - 1)
        split, pivot, relief = first, ratios[end - 1], 0.0
        for index in range(first, end - 1):
            if ratios[index] < pivot:
                relief += reliefs[index]
                _swap(segments, ratios, reliefs, index, split)
                split += 1
        _swap(segments, ratios, reliefs, split, end - 1)
        if relief >= excess - FEASIBLE_MW / 2:
            end = split
        elif relief + reliefs[split] >= excess - FEASIBLE_MW / 2:
            return split
        else:
            first, excess = split + 1, excess - relief - reliefs[split]
    return -1


@part()
def _swap(segments: Ints, ratios: Floats, reliefs: Floats, one: int, other: int) -> None:
    segments[one], segments[other] = segments[other], segments[one]
    ratios[one], ratios[other] = ratios[other], ratios[one]
    reliefs[one], reliefs[other] = reliefs[other], reliefs[one]


@part()
def _pivot(inverse: Floats, column: Floats, position: int) -> None:
    for other in range(len(inverse)):
        inverse[position, other] /= column[position]
    for row in range(len(inverse)):
        if row != position and column[row]:
            for other in range(len(inverse)):
                inverse[row, other] -= column[row] * inverse[position, other]


@part(fastmath=ROUNDING)
def _is_certain(rows: Floats, table: Floats, price: Floats) -> bool:
    """True if the rows hold, and the true cost meets the bound that the duals give."""
    at, worth, lowest, highest = table[AT], table[WORTH], table[CORNER], table[CORNER + 2]
    cost = bound = moved = 0.0
    for control in range(len(price)):
        cost, moved = cost + price[control] * max(at[control], 0.0), moved + abs(at[control])
        bound -= min(worth[control], 0.0) * lowest[control]
        bound -= max(worth[control] - price[control], 0.0) * highest[control]
    short = _shortfall(rows, at)
    for row in range(len(short)):
        own = len(price) + row
        lower, upper, breach_price = table[CORNER + 1, own], table[CORNER + 2, own], table[SLOPE + 2, own]
        if not (abs(short[row]) < 10 * FEASIBLE_MW and abs(worth[own]) <= breach_price + PERTURBATION):
            return False
        if not lower <= at[own] <= upper:
            cost += breach_price * max(lower - at[own], at[own] - upper)
        if worth[own]:
            bound -= worth[own] * (upper if worth[own] > 0 else lower)
    # The perturbation may have chosen among controls whose true costs all but tie, and nearly parallel
    # rows magnify that in the duals.
    return abs(cost - bound) <= 10 * PERTURBATION * (10 + moved) + 2e-7 * cost
