"""One scenario's redispatch as compiled code, from its islands to its costs.

The LP is in the controls' moves. It has a row for each island with supply, and one for each *limit* that has
been seen broken. The limits are the lines' ratings, and then the marked constraints.
"""

from typing import NamedTuple

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.compiled import kernel, part
from bushfire_pyomo.dispatch.redispatch.dual_simplex import add_rows, dual_simplex
from bushfire_pyomo.network.flow_kernels import Factored, Triangle, solve

# A schedule meets its limits only as closely as its solver did.
TOLERANCE_MW = 1e-6
# Relieving the worst overloads mostly relieves the others too.
ROWS_AT_A_TIME = 6
# What `respond` is to do with an LP, and how it ends.
SOLVE, HAND_BACK, STAND_STILL = range(3)
DONE, HANDED_BACK, NO_ROOM = range(3)
# The rows of the table by row, and of that by control.
LOWER, UPPER, BREACH_PRICE, DUAL, EXCESS = range(5)
VALUE, WORTH, FALL, RISE = range(4)


class PeriodArrays(NamedTuple):
    """What all scenarios share. The names are those of `Controls`, `Flows` and `PostContingencyLimits`."""

    source: Ints
    share: Floats
    drawn_from: Ints
    first_link: int
    asset: Ints
    fixed: Floats
    price: Floats
    highest: Floats
    first_shed: int
    end_shed: int
    piece: Ints
    at_risk: Ints
    gap_effects: Floats
    control_effects: Floats  # the flow of each line at risk, for a MW of each control
    rating: Floats
    line_price: float  # of an overload; infinite where every rating can be met
    overload_price: float
    on_lines: Floats
    on_controls: Floats


class Scenario(NamedTuple):
    """One scenario's outages, as `OutageFlows` has them."""

    down: Bools  # buses, then branches
    island_of_piece: Ints
    opened: Ints  # among the lines at risk
    stopping: Floats


class Start(NamedTuple):
    """Where a response begins: the limits that have rows, which of them bound, and the basis then."""

    watched: Ints
    tight: Bools
    basis: Ints


class Workspace(NamedTuple):
    """One thread's memory. `known` has some limits' rows with all lines closed, and `limit_at` says whose."""

    rows: Floats
    known: Floats
    limit_at: Ints
    place_of: Ints  # by limit, and then the next place to be used


