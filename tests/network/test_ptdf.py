from dataclasses import replace

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest
from builders import five_bus, random_network

import bushfire_pyomo as bp
from bushfire_pyomo.network.elements import Bus, Line
from bushfire_pyomo.network.network import Network


def test_is_labelled_and_matches_a_ring_worked_by_hand():
    table = five_bus().network.ptdf()
    assert (table.index.tolist(), table.columns.tolist()) == (list("123456"), list("12345"))
    # Bus 3 is opposite the reference on a ring of four equal sides, one of them a double circuit.
    assert table["3"].tolist() == pytest.approx([-0.25, -0.25, -0.5, 0.5, 0.5, 0])
    assert not table["1"].any()


@pytest.mark.parametrize("name", ["case118", "mv_oberrhein"])
def test_predicts_rundcpp_on_one_island_or_several(name):
    net = getattr(pandapower.networks, name)()
    table = bp.load_case(net).network.ptdf()
    pp.rundcpp(net, trafo_model="pi")
    before = net.res_line.p_from_mw.copy()
    for bus in net.load.bus.iloc[[3, 40, -1]]:
        added = pp.create_load(net, bus, 1.0)
        pp.rundcpp(net, trafo_model="pi")
        lines = [line for line in table.index if line.startswith("line:")]
        assert (before - net.res_line.p_from_mw)[[int(line[5:]) for line in lines]].tolist() == pytest.approx(
            table.loc[lines, str(bus)].tolist(), abs=1e-8
        )
        net.load = net.load.drop(added)


def test_islands_do_not_affect_each_other():
    lines = (Line("1", "a", "b", 0.1), Line("2", "c", "d", 0.1))
    table = Network(tuple(map(Bus, "abcde")), lines, ()).ptdf()
    assert table.to_numpy().tolist() == [[0, -1, 0, 0, 0], [0, 0, 0, -1, 0]]


@pytest.mark.parametrize("seed", range(8))
def test_no_reactance_is_the_limit_of_a_small_one(seed):
    network = random_network(seed, size=9)
    solid = np.random.default_rng(seed).choice(len(network.lines), 4, replace=False)

    def with_reactance(x):
        lines = tuple(
            replace(line, reactance_pu=x) if k in solid else line for k, line in enumerate(network.lines)
        )
        return replace(network, lines=lines).ptdf().to_numpy()

    assert with_reactance(0.0) == pytest.approx(with_reactance(1e-7), abs=1e-5)
