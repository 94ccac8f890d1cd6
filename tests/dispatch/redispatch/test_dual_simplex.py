import numpy as np
import pytest
from numba import njit

from bushfire_pyomo.dispatch.redispatch import small_lp
from bushfire_pyomo.dispatch.redispatch.dual_simplex import dual_simplex
from bushfire_pyomo.dispatch.redispatch.small_lp import SmallLp, solve_by_highs
from bushfire_pyomo.errors import SolveError

NO_BASIS = np.empty(0, np.int64), np.empty(0, bool)
inner = dual_simplex.compiled()
compiled = njit(lambda *lp: inner(*lp))


def solve_quickly(lp, start=NO_BASIS):
    """The moves, or None if it failed; the duals; and a start for the next."""
    tight = np.zeros(len(lp.rows), bool)
    tight[: len(start[1])] = start[1]
    solved, moves, duals, _, basis = compiled(*lp[:6], lp.rise_price, start[0], tight)
    return moves if solved else None, duals, (basis, tight)


def random_lp(random, count, movers):
    """Feasible, with one-sided and soft rows, movers that cannot move, and many equal prices."""
    rows = random.normal(size=(count, movers)) * (random.random((count, movers)) < 0.7)
    fall, rise = random.uniform(0, 50, (2, movers)) * (random.random((2, movers)) < 0.7)
    at = rows @ random.uniform(-fall, rise)
    lower, upper = at - random.choice([0, 5, np.inf], count), at + random.choice([0, 5, np.inf], count)
    breach = random.choice([np.inf, 50.0, 1e6], count)
    away = np.where(np.isfinite(breach), random.normal(0, 300, count), 0)
    return SmallLp(
        rows,
        lower + away,
        upper + away,
        breach,
        fall,
        rise,
        np.zeros(movers),
        random.choice([0.0, 30, 90, 1e4], movers),
    )


def cost(lp, moves):
    activity = lp.rows @ moves
    excess = np.maximum(lp.lower - activity, activity - lp.upper).clip(min=0)
    assert (excess[np.isinf(lp.breach_price)] < 1e-6).all()
    assert (-lp.fall - 1e-7 <= moves).all() and (moves <= lp.rise + 1e-7).all()
    return lp.rise_price @ moves.clip(min=0) + excess[excess > 1e-7] @ lp.breach_price[excess > 1e-7]


def test_equals_highs_from_cold_and_after_rows_are_added():
    random, solved = np.random.default_rng(0), 0
    for _ in range(200):
        lp = random_lp(random, int(random.integers(1, 12)), int(random.integers(12, 80)))
        half = len(lp.lower) // 2
        basis = solve_quickly(SmallLp(*(part[:half] for part in lp[:4]), *lp[4:]))[2] if half else NO_BASIS
        expected = cost(lp, solve_by_highs(lp)[0])
        for start in (NO_BASIS, basis):
            if (moves := solve_quickly(lp, start)[0]) is not None:
                assert cost(lp, moves) == pytest.approx(expected, rel=1e-7, abs=1e-4)
                solved += 1
    assert solved > 390


def test_a_basis_from_another_lp_never_gives_a_wrong_answer():
    random, solved = np.random.default_rng(1), 0
    for _ in range(200):
        lp, other = random_lp(random, 8, 40), random_lp(random, 6, 40)
        if (moves := solve_quickly(lp, solve_quickly(other)[2])[0]) is not None:
            assert cost(lp, moves) == pytest.approx(cost(lp, solve_by_highs(lp)[0]), rel=1e-7, abs=1e-4)
            solved += 1
    assert solved > 20


def test_a_method_of_highs_that_cycles_is_stopped_and_the_next_is_tried(monkeypatch):
    lp, real, made = random_lp(np.random.default_rng(3), 10, 60), small_lp.configured, []
    expected = cost(lp, solve_quickly(lp)[0])

    def cycling_at_first(options):
        """It uses up its iterations, if it has a limit."""
        made.append(real(options))
        assert made[-1].getOptionValue("simplex_iteration_limit")[1] < 10_000, "it would never end"
        return made[-1] if len(made) > 1 else real(options | {"simplex_iteration_limit": 0})

    monkeypatch.setattr(small_lp, "configured", cycling_at_first)
    assert cost(lp, solve_by_highs(lp)[0]) == pytest.approx(expected, rel=1e-7)
    assert len(made) == 2


def test_an_infeasible_lp_is_an_error():
    one = np.ones(1)
    lp = SmallLp(np.ones((1, 1)), 5 * one, 5 * one, np.inf * one, one, one, 0 * one, one)
    assert solve_quickly(lp)[0] is None
    with pytest.raises(SolveError, match="Infeasible"):
        solve_by_highs(lp)


@pytest.mark.parametrize("broken", range(1, len(small_lp.ATTEMPTS)))
def test_each_later_method_of_highs_stands_in_for_those_that_break_down(broken, monkeypatch):
    lp = random_lp(np.random.default_rng(3), 10, 60)
    expected, stopped = (
        cost(lp, solve_quickly(lp)[0]),
        {"simplex_iteration_limit": 0, "ipm_iteration_limit": 0},
    )
    attempts = [attempt | stopped for attempt in small_lp.ATTEMPTS[:broken]]
    monkeypatch.setattr(small_lp, "ATTEMPTS", [*attempts, small_lp.ATTEMPTS[broken]])
    assert cost(lp, solve_by_highs(lp)[0]) == pytest.approx(expected, rel=1e-7)
    small_lp.ATTEMPTS.pop()
    with pytest.raises(SolveError, match="No redispatch"):
        solve_by_highs(lp)
