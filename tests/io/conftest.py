"""An independent DC power flow, and small networks to vary."""

import copy
import shutil

import numpy as np
import pandapower as pp
import pytest
from builders import read_network
from support import ROOT

TRIANGLE = """function mpc = triangle
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  10 3  0  0 0 0 1 1 0 132 1 1.1 0.9;
  20 2 50 10 0 0 1 1 0 132 1 1.1 0.9;
  35 1 70 20 0 0 2 1 0 132 1 1.1 0.9;
];
mpc.gen = [
  10 0 0 90 -90 1.02 100 1 200 0;
  20 0 0 60 -60 1.01 100 1 80 5;
];
mpc.branch = [
  10 20 0.01 0.1 0.02 100 0 0 0 0 1 -360 360;
  20 35 0.01 0.2 0.02 90 0 0 0 0 1 -360 360;
  35 10 0.01 0.3 0.02 80 0 0 0 0 1 -360 360;
];
mpc.gencost = [
  2 0 0 3 0.01 10 5;
  2 0 0 3 0 30 0;
];
"""


@pytest.fixture(scope="session")
def triangle_text():
    return TRIANGLE


@pytest.fixture
def triangle(tmp_path):
    """Reads the three-bus case after replacing each (old, new) text and adding statements at its end."""

    def read(*edits, then="", name="triangle.m"):
        text = TRIANGLE
        for old, new in edits:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / name).write_text(text + then, encoding="utf-8")
        return read_network(tmp_path / name)

    return read


@pytest.fixture
def template(tmp_path):
    return shutil.copytree(ROOT / "cases" / "tables", tmp_path / "tables")


@pytest.fixture
def ring(untouched_ring):
    return copy.deepcopy(untouched_ring)


@pytest.fixture(scope="session")
def untouched_ring():
    """Four 110 kV buses with gaps in their indices, fed at bus 0."""
    net = pp.create_empty_network(sn_mva=10)
    pp.create_buses(net, 4, 110, index=[0, 2, 5, 7])
    pp.create_ext_grid(net, 0)
    pp.create_lines_from_parameters(
        net, [0, 2, 5, 7], [2, 5, 7, 0], [10, 20, 30, 15], 0.1, 0.4, 10, 0.5, index=[3, 1, 8, 4]
    )
    pp.create_loads(net, [2, 5], [20, 30], q_mvar=[4, 6])
    return net


@pytest.fixture(scope="session")
def dc_flows():
    """Kirchhoff's laws with flows and angles as unknowns, so that a reactance may be 0."""

    def solve(network, injection_mw, down=()):
        lines = [line for line in network.lines if line.id not in down]
        count, size = len(lines), len(network.buses)
        matrix, known = np.zeros((count + size, count + size)), np.zeros(count + size)
        for row, line in enumerate(lines):
            for bus, sign in ((line.from_bus, 1), (line.to_bus, -1)):
                matrix[row, count + network.bus_index[bus]] = sign
                matrix[count + network.bus_index[bus], row] = sign
            matrix[row, row] = -line.reactance_pu
            known[row] = np.radians(line.shift_degrees) * network.base_mva
        known[count:] = injection_mw
        solution = np.linalg.lstsq(matrix, known, rcond=1e-13)[0]
        assert matrix @ solution == pytest.approx(known, abs=1e-6), "an island does not balance"
        return {line.id: flow for line, flow in zip(lines, solution, strict=False)}

    return solve


@pytest.fixture(scope="session")
def solved_flows():
    """The MW leaving each from-bus of a solved net, by `plan_id` or else table:index."""

    def read(net):
        flows = {}
        columns = [("line", "from", ""), ("impedance", "from", ""), ("trafo", "hv", "")]
        for table, side, suffix in columns + [("trafo3w", side, f":{side}") for side in ("hv", "mv", "lv")]:
            for index, mw in net[f"res_{table}"][f"p_{side}_mw"].fillna(0).items():
                id_ = net[table].plan_id[index] if "plan_id" in net[table] else f"{table}:{index}"
                flows[id_ + suffix] = -mw if side in ("mv", "lv") else mw
        return flows

    return read


@pytest.fixture(scope="session")
def matches_rundcpp(dc_flows, solved_flows):
    """Reads a net, and checks its flows against pandapower's for the same outputs."""

    def check(net):
        network = read_network(net)
        pp.rundcpp(net, trafo_model="pi")
        injection = np.array([b.fixed_generation_mw - b.load_mw - b.shunt_mw for b in network.buses])
        for unit in network.generators:
            table, index = unit.id.split(":")
            injection[network.bus_index[unit.bus]] += net[f"res_{table}"].p_mw[int(index)]
        for link in network.links:
            sent = abs(net.dcline.p_mw[int(link.id.split(":")[1])])
            injection[network.bus_index[link.from_bus]] -= sent
            injection[network.bus_index[link.to_bus]] += sent * (1 - link.loss)
        ours, theirs = dc_flows(network, injection), solved_flows(net)
        assert any(theirs.values())
        assert {id_: ours.get(id_, 0) for id_ in theirs} == pytest.approx(theirs, abs=1e-5)
        return network

    return check