@kernel(error_model="numpy")
def respond(
    period: PeriodArrays,
    system: Factored,
    scenario: Scenario,
    workspace: Workspace,
    point: Floats,
    marked: Floats,
    start: Start,
    mode: int,
    answer: Floats,
) -> tuple[int, Floats, Floats, Ints, Bools, Ints, tuple[float, float, float, float]]:
    """The outcome, a table by row and one by control, the next `Start`, and the costs.

    `point` has each control's value, and its room to fall and rise. `marked` has those constraints' lower and
    upper limits. `answer` has the moves, worth and duals of an LP that was handed back, end to end.
    """
    (watched, tight, basis), controls, rows = start, point.shape[1], workspace.rows
    row_of_bus, islands = _lit_islands(period, scenario)
    by_control = _starting_values(period, scenario.down, row_of_bus, point)
    by_row, values, branches_down = (
        np.zeros((5, len(rows))),
        by_control[VALUE],
        scenario.down[len(row_of_bus) :],
    )
    unmoved, outcome, made, breach = values.copy(), DONE, 0, 0.0
    sources = _sources(period, scenario.down, values)
    before = after = sources if mode == STAND_STILL else _measures(period, system, scenario, sources, values)
    while mode != STAND_STILL:
        count = islands + len(watched)
        if count > len(rows):
            outcome = NO_ROOM
            break
        if not made:
            _balances(period, row_of_bus, sources, rows[:islands], by_row)
        for row in range(max(made, islands), count):
            limit = watched[row - islands]
            _limit_row(period, system, scenario, workspace, limit, rows[row])
            lower, upper, by_row[BREACH_PRICE, row] = _limits(period, marked, branches_down, limit)
            by_row[LOWER, row], by_row[UPPER, row] = lower - before[limit], upper - before[limit]
        made = count

        if _is_broken(by_row, count):
            moves, worth, duals, solved = answer, answer[controls:], answer[2 * controls :], len(answer) > 0
            # A warm start that fails is tried again from cold.
            for attempt in range(0 if solved or mode == HAND_BACK else 2):
                holding = np.empty(count, np.bool_)
                for row in range(count):
                    holding[row] = row < islands or tight[row - islands]
                solved, moves, duals, worth, basis = dual_simplex(
                    rows[:count],
                    by_row[LOWER, :count],
                    by_row[UPPER, :count],
                    by_row[BREACH_PRICE, :count],
                    by_control[FALL],
                    by_control[RISE],
                    period.price,
                    basis[: 0 if attempt else len(basis)],
                    holding,
                )
                tight = holding[islands:]
                if solved:
                    break
            if not solved:
                outcome = HANDED_BACK
                break
            for control in range(controls):
                values[control], by_control[WORTH, control] = (
                    unmoved[control] + moves[control],
                    worth[control],
                )
            for row in range(count):
                by_row[DUAL, row] = duals[row]
            answer = answer[:0]
            after = _measures(period, system, scenario, _sources(period, scenario.down, values), values)
        worst = _most_broken(period, marked, branches_down, after, watched)
        if not len(worst):
            break
        watched, tight = _joined(watched, tight, worst)

    for row in range(islands, made):
        moved = after[watched[row - islands]] - before[watched[row - islands]]
        excess = max(by_row[LOWER, row] - moved, moved - by_row[UPPER, row])
        by_row[EXCESS, row] = excess if excess > TOLERANCE_MW and by_row[BREACH_PRICE, row] < np.inf else 0.0
        breach += by_row[EXCESS, row]
    costs = _payments(period, scenario.down, row_of_bus, point[0], by_control, breach)
    return outcome, by_row[:, :made], by_control, watched, tight, basis, costs


@part()
def _lit_islands(period: PeriodArrays, scenario: Scenario) -> tuple[Ints, int]:
    """Each bus's row, and their number. An island with nothing but load is dark, and has the row −1."""
    piece, island_of_piece, down = period.piece, scenario.island_of_piece, scenario.down
    source, asset, drawn_from = period.source, period.asset, period.drawn_from
    row_of_island, row_of_bus = np.zeros(len(island_of_piece), np.int64), np.empty(len(piece), np.int64)
    for control in range(period.first_link + len(drawn_from)):
        if not (down[asset[control]] or period.first_shed <= control < period.end_shed):
            row_of_island[island_of_piece[piece[source[control]]]] = 1
            if control >= period.first_link:
                row_of_island[island_of_piece[piece[drawn_from[control - period.first_link]]]] = 1
    count = 0
    for island in range(len(row_of_island)):
        count += row_of_island[island]
        row_of_island[island] = row_of_island[island] * count - 1
    for bus in range(len(piece)):
        row_of_bus[bus] = row_of_island[island_of_piece[piece[bus]]]
    return row_of_bus, count


@part()
def _starting_values(period: PeriodArrays, down: Bools, row_of_bus: Ints, point: Floats) -> Floats:
    """The table by control, once what is lost has stopped and dark load is shed."""
    table, asset = np.zeros((4, len(period.asset))), period.asset
    for control in range(len(asset)):
        if down[asset[control]]:
            continue
        if period.first_shed <= control < period.end_shed and row_of_bus[asset[control]] < 0:
            table[VALUE, control] = period.highest[control]
        else:
            table[VALUE, control] = point[0, control]
            table[FALL, control], table[RISE, control] = point[1, control], point[2, control]
    return table


@part()
def _sources(period: PeriodArrays, down: Bools, values: Floats) -> Floats:
    sources, source, share = period.fixed.copy(), period.source, period.share
    for control in range(len(values)):
        sources[source[control]] += share[control] * values[control]
    for link in range(len(period.drawn_from)):
        sources[period.drawn_from[link]] -= values[period.first_link + link]
    for bus in range(len(period.piece)):
        sources[bus] = 0.0 if down[bus] else sources[bus]
    return sources


