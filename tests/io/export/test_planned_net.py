"""A plan put back into pandapower gives the flows of an independent DC solve."""

import pickle

import numpy as np
import pandapower as pp
import pytest
from builders import read_network
from support import FIVE_BUS, OUTSIDE_DATA, ROOT, needs_outside_data

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.export.planned_net import to_pandapower


def random_plan(network, seed, outages):
    """Any balanced plan, within limits or not: its arguments, its injections and its dead lines."""
    random = np.random.default_rng(seed)
    buses, size = list(network.bus_index), len(network.buses)
    real = [bus.id for bus in network.buses if bus.inside is None]
    down_buses = set(random.choice(real, min(outages, 1)).tolist())
    down_lines = set(random.choice(list(network.branch_index), outages).tolist())
    alive = np.array([not {bus.id, bus.inside} & down_buses for bus in network.buses])
    up = alive[network.ends].all(axis=1) & [b.id not in down_lines for b in network.branches]
    islands = network.islands(up)
    supplied = alive & np.isin(islands, islands[network.generator_buses])
    load = network.load_mw * random.uniform(0.5, 1.5, size) + np.isin(buses, real[:3])
    demand, infeed = network.demand_and_infeed(load)
    served = random.uniform(0.5, 1, size) * supplied
    spilled = infeed * np.where(supplied, random.uniform(0, 0.5, size), 1)
    storage = supplied * np.isin(buses, real[-2:]) * random.uniform(-1, 1, size)
    injection = infeed - spilled - served * demand + storage
    link_flows = {}
    for link in network.links:
        position = network.branch_index[link.id]
        ends = network.ends[position]
        link_flows[link.id] = random.uniform(link.min_mw, link.max_mw) * up[position] * supplied[ends].all()
        injection[ends] += link_flows[link.id] * np.array([-1, 1 - link.loss])
    weights = random.uniform(0.1, 1, len(network.generators))
    of_unit = islands[network.generator_buses]
    output = -np.bincount(islands, injection)[of_unit] * weights / np.bincount(of_unit, weights)[of_unit]
    np.add.at(injection, network.generator_buses, output)
    served, load, spilled, storage = (
        dict(zip(buses, v, strict=True)) for v in (served, load, spilled, storage)
    )
    outputs = {unit.id: mw for unit, mw in zip(network.generators, output, strict=True)}
    dead = {branch.id for branch, is_up in zip(network.branches, up, strict=True) if not is_up}
    return (outputs, served, link_flows, down_buses, down_lines, load, spilled, storage), injection, dead


@pytest.fixture
def round_trips(dc_flows, solved_flows):
    def check(network, outages=(0, 4), tolerance=1e-3):
        for seed, count in enumerate(outages):
            plan, injection, dead = random_plan(network, seed, count)
            net = to_pandapower(network, *plan)
            pp.rundcpp(net)
            theirs, ours = solved_flows(net), dc_flows(network, injection, dead)
            assert {id_ for id_ in ours if not id_.startswith("switch")} <= theirs.keys()
            assert theirs == pytest.approx({id_: ours.get(id_, 0) for id_ in theirs}, abs=tolerance)
            outputs = {}
            for table in ("ext_grid", "gen", "sgen"):
                outputs.update(zip(net[table].plan_id, net[f"res_{table}"].p_mw.fillna(0), strict=True))
            assert {id_: outputs[id_] for id_ in plan[0]} == pytest.approx(plan[0], abs=tolerance)

    return check


@pytest.mark.parametrize(
    "source",
    [
        *("case24_ieee_rts", "case300", "mv_oberrhein", "example_multivoltage"),
        *(FIVE_BUS / "network.m", ROOT / "cases" / "tables"),
    ],
    ids=lambda source: getattr(source, "name", source),
)
def test_rundcpp_gives_the_plans_flows(source, round_trips):
    round_trips(pickle.loads(pickle.dumps(read_network(source))))


@needs_outside_data
@pytest.mark.parametrize("name", ["pglib/pglib_opf_case300_ieee.m", "rts_gmlc/RTS_GMLC.m"])
def test_rundcpp_gives_the_plans_flows_on_published_cases(name, round_trips):
    round_trips(read_network(OUTSIDE_DATA / "networks" / name), outages=(5,))


