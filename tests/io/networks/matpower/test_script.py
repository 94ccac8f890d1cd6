"""The ways in which a `.m` file may be written, and the statements that it may not hold."""

import contextlib

import pytest
from builders import read_network
from hypothesis import given, settings
from hypothesis import strategies as st

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.matpower.convert import draft_from_case
from bushfire_pyomo.io.networks.matpower.script import parse_script
from bushfire_pyomo.io.networks.notes import Notes


def elements(network):
    return network.buses, network.lines, network.generators, network.base_mva


@pytest.mark.parametrize(
    "edits",
    [
        [("mpc.baseMVA = 100;", "% mpc.baseMVA = 10;\nmpc.baseMVA = 100; % it's [MVA")],
        [("mpc.gen = [", "%{\nmpc.baseMVA = 10;\n%}\nmpc.gen = [ # Octave's comment")],
        [("20 2 50 10", "20,2, 50 ,10")],
        [("0.9;\n  20", "0.9; 20")],
        [("0.9;", "0.9")],
        [("20 2 50 10", "20 2 ... carried on\n 50 10")],
        [("20 2 50", "20 2 sqrt(2500)"), ("= 100;", "= 300 / 3;"), ("1 70", "1 7e1")],
        [("function mpc = triangle\n", "")],
        [("mpc", "grid")],
        [("function mpc", "function [baseMVA, bus, gen, branch, areas, gencost]"), ("mpc.", "")],
        [("mpc.gencost", "off = 0;\nif off\n mpc.gen(1, 9) = 0;\nend\nmpc.gencost")],
        [("30 0;\n];", "30 0;\n];\nreturn;\nmpc.baseMVA = 1;")],
    ],
)
def test_other_spellings_give_the_same_network(triangle, edits):
    assert elements(triangle(*edits)) == elements(triangle())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_from_windows(triangle, triangle_text, tmp_path, encoding):
    path = tmp_path / "GRID.M"
    path.write_text("% Müller’s grid\n" + triangle_text, encoding=encoding, newline="\r\n")
    assert elements(read_network(path)) == elements(triangle())


@pytest.mark.parametrize(
    "statement",
    [
        "mpc.bus(:, PD) = 2 * mpc.bus(:, PD);",
        "mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e2;",
        "mpc.branch(2, :) = [];",
        "mpc = scale_load(2, mpc);",
        "mpc.gen = [mpc.gen; 35 0 0 0 0 1 100 1 9 0];",
        "mpc.gen = [35 0 0 0 0 1 100 1 9 0]';",
        "mpc.gen = [35 0 0 0 0 1 100 1 9 0] + [1];",
        "apply_changes",
        "PD = 5;",
        "on = 1; if on",
        "off = 0; if off, x = 1; else, mpc.baseMVA = 1; end",
        "mpc.bus(:, PD) = mpc.bus(:, PD) * pf;",
        "mpc.areas = [1 2",
    ],
)
def test_any_other_statement_is_refused_by_line(triangle, statement):
    with pytest.raises(InputError, match=r"triangle\.m: line 22: "):
        triangle(then=statement)


@pytest.mark.parametrize("load", ["50,5", "50 - 2", "5_0", "fifty", "", "1/0", "2^3^2"])
def test_a_row_that_could_be_misread_is_refused_by_line(triangle, load):
    with pytest.raises(InputError, match="line 6: "):
        triangle(("20 2 50", f"20 2 {load}"))


PIECES = st.sampled_from(
    [
        *"[]{}();,'\"%\n=-.0 ",
        "...",
        "NaN",
        "Inf",
        "-Inf",
        "1e308",
        "1e-320",
        "4",
        "-1",
        "end",
        "mpc.bus",
        "[]",
    ]
)


@settings(max_examples=400, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(st.integers(0, 200), PIECES | st.text(max_size=4)), min_size=1, max_size=3))
def test_any_edit_gives_a_network_or_a_refusal(triangle_text, edits):
    words = triangle_text.split(" ")
    for position, piece in edits:
        words[position % len(words)] = piece
    with contextlib.suppress(InputError):
        assert draft_from_case(parse_script(" ".join(words), Notes()), Notes()).network().buses