@part(fastmath={"reassoc", "contract"})
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for index in range(len(one)):
        total += one[index] * other[index]
    return total


@part()
def _measures(
    period: PeriodArrays, system: Factored, scenario: Scenario, sources: Floats, values: Floats
) -> Floats:
    """What each limit applies to."""
    lines, opened, closed_flows = len(period.rating), scenario.opened, solve(system, sources)[1]
    measures, through, gaps = (
        np.empty(lines + len(period.on_lines)),
        np.empty(len(opened)),
        np.empty(len(opened)),
    )
    for line in range(lines):
        measures[line] = closed_flows[line]
    for index in range(len(opened)):
        through[index] = closed_flows[period.at_risk[opened[index]]]
    for index in range(len(opened)):
        gaps[index] = _dot(scenario.stopping[index], through)
    add_rows(measures, period.gap_effects, opened, gaps)
    for row in range(len(period.on_lines)):
        measures[lines + row] = _dot(period.on_lines[row], measures) + _dot(period.on_controls[row], values)
    return measures


@part()
def _limits(period: PeriodArrays, marked: Floats, down: Bools, limit: int) -> tuple[float, float, float]:
    """Lower and upper, and the price of a breach."""
    row = limit - len(period.rating)
    if row >= 0:
        return marked[0, row], marked[1, row], period.overload_price
    rating = np.inf if down[limit] else period.rating[limit]
    return -rating, rating, period.line_price


@part()
def _most_broken(period: PeriodArrays, marked: Floats, down: Bools, measures: Floats, watched: Ints) -> Ints:
    """Of the limits that have no row, worst first."""
    rating = period.rating
    limits, excesses, count = np.zeros(ROWS_AT_A_TIME + 1, np.int64), np.zeros(ROWS_AT_A_TIME + 1), 0
    for limit in range(len(measures)):
        if limit < len(rating):
            excess = abs(measures[limit]) - rating[limit]
        else:
            row = limit - len(rating)
            excess = max(marked[0, row] - measures[limit], measures[limit] - marked[1, row])
        if excess > TOLERANCE_MW:
            place, new = count, limit >= len(rating) or not down[limit]
            for other in watched:
                new &= other != limit
            while new and place and excesses[place - 1] < excess:
                limits[place], excesses[place], place = limits[place - 1], excesses[place - 1], place - 1
            if new:
                limits[place], excesses[place], count = limit, excess, min(count + 1, ROWS_AT_A_TIME)
    return limits[:count]


@part()
def _joined(watched: Ints, tight: Bools, more: Ints) -> tuple[Ints, Bools]:
    size = len(watched) + len(more)
    joined, marks = np.zeros(size, np.int64), np.empty(size, np.bool_)
    for index in range(size):
        joined[index] = watched[index] if index < len(watched) else more[index - len(watched)]
        marks[index] = index < len(watched) and tight[index]
    return joined, marks


@part()
def _balances(period: PeriodArrays, row_of_bus: Ints, sources: Floats, rows: Floats, by_row: Floats) -> None:
    source, share = period.source, period.share
    for row in range(len(rows)):
        by_row[BREACH_PRICE, row] = np.inf
        for control in range(len(source)):
            rows[row, control] = 0.0
    for control in range(period.first_link + len(period.drawn_from)):
        if row_of_bus[source[control]] >= 0:
            rows[row_of_bus[source[control]], control] = share[control]
    for link in range(len(period.drawn_from)):
        if row_of_bus[period.drawn_from[link]] >= 0:
            rows[row_of_bus[period.drawn_from[link]], period.first_link + link] -= 1.0
    for bus in range(len(row_of_bus)):
        if row_of_bus[bus] >= 0:
            by_row[LOWER, row_of_bus[bus]] -= sources[bus]
    for row in range(len(rows)):
        by_row[UPPER, row] = by_row[LOWER, row]


