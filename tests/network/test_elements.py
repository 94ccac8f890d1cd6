import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.network.cost import BaseDispatch, Piecewise, Polynomial
from bushfire_pyomo.network.elements import Bus, Generator, Line
from bushfire_pyomo.network.network import Network


def along(segments, mw):
    knots = segments.start_mw + np.cumsum([0, *segments.widths])
    return np.interp(
        mw, knots, segments.start_cost + np.cumsum([0, *np.multiply(segments.widths, segments.slopes)])
    )


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.floats(0, 100), st.floats(0, 2), st.floats(0, 0.9), st.floats(1, 2000), st.floats(0, 1))
def test_chords_lie_on_or_just_above_a_quadratic(linear, quadratic, least, most, running):
    cost, mw = Polynomial(linear, quadratic, 7.0), np.linspace(least * most, most, 500)
    segments = cost.segments(least * most, most, BaseDispatch(running * most, linear, running * most, 0.0))
    excess = along(segments, mw) - cost.at(mw)
    assert (np.diff(segments.slopes) >= -1e-9).all()
    assert -1e-6 <= excess.min() <= excess.max() <= 1e-4 * (cost.at(most) - 7) + 1e-6


def test_a_piecewise_cost_keeps_its_constant_and_is_cut_at_the_units_limits():
    segments = Piecewise(((10, 500), (20, 600), (40, 1000), (60, 2000))).segments(10, 30)
    assert along(segments, [0, 10, 20, 30]).tolist() == pytest.approx([400, 500, 600, 800])


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Bus("7", float("nan")), "bus 7: load_mw"),
        (lambda: Line("3", "a", "b", 0.1, -5), "line 3: rating_mw"),
        (lambda: Generator("2", "a", 10, Polynomial(1), 20), "generator 2: the minimum"),
        (lambda: Polynomial(1, -0.1), "bend upward"),
        (lambda: Piecewise(((0, 0), (10, 500), (20, 600))), "bends downward at 10"),
        (lambda: Network((Bus("a"),), (Line("1", "a", "z", 0.1),), ()), "bus z"),
        (lambda: Network((Bus("a"), Bus("a")), (), ()), "listed twice"),
    ],
)
def test_impossible_values_are_refused_by_name(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
