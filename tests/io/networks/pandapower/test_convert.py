"""Each kind of pandapower element, held to `rundcpp`."""

import json
import math

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pytest
from builders import read_network

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.pandapower.builtin import NAMES
from bushfire_pyomo.io.networks.read import builtin_networks
from bushfire_pyomo.network.cost import Polynomial


def said(network, words):
    return any(words in note for note in network.notes)


@pytest.mark.parametrize(
    "name",
    [
        *("case9", "case14", "case24_ieee_rts", "case30", "case39", "case57", "case89pegase", "case118"),
        *("case300", "mv_oberrhein", "example_multivoltage"),
    ],
)
def test_built_in_flows(name, matches_rundcpp):
    network = matches_rundcpp(getattr(pn, name)())
    assert all(bus.lon_lat for bus in network.buses) == any(bus.lon_lat for bus in network.buses)
    assert bool(network.buses[0].lon_lat) == (name == "mv_oberrhein")


def three_windings(net, **options):
    mv, lv = pp.create_bus(net, 20), pp.create_bus(net, 10)
    pp.create_transformer3w(net, 5, mv, lv, "63/25/38 MVA 110/20/10 kV", tap_pos=3, index=4, **options)
    pp.create_transformer(net, 7, mv, "25 MVA 110/20 kV", tap_pos=-2)
    net.trafo["shift_degree"] = 2.0
    pp.create_loads(net, [mv, lv], [4, 6])
    return mv


def put(table, index, column, value):
    def edit(net):
        net[table].loc[index, column] = value

    return edit


QUIRKS = {
    "closed switch beside a line": lambda net: pp.create_switch(net, 2, 5, "b"),
    "switch with impedance": lambda net: pp.create_switch(net, 0, 5, "b", z_ohm=9),
    "open switch between buses": lambda net: pp.create_switch(net, 0, 5, "b", closed=False),
    "open line switch": lambda net: pp.create_switch(net, 5, 1, "l", closed=False),
    "bus out of service": put("bus", 2, "in_service", False),
    "line out of service": put("line", 1, "in_service", False),
    "parallel circuits": put("line", 1, "parallel", 3),
    "negative reactance": put("line", 3, "x_ohm_per_km", -0.1),
    "scaled load": put("load", 0, "scaling", 0.4),
    "load out of service": put("load", 0, "in_service", False),
    "three windings": three_windings,
    "open winding": lambda net: pp.create_switch(net, three_windings(net), 4, "t3", closed=False),
    "open transformer": lambda net: pp.create_switch(net, three_windings(net), 0, "t", closed=False),
    "impedance": lambda net: pp.create_impedance(net, 0, 5, 0.01, 0.05, 40),
    "ward": lambda net: pp.create_ward(net, 7, 3, 1, 2, 1),
    "extended ward": lambda net: pp.create_xward(net, 7, 3, 1, 2, 1, 1, 5, 1),
    "shunt": lambda net: pp.create_shunt(net, 7, 1, 0.5, vn_kv=100, step=3, max_step=3),
    "static generator": lambda net: pp.create_sgen(net, 7, 80, scaling=0.9),
    "storage": lambda net: pp.create_storage(net, 7, 4, 10, scaling=0.5),
    "motor": lambda net: pp.create_motor(net, 7, 2, 0.9, efficiency_percent=80, loading_percent=60),
    "scaled generator": lambda net: pp.create_gen(net, 7, 10, scaling=0.5, max_p_mw=30),
    "second external grid": lambda net: pp.create_ext_grid(net, 5),
    "dc line": lambda net: pp.create_dcline(net, 0, 5, 12, 3, 0.2, 1, 1, max_p_mw=20),
    "reversed dc line": lambda net: pp.create_dcline(net, 0, 5, -12, 3, 0.2, 1, 1),
}


@pytest.mark.parametrize("quirk", QUIRKS)
def test_flows_with_each_element(quirk, ring, matches_rundcpp):
    QUIRKS[quirk](ring)
    matches_rundcpp(ring)


def test_a_star_point_lies_inside_a_real_bus(ring):
    three_windings(ring)
    network = read_network(ring)
    assert [(bus.id, bus.inside) for bus in network.buses if bus.inside] == [("trafo3w:4:star", "5")]
    ratings = {line.id: line.rating_mw for line in network.lines if "trafo" in line.id}
    assert ratings == {"trafo:0": 25, "trafo3w:4:hv": 63, "trafo3w:4:mv": 25, "trafo3w:4:lv": 38}


def test_ratings_come_from_the_tables_where_the_loading_column_is_absent_or_patchy(ring):
    circuit = math.sqrt(3) * 110 * 0.5
    assert [line.rating_mw for line in read_network(ring).lines] == pytest.approx([circuit] * 4)
    ring.line.loc[1, ["max_loading_percent", "parallel", "df"]] = 50, 3, 0.8
    assert [line.rating_mw for line in read_network(ring).lines][:2] == pytest.approx(
        [circuit, 1.2 * circuit]
    )


def test_an_impedances_base_is_a_rating_only_if_said_so(ring):
    pp.create_impedance(ring, 0, 5, 0.01, 0.05, 40)
    assert read_network(ring).lines[-1].rating_mw == math.inf
    ring.impedance["max_loading_percent"] = 100.0
    assert read_network(ring).lines[-1].rating_mw == 40