@part()
def _limit_row(
    period: PeriodArrays, system: Factored, scenario: Scenario, workspace: Workspace, limit: int, row: Floats
) -> None:
    """Fills `row` with the limit's sensitivity to each control, in this scenario."""
    buses, lines, opened = len(period.piece), len(period.rating), scenario.opened
    place = workspace.place_of[limit]
    if workspace.limit_at[place] != limit:
        place = workspace.place_of[limit] = workspace.place_of[-1]
        workspace.limit_at[place], workspace.place_of[-1] = limit, (place + 1) % len(workspace.known)
        gaps, known = np.zeros(buses + lines), workspace.known[place]
        for line in range(lines):
            gaps[buses + line] = line == limit if limit < lines else period.on_lines[limit - lines, line]
        angles, flows = solve(system, gaps)
        for control in range(len(row)):
            source = period.source[control]
            known[control] = period.share[control] * (
                -angles[source] if source < buses else flows[source - buses]
            )
            known[control] += period.on_controls[limit - lines, control] if limit >= lines else 0.0
        for link in range(len(period.drawn_from)):
            known[period.first_link + link] += angles[period.drawn_from[link]]
    known, through, gaps = workspace.known[place], np.empty(len(opened)), np.empty(len(opened))
    for control in range(len(row)):
        row[control] = known[control]
    for index in range(len(opened)):
        effects = period.gap_effects[opened[index]]
        through[index] = effects[limit] if limit < lines else _dot(period.on_lines[limit - lines], effects)
    for index in range(len(opened)):
        gaps[index] = _dot(scenario.stopping[index], through)
    add_rows(row, period.control_effects, opened, gaps)


@part()
def _is_broken(by_row: Floats, count: int) -> bool:
    """With no move. Limits that are all but met become 0, so that round-off cannot choose among duals."""
    broken = False
    for row in range(count):
        for side in range(LOWER, UPPER + 1):
            by_row[side, row] = 0.0 if abs(by_row[side, row]) < TOLERANCE_MW else by_row[side, row]
        broken |= by_row[LOWER, row] > 0 or by_row[UPPER, row] < 0
    return broken


@part(fastmath={"reassoc", "contract"})
def _payments(
    period: PeriodArrays, down: Bools, row_of_bus: Ints, at: Floats, by_control: Floats, breach: float
) -> tuple[float, float, float, float]:
    """The first four fields of a `Response`. It also sets the worth of the controls that cannot move."""
    values, worth, price, asset = by_control[VALUE], by_control[WORTH], period.price, period.asset
    cost, dark_cost, planned_shed_cost, shed_mw = period.overload_price * breach, 0.0, 0.0, 0.0
    for control in range(len(at)):
        if down[asset[control]]:
            worth[control] = 0.0
            continue
        paid = price[control] * max(values[control] - at[control], 0.0)
        cost += paid
        if period.first_shed <= control < period.end_shed:
            planned_shed_cost, shed_mw = (
                planned_shed_cost + price[control] * at[control],
                shed_mw + values[control],
            )
            if row_of_bus[asset[control]] < 0:
                dark_cost, worth[control] = dark_cost + paid, price[control]
    return cost, dark_cost, planned_shed_cost, shed_mw


def compile_ahead() -> None:
    """Calls `respond` on a network with nothing in it."""
    ints, floats, table, bools = np.empty(0, np.int64), np.empty(0), np.empty((3, 0)), np.empty(0, bool)
    order = np.empty(0, np.uint32)
    triangle, none = Triangle(order, order, floats), table[:0]
    respond(
        PeriodArrays(
            ints,
            floats,
            ints,
            0,
            ints,
            floats,
            floats,
            floats,
            0,
            0,
            ints,
            ints,
            none,
            none,
            floats,
            0.0,
            0.0,
            none,
            none,
        ),
        Factored(triangle, triangle, floats, order, order, floats, order.reshape(0, 2), none, floats),
        Scenario(bools, ints, ints, none),
        Workspace(none, none, ints, ints),
        table,
        table,
        Start(ints, bools, ints),
        STAND_STILL,
        floats,
    )