def test_a_shifter_fed_from_its_low_voltage_side_keeps_its_sign(triangle, round_trips):
    low = ("0 0 2 1 0 132", "0 0 2 1 0 33")
    round_trips(triangle(low, ("80 0 0 0 0 1", "80 0 0 0.95 7 1")), outages=(0,))


def test_branches_between_voltage_levels_come_back_as_transformers(triangle):
    network = triangle(("0 0 2 1 0 132", "0 0 2 1 0 33"))
    net = to_pandapower(network, {"1": 100, "2": 20}, {}, {}, (), ["3"])
    assert dict(zip(net.trafo.plan_id, net.trafo.in_service, strict=True)) == {"2": True, "3": False}
    assert net.impedance.empty


def test_zero_and_negative_reactance_and_zero_base_kv(triangle, round_trips):
    edits = ("0.01 0.1 ", "0.01 0 "), ("0.01 0.2 0.02 90 0 0 0", "0.01 -0.05 0 90 0 0 1.1"), (" 132 ", " 0 ")
    round_trips(triangle(*edits), outages=(0,))


def test_a_lossy_link_in_either_direction_and_a_unit_that_only_draws(triangle, round_trips):
    for limits in ("5 30", "-30 -5"):
        link = f"mpc.dcline = [10 35 1 0 0 0 0 1 1 {limits} 0 0 0 0 1.5 0.04];"
        round_trips(triangle(("1 80 5", "1 -5 -20"), then=link), outages=(0, 1))


def test_elements_that_rundcpp_treats_oddly(ring, round_trips):
    pp.create_ext_grid(ring, 5, va_degree=3)
    pp.create_asymmetric_load(ring, 7, 1, 2, 3)
    pp.create_motor(ring, 7, 2, 0.9, efficiency_percent=80)
    pp.create_storage(ring, 2, 4, 10)
    pp.create_sgen(ring, 2, 1, scaling=0.5)
    pp.create_sgen(ring, 2, 3, scaling=0.5, controllable=True, max_p_mw=9)
    pp.create_dcline(ring, 2, 7, -5, 3, 0.2, 1, 1, max_p_mw=20)
    round_trips(read_network(ring), outages=(0, 1, 1, 2))


@pytest.mark.parametrize("winding", ["hv", "mv", "lv"])
def test_one_winding_of_a_transformer_can_be_out(winding, ring, solved_flows):
    mv, lv = pp.create_bus(ring, 20), pp.create_bus(ring, 10)
    pp.create_transformer3w(ring, 5, mv, lv, "63/25/38 MVA 110/20/10 kV")
    pp.create_loads(ring, [mv, lv], [4, 6])
    pp.create_gens(ring, [mv, lv], 0, max_p_mw=20)
    at_mv, at_lv, flows = {"hv": (10, 0, [0, -6, 6]), "mv": (4, 1, [5, 0, 5]), "lv": (1, 6, [3, 3, 0])}[
        winding
    ]
    outputs = {"ext_grid:0": 60 - at_mv - at_lv, "gen:0": at_mv, "gen:1": at_lv}
    net = to_pandapower(read_network(ring), outputs, {}, {}, (), [f"trafo3w:0:{winding}"])
    pp.rundcpp(net)
    assert [solved_flows(net)[f"trafo3w:0:{side}"] for side in ("hv", "mv", "lv")] == pytest.approx(flows)


def test_shedding_keeps_the_power_factor_and_leaves_the_users_net_alone(ring):
    before = pp.to_json(ring)
    network = read_network(ring)
    for _ in range(2):
        net = to_pandapower(network, {"ext_grid:0": 35}, {"5": 0.5}, {}, (), ())
        assert (net.load.q_mvar * net.load.scaling).tolist() == [4, 3]
    assert pp.to_json(ring) == before


@pytest.mark.parametrize(
    ("outputs", "down", "message"),
    [({"1": 120}, (), "no finite value for 2"), ({"1": 120, "2": 0}, [3], "down_lines names 3")],
)
def test_a_missing_or_unknown_id_is_refused(triangle, outputs, down, message):
    with pytest.raises(InputError, match=message):
        to_pandapower(triangle(), outputs, {}, {}, (), down)