def test_placeholder_ratings_are_no_limit():
    network = read_network("case118")
    assert {line.rating_mw for line in network.lines} == {math.inf} and said(network, "placeholders")
    assert sum(line.rating_mw == math.inf for line in read_network("case1354pegase").lines) == 495 + 64


def test_loads_that_share_a_name_all_count(ring):
    pp.create_loads(ring, [2, 2], [1, 2], name="same")
    pp.create_asymmetric_load(ring, 7, 1, 2, 3, scaling=0.5)
    pp.create_load(ring, 7, 4, controllable=True, min_p_mw=0, max_p_mw=9)
    assert read_network(ring).load_mw.tolist() == [0, 23, 30, 7]


def test_an_island_or_a_whole_net_without_a_slack_is_kept(ring):
    far, farther, alone = pp.create_buses(ring, 3, 110)
    pp.create_line_from_parameters(ring, far, farther, 5, 0.1, 0.4, 10, 0.5)
    pp.create_loads(ring, [farther, alone], [7, 1])
    pp.create_gen(ring, far, 7)
    ring.ext_grid["in_service"] = False
    network = read_network(ring)
    assert (network.load_mw.sum(), network.islands().max(), network.reference_buses) == (58, 2, ())
    assert [unit.id for unit in network.generators] == ["gen:0"]


def test_limits_and_costs(ring):
    pp.create_ext_grid(ring, 5, min_p_mw=-5, max_p_mw=15)
    pp.create_gen(ring, 2, 10, scaling=0.5)
    pp.create_gen(ring, 2, 8, controllable=False, max_p_mw=40)
    pp.create_gen(ring, 2, 8, scaling=0.5, min_p_mw=2, max_p_mw=40)
    pp.create_sgen(ring, 7, 1, controllable=True, max_p_mw=6)
    assert {unit.cost for unit in read_network(ring).generators} == {Polynomial(1)}
    pp.create_poly_cost(ring, 1, "ext_grid", 20, cp0_eur=3, cp2_eur_per_mw2=0.1)
    pp.create_pwl_cost(ring, 2, "gen", [[2, 10, 5], [10, 40, 7]])
    pp.create_pwl_cost(ring, 0, "sgen", [[0, 6, 4]])
    network = read_network(ring)
    units = {unit.id: (unit.min_mw, unit.max_mw, unit.cost.at(unit.max_mw)) for unit in network.generators}
    assert units == {
        "ext_grid:0": (-69, 130, 0),
        "ext_grid:1": (-5, 15, 325.5),
        "gen:0": (0, 5, 0),
        "gen:1": (8, 8, 0),
        "gen:2": (2, 40, 260),
        "sgen:0": (0, 6, 24),
    }
    assert said(network, "130 MW") and said(network, "are free (3)") and said(network, "no max_p_mw")


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (put("load", 1, "p_mw", np.nan), "load:1: .*not a finite"),
        (put("load", 1, "bus", 99), "load:1: bus is 99"),
        (put("line", 8, "x_ohm_per_km", np.nan), "line:8: reactance_pu is nan"),
        (lambda net: net.line.pop("length_km"), "lacks 'length_km'"),
        (lambda net: pp.create_tcsc(net, 0, 5, 1, -10, 5, 140), "tcsc:0 cannot be modelled"),
        (lambda net: pp.create_poly_cost(net, 0, "ext_grid", 1, cp2_eur_per_mw2=-1), "cost of ext_grid:0"),
    ],
)
def test_what_cannot_be_used_is_refused_by_name(ring, edit, message):
    edit(ring)
    with pytest.raises(InputError, match=message):
        read_network(ring)


def test_geographic_paths_run_from_the_from_bus():
    network = read_network("mv_oberrhein")
    assert network.load_mw.sum() == pytest.approx(37.116)
    routed = [line for line in network.lines if line.path]
    assert len(routed) == 175
    for line in routed:
        start = network.buses[network.bus_index[line.from_bus]].lon_lat
        assert math.dist(start, line.path[0]) <= math.dist(start, line.path[-1])


@pytest.mark.parametrize(("spread", "geographic"), [(1, True), (30, False)])
def test_coordinates_count_only_if_they_fit_the_line_lengths(ring, spread, geographic):
    offsets = np.array([(0, 0), (0.09, 0.01), (0.16, 0.15), (-0.09, 0.08)]) * spread
    ring.bus["geo"] = [
        json.dumps({"type": "Point", "coordinates": [148.1 + x, -35.2 + y]}) for x, y in offsets
    ]
    network = read_network(ring)
    assert network.buses[0].lon_lat == ((148.1, -35.2) if geographic else None)
    assert said(network, "coordinates are not used") != geographic


def test_only_listed_builders_can_be_named():
    assert set(builtin_networks()) <= set(NAMES) <= set(vars(pn))
    for name in ("os", "create_empty_network", "create_kerber_vorstadtnetz_kabel_1"):
        with pytest.raises(InputError, match="neither a file nor a built-in"):
            read_network(name)
    with pytest.raises(InputError, match="Did you mean 'case118'"):
        read_network("Case118")
    with pytest.raises(InputError, match="a dict is no network"):
        read_network({})
